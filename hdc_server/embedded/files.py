"""Graph files as `GraphData`, read as `hdc sssp` reads them."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.arrow_types import is_text
from hdc_server.core.errors import BadFileError
from hdc_server.embedded.columns import as_arrow
from hdc_server.embedded.tables import ColumnNames, GraphData, of_tables
from hdc_server.formats.file_graph import FileGraph, read_graph
from hdc_server.formats.graph_files import Wanted
from hdc_server.formats.read_options import ReadOptions

_PLAIN_INTEGER = r"^(0|-?[1-9][0-9]{0,17})$"
#: The readers' messages name flags. Of those, `graph` has these under other names.
_KEYWORDS = {
    "--from": "source=",
    "--to": "target=",
    "--nodes": "nodes=",
    "--weight": "weight=",
    "--hops": "weight=None",
}
_FLAG = r"(?<= )--[a-z][a-z-]+"
#: A clause that advises a flag, up to the next clause or a list of the columns.
_FLAG_ADVICE = rf"(?:;|:|, or)(?:(?!, or )[^;:])*?{_FLAG}.*?(?=;| \(the columns|$)"
_FRAME_ADVICE = "; to read the file another way, load it into a frame and pass that"


def is_path(data: object) -> bool:
    return isinstance(data, str | os.PathLike)


def of_files(edges: Any, nodes: Any, names: ColumnNames) -> GraphData:
    """One of `edges` and `nodes` may be a table in memory."""
    paths = [os.fspath(data) if is_path(data) else None for data in (edges, nodes)]
    options = ReadOptions(from_column=names.source, to_column=names.target, weight=names.weight)
    try:
        found, notes = _read(paths[0], paths[1], options, names.is_weighted)
    except BadFileError as error:
        raise BadFileError(_with_keywords(str(error))) from None
    if found.edges:
        if found.edges.weight_is_guess and names.is_weighted:
            notes.append("the file has no header, so column 3 was taken as the weight")
        edges, names = found.edges.table, ColumnNames(weight=found.edges.weight)
    lists_nodes = nodes is None or is_path(nodes)
    data = of_tables(edges, found.node_table() if lists_nodes else nodes, names)
    listed, *ends = data.ids
    from_file = ([listed] if lists_nodes else []) + (ends if found.edges else [])
    return replace(
        data,
        ids=_with_integers(data.ids, from_file),
        weight=found.edges.weight if found.edges else data.weight,
        is_directed=not found.undirected,
        has_rows=not found.edges,
        notes=[_with_keywords(note) for note in notes],
    )


def _read(
    edges: str | None, nodes: str | None, options: ReadOptions, is_weighted: bool
) -> tuple[FileGraph, list[str]]:
    """A fault in a column that no search needs is only a warning."""
    try:
        found, faults = read_graph(edges, nodes, options), []
    except BadFileError as error:
        found = read_graph(edges, nodes, options, Wanted.WEIGHT if is_weighted else Wanted.NOTHING)
        faults = [f"only what a search needs was read, because of {error}"]
    return found, [*found.notes, *faults]


def _with_integers(ids: dict[str, Any], from_file: list[str]) -> dict[str, Any]:
    """A file's ids are integers if they all read as such, unless those in memory are text."""
    read = {what: ids[what] for what in from_file if len(ids[what])}
    given = [as_arrow(ids[what]) for what in ids if what not in from_file]
    texts = {what: column.cast(pa.string()) for what, column in read.items()}
    if any(column is not None and is_text(column.type) for column in given) or not all(
        pc.all(pc.match_substring_regex(column, _PLAIN_INTEGER)).as_py()
        for column in texts.values()
    ):
        return ids | texts
    return ids | {what: column.cast(pa.int64()) for what, column in texts.items()}


def _with_keywords(message: str) -> str:
    """A reader's message, with advice that a caller of `graph` can follow."""
    message = re.sub(_FLAG, lambda flag: _KEYWORDS.get(flag[0], flag[0]), message)
    message, count = re.subn(_FLAG_ADVICE, "", message)
    return message + _FRAME_ADVICE if count else message
