"""Checks on rows with no header that were read as edges, but may be something else."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.formats.dense_matrix import check_not_matrix
from hdc_server.formats.numbers import is_numeric
from hdc_server.formats.raw_table import ADJACENCY_ADVICE, RawTable, all_match

_SAMPLE = 100


def check_are_edges(raw: RawTable) -> None:
    """Refuse the rows or remark on them, if they look like another layout."""
    if not raw.positional or raw.table.num_rows < 2:
        return
    check_not_matrix(raw)
    columns = [column for column in raw.table.columns if column.null_count < len(column)]
    if len(columns) < 3:
        return
    if _is_adjacency_list(*columns):
        problem = "each node begins one line, and the other cells are nodes too"
        if not is_numeric(columns[2]):
            advice = "or pass --layout edges if a row is one edge"
            raise raw.source.error(f"{problem}; {ADJACENCY_ADVICE}, {advice}", raw.place(0))
        raw.source.note(
            f"{problem}, but each row was taken as one edge; {ADJACENCY_ADVICE}; "
            "--layout edges confirms that it is none"
        )
    # The letters that begin the lines of DIMACS and of the graph miners' `t`, `v` and `e` files.
    if all_match(columns[0], "(?i:[aenptv])") and all_match(columns[1][1:], r"\d+"):
        raw.source.note(
            "the letters in column 1 were taken as nodes; if they mark kinds of line, "
            "keep only the edges' lines, and name the ends with --from and --to"
        )


def _is_adjacency_list(nodes: pa.ChunkedArray, *neighbours: pa.ChunkedArray) -> bool:
    """Where all lines are equally long, each node has neighbours, and so a line of its own."""
    # Most edge lists repeat a start at once, which spares hashing the whole column.
    if any(len(part.unique()) < len(part) for part in (nodes[:_SAMPLE], nodes)):
        return False
    return all(pc.all(pc.is_in(column.drop_null(), nodes)).as_py() for column in neighbours)
