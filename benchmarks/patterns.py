"""Measure templates and k-hop searches from one node. Exits with 1 if a target is missed.

Each query runs on two uniform graphs of the same degree, one with 100 times the edges of the other,
both on the stored graph and on an HDC graph. A figure is the median over the start nodes, timed
from the client. Counts are checked against igraph's.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from functools import partial

import igraph
import numpy as np

import hdc_client
from benchmarks.common import graphs
from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.report import Figure
from benchmarks.common.served import served
from benchmarks.common.timing import in_turn
from hdc_server.formats import generators
from hdc_server.formats.generators import RandomGraph

_EDGES_PER_NODE = 10
_SIZE_RATIO = 100
#: The stored graph's arrays are built by the third query that would use them.
_WARM_UP_RUNS = 4

_START = '{_id == "START"}'
_HOP_COUNT = f"khop().src({_START}).depth(:3) as n return count(n)"
_QUERIES = {
    "3 steps, paths": f"n({_START}).re().n().re().n().re().n() as p return p",
    "3 steps, filtered": (
        f"n({_START}).re({{weight > 50}}).n().re().n().re({{weight > 50}}).n(as n) return n._id"
    ),
    "[3] steps, count": f"n({_START}).e()[3].n() as p return count(p)",
    "3-hop, ids": f"khop().src({_START}).depth(:3).direction(right) as n return n._id",
    "3-hop, count": _HOP_COUNT,
}
_PLACES = {"stored": "{}", "HDC": "exec{{ {} }} on h"}


def _run(client: hdc_client.Client, text: str, start: int) -> hdc_client.Reply:
    return client.query(text.replace("START", str(start)))


def _load(client: hdc_client.Client, name: str, edges: int) -> RandomGraph:
    graph = generators.uniform(edges // _EDGES_PER_NODE, edges, seed=graphs.SEED, max_weight=255)
    client.graph = name
    graphs.load(client, graph)
    client.create_hdc_graph("h")
    return graph


def _by_size(
    small: hdc_client.Client, large: hdc_client.Client, starts: Sequence[int]
) -> Iterator[Figure]:
    for name, query in _QUERIES.items():
        for place, form in _PLACES.items():
            text = form.format(query)
            runs = {"small": partial(_run, small, text), "large": partial(_run, large, text)}
            in_turn(runs, starts[:_WARM_UP_RUNS])
            times = in_turn(runs, starts)
            peer = f"1/{_SIZE_RATIO} of the edges"
            yield Figure(f"{name}, {place}", times["large"], peer, times["small"], within=2)


def _against_igraph(client: hdc_client.Client, graph: RandomGraph, starts: Sequence[int]) -> Figure:
    """A round trip is a query that reads nothing."""
    peer = igraph.Graph(graph.node_count, np.column_stack((graph.tails, graph.heads)))
    count = partial(peer.neighborhood_size, order=3, mindist=1)
    for start in starts:
        if _run(client, _HOP_COUNT, start).rows() != [(count(start),)]:
            raise SystemExit(f"igraph disagrees on the neighbours of {start}")
    runs = {"ours": partial(_run, client, _HOP_COUNT), "trip": partial(_run, client, "return 1")}
    times = in_turn({**runs, "igraph": count}, starts)
    theirs = times["igraph"] + times["trip"]
    return Figure("3-hop, count", times["ours"], "igraph and a round trip", theirs, faster_by=1)


def _figures(arguments: argparse.Namespace) -> Iterator[Figure]:
    with served() as server, server.connect() as small:
        nodes = _load(small, "small", arguments.edges // _SIZE_RATIO).node_count
        graph = _load(server.client, "large", arguments.edges)
        starts = np.random.default_rng(graphs.SEED).integers(nodes, size=arguments.starts).tolist()
        yield from _by_size(small, server.client, starts)
        yield _against_igraph(server.client, graph, starts)


def main() -> int:
    parser = new_parser("patterns", __doc__)
    add = parser.add_argument
    add("--edges", type=int, default=10_000_000, help="of the larger graph; default: 10,000,000")
    add("--starts", type=int, default=40, help="default: 40")
    arguments = parser.parse_args()
    return exit_status(measure(_figures(arguments), arguments.json))


if __name__ == "__main__":
    raise SystemExit(main())
