"""Tells the user what was assumed of a file: its ids, its weight, and the way edges lead."""

from __future__ import annotations

from hdc_server.cli.terminal import counted, note
from hdc_server.formats.file_graph import Direction, FileGraph
from hdc_server.formats.graph_files import GraphFile
from hdc_server.formats.read_options import ReadOptions

_MAX_COLUMNS_SUGGESTED = 4


def note_weight(edges: GraphFile, hops: bool) -> None:
    if hops:
        note("costs count hops, as --hops asks")
    elif edges.weight is None:
        numeric = ", ".join(map(edges.title, edges.numeric_columns[:_MAX_COLUMNS_SUGGESTED]))
        choices = f" (there are numbers in {numeric})" if numeric else ""
        note(f"no weight column, so costs count hops; --weight COL names one{choices}")
    elif edges.weight_is_guess:
        cause = "the file has no header" if edges.positional else "no column is named weight"
        advice = "--hops counts edges instead, and --weight COL takes another column"
        note(f"{cause}, so column 3 was taken as the weight; {advice}")
    if edges.weight and not hops and (weightless := edges.table[edges.weight].null_count):
        note(f"left out {counted(weightless, 'edge')} with no {edges.weight!r}")


def note_id_spaces(graph: FileGraph, options: ReadOptions) -> None:
    """For a graph that is kept, to which other files may add other kinds of node."""
    if not options.prefix_ids and any(file.names_id_spaces for file in graph.files):
        note(
            "if several files make this graph, give each --prefix-ids; without it, "
            "equal ids of different kinds may become one node, and one node two"
        )


def note_reach(
    graph: FileGraph,
    given: Direction | None,
    reached: int | None,
    nodes: int,
    max_cost: float | None = None,
) -> None:
    """`reached` counts the source too. With None, only the direction is noted."""
    assert graph.edges, "only edges are followed"
    direction = graph.direction(given)
    tail, head = map(graph.edges.title, graph.edges.keys)
    followed = {
        "out": f"one way, from {tail} to {head}",
        "in": f"backwards, from {head} to {tail}",
        "both": "both ways",
    }[direction]
    if graph.edges.has_edges_back and direction != "both":
        followed = "each way that the file allows" + ", backwards" * (direction == "in")
    if graph.undirected:
        followed += f", {'as' if direction == 'both' else 'though'} the file is undirected"
    parts = [f"followed edges {followed}"]
    missed = 0 if reached is None else nodes - reached
    if missed:
        within = "" if max_cost is None else f" within --max-cost {max_cost:g}"
        verb = "was" if missed == 1 else "were"
        parts.append(f"{missed:,} of the {nodes:,} nodes {verb} not reached{within}")
    elif reached is not None:
        parts.append("every node was reached")
    if direction != "both" and 2 * missed >= nodes - 1 and missed:
        parts.append("--direction both follows edges either way")
    note("; ".join(parts))
