"""Checks on rows with no header that were read as edges, but may be something else."""

from __future__ import annotations

import re

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.formats.csv_records import is_number_cell
from hdc_server.formats.matrix_cells import (
    ABSENT,
    BINARY,
    TRUTHS,
    ZERO,
    are_values,
)
from hdc_server.formats.numbers import is_numeric
from hdc_server.formats.raw_table import ADJACENCY_ADVICE, RawTable, all_match

_SAMPLE = 100
_TAKEN_AS_EDGES = (
    "each row was taken as an edge from column 1 to column 2; "
    "if the file is a matrix, pass --layout matrix"
)


def check_are_edges(raw: RawTable) -> None:
    """Refuse the rows or remark on them, if they look like another layout."""
    if not raw.positional or raw.table.num_rows < 2:
        return
    _check_not_matrix(raw)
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


def _check_not_matrix(raw: RawTable) -> None:
    """Refuse or remark on rows that were read as edges, but look like a matrix with no header.

    These are the shapes that `read_if_matrix` leaves: rectangles, and squares with few signs.
    """
    height, width = raw.table.shape
    top = [[cell or "" for cell in column[:_SAMPLE].to_pylist()] for column in raw.table.columns]
    top = [[TRUTHS.get(cell.lower(), cell) for cell in column] for column in top if any(column)]
    cells = [cell for column in top for cell in column]
    if not are_values(cells):
        if _are_labelled_rows(top):
            raw.source.note(_TAKEN_AS_EDGES)
        return
    diagonal = [column[row] for row, column in enumerate(top[:height][:_SAMPLE])]
    is_binary = all(re.match(BINARY, cell) for cell in cells)
    if width == 2 and height > 2 and not is_binary:
        return
    has_sign = is_binary or all(re.match(f"{ABSENT}|{ZERO}", cell) for cell in diagonal)
    advice = "pass --layout matrix or edges"
    if has_sign and len(top) > 3 and height > 2 and (is_binary or height <= 2 * width):
        raise raw.source.error(f"this could be a matrix or a list of edges; {advice}", raw.place(0))
    if has_sign or _has_faint_sign(top):
        raw.source.note(_TAKEN_AS_EDGES)


def _has_faint_sign(columns: list[list[str]]) -> bool:
    """Whether numbers are unlike the usual edge list: two ids, a weight, and perhaps a time."""
    has_fractions = any(re.search(r"\.\d*[1-9]", cell) for column in columns[:2] for cell in column)
    has_zeros = all(any(re.match(ZERO, cell) for cell in column) for column in columns)
    has_time = any(all(re.match(r"\d{9}", cell) for cell in column) for column in columns[2:4])
    return has_fractions or has_zeros or len(columns) - has_time > 3


def _are_labelled_rows(columns: list[list[str]]) -> bool:
    """Whether each row has a name of its own, and then only numbers."""
    names, *values = columns
    is_named = len({*names}) == len(names) and not any(map(is_number_cell, names))
    return is_named and len(values) > 1 and all(map(are_values, values))
