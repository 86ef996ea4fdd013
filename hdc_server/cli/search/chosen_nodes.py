"""The sources and targets of a search, from flags and from files that list them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hdc_server.cli.search.names import Names
from hdc_server.core.errors import BadFileError
from hdc_server.formats import headers
from hdc_server.formats.decoding import decode
from hdc_server.formats.graph_files import GraphFile
from hdc_server.formats.input_file import read_source
from hdc_server.formats.read_options import ReadOptions

#: A first line that is one of these, or a usual name for ids, is a header unless it is a node.
_HEADERS = frozenset({"source", "sources", "target", "targets"})


@dataclass(frozen=True)
class ChosenNode:
    """`place` is the file and line that it came from, if any."""

    written: str
    place: str = ""
    may_be_header: bool = False


def choose_nodes(
    typed: Sequence[str], path: str | None, options: ReadOptions, names: Names, edges: GraphFile
) -> dict[str, ChosenNode]:
    """The nodes by id, each once, in the order given. A name comes before an id."""
    chosen: dict[str, ChosenNode] = {}
    listed = () if path is None else _listed(path, options, names)
    for node in (*map(ChosenNode, typed), *listed):
        spelled = edges.spelling(node.written)
        node_id = names.find(spelled)
        if node_id is None and node.may_be_header and not _is_end(spelled, edges):
            continue
        chosen.setdefault(spelled if node_id is None else node_id, node)
    if path is not None and not chosen:
        raise BadFileError(f"{path}: lists no node")
    return chosen


def _listed(path: str, options: ReadOptions, names: Names) -> Iterator[ChosenNode]:
    """A node a line. A spreadsheet's quotes around one are taken off."""
    file = decode(read_source(path, options.max_decompressed_bytes), options.encoding)
    for number, line in enumerate(file.data.splitlines(), 1):
        text = line.decode().strip()
        if len(text) > 1 and text[0] == text[-1] == '"':
            text = text[1:-1].replace('""', '"')
        if text:
            may_be_header = number == 1 and _names_a_column(text, names)
            yield ChosenNode(text, f"{file.name}, line {number}: ", may_be_header)


def _names_a_column(text: str, names: Names) -> bool:
    header = headers.parse_header(text)
    is_of_ids = headers.id_column([header]) is not None
    return is_of_ids or header.key in _HEADERS or header.name == names.column


def _is_end(node_id: str, edges: GraphFile) -> bool:
    ends = (chunk.dictionary for column in edges.table.columns[:2] for chunk in column.chunks)
    return any(ids.index(node_id).as_py() >= 0 for ids in ends)
