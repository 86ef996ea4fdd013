"""One run of `hdc sssp`: read, load, project, search, show, and clean up."""

from __future__ import annotations

import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from hdc_client import Client, HdcError, NotFoundError
from hdc_server.cli.assumptions import note_id_spaces, note_reach, note_weight
from hdc_server.cli.file_flags import Files
from hdc_server.cli.file_loading import load, read_files
from hdc_server.cli.flags import Target
from hdc_server.cli.progress import progress
from hdc_server.cli.search.chosen_nodes import ChosenNode, choose_nodes
from hdc_server.cli.search.coordinates import COORDINATE_KEYS
from hdc_server.cli.search.flags import SearchFlags
from hdc_server.cli.search.names import Names
from hdc_server.cli.search.printing import print_result, report_trace
from hdc_server.cli.search.searcher import Searcher
from hdc_server.cli.terminal import note
from hdc_server.core.errors import brief
from hdc_server.formats.file_graph import FileGraph
from hdc_server.formats.graph_files import Wanted
from hdc_server.formats.headers import parse_header


def search_files(target: Target, files: Files, flags: SearchFlags, *, keep: bool) -> None:
    """With `keep`, the files go whole into the target's graph, and stay."""
    graph = _read(files, flags, keep)
    edges = graph.edges
    assert edges, "the command requires them"
    names = Names.of(graph, flags.name)
    sources = choose_nodes(flags.sources, flags.source_file, files.options, names, edges)
    targets = choose_nodes(flags.targets, flags.target_file, files.options, names, edges)
    name = f"sssp_{secrets.token_hex(6)}"
    cleanup = f'hdc.graph.drop("{name}")' if keep else f"DROP GRAPH {name}"
    with target.connect() as client, _afterwards(client, cleanup):
        client.graph = client.graph if keep else name
        load(client, graph)
        if keep:
            note_id_spaces(graph, files.options)
        searcher = Searcher(client, name, flags, graph, edges, names, [*sources], [*targets])
        try:
            _search(searcher)
        except NotFoundError as error:
            raise NotFoundError(_reworded(error.message, searcher, targets | sources)) from None


def _read(files: Files, flags: SearchFlags, keep: bool) -> FileGraph:
    node_texts = COORDINATE_KEYS if flags.plot else frozenset()
    if flags.name is not None:
        node_texts |= {parse_header(flags.name).key}
    files = files.with_options(node_texts=node_texts, mirrors_two_way=flags.direction is None)
    needed = Wanted.NOTHING if flags.hops else Wanted.WEIGHT
    return read_files(files, Wanted.EVERYTHING if keep else needed)


@contextmanager
def _afterwards(client: Client, statement: str) -> Iterator[None]:
    try:
        yield
    finally:
        with suppress(HdcError):  # What was never made cannot be dropped.
            client.query(statement)


def _search(searcher: Searcher) -> None:
    flags = searcher.flags
    note_weight(searcher.edges, flags.hops)
    with progress("building the graph"):
        node_count = searcher.project()
    if flags.trace:
        report_trace(searcher)
    if flags.plot:
        from hdc_server.cli.search.drawing import draw  # matplotlib is slow to import.

        with progress(f"drawing {flags.plot}"):
            remark = draw(searcher, flags.plot)
        note(f"drew {flags.plot}{remark}")
    reached = print_result(searcher)
    if flags.is_pair and searcher.pair_cost is not None:  # The other nodes are beside the point.
        note_reach(searcher.graph, flags.direction, None, node_count)
        return
    reached = reached or searcher.count_reached()
    note_reach(searcher.graph, flags.direction, reached, node_count, searcher.max_cost)


def _reworded(message: str, searcher: Searcher, chosen: Mapping[str, ChosenNode]) -> str:
    """The user knows the file, and not our name for it; and may have misspelt a node."""
    message = message.replace("HDC graph", "graph").replace(searcher.hdc_graph, searcher.edges.name)
    for node_id, node in chosen.items():
        if message.endswith(f"_id {brief(node_id)}"):
            hint = searcher.names.suggestion(node_id) or searcher.graph.suggestion(node_id)
            return node.place + message + hint
    return message
