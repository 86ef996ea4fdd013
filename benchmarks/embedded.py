"""Measure `hdc_server.graph` against scipy, in process. Exits with 1 if a target is missed.

Every distance is checked against scipy's. Its matrix is always built before its clock starts.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import hdc_server
from benchmarks.common import graphs
from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.report import Figure
from benchmarks.common.roads import road_network
from benchmarks.common.served import THREADS
from benchmarks.common.timing import in_turn
from hdc_client import Graph
from hdc_server.formats.generators import RandomGraph, uniform

_LIMA_NODES = 2232
_SOURCES = 200
_ENDS = ["from_node_id", "to_node_id"]


def _links(graph: RandomGraph) -> pd.DataFrame:
    return pd.DataFrame({_ENDS[0]: graph.tails, _ENDS[1]: graph.heads, "length": graph.weights})


def _build(links: pd.DataFrame) -> Graph:
    return hdc_server.graph(links, weight="length", threads=THREADS)


def _matrix(links: pd.DataFrame, nodes: np.ndarray) -> csr_array:
    """With the lightest of any parallel edges, which scipy would add up."""
    lightest = links.groupby(_ENDS, as_index=False)["length"].min()
    ends = tuple(nodes.searchsorted(lightest[end]).astype(np.int32) for end in _ENDS)
    return csr_array((lightest["length"].to_numpy(float), ends), (len(nodes), len(nodes)))


def _require_equal(ours: np.ndarray, theirs: np.ndarray) -> None:
    if not np.allclose(ours, theirs, rtol=1e-12, atol=0):
        raise SystemExit("scipy disagrees on a distance")


def _many_sources(arguments: argparse.Namespace) -> Iterator[Figure]:
    links = pd.read_csv(arguments.links) if arguments.links else _links(road_network(_LIMA_NODES))
    nodes = _build(links).nodes
    matrix = _matrix(links, nodes)
    rounds = np.random.default_rng(graphs.SEED).integers(len(nodes), size=(15, _SOURCES))
    contenders = {
        "ours": lambda sources: _build(links).distances(nodes[sources]),
        "scipy": lambda sources: dijkstra(matrix, indices=sources),
    }
    _require_equal(*(search(rounds[0]) for search in contenders.values()))
    times = in_turn(contenders, rounds)
    name = f"{_SOURCES} sources, {len(nodes):,} nodes, from a frame"
    yield Figure(name, times["ours"], "scipy, without building", times["scipy"], within=1)


def _small(_: argparse.Namespace) -> Iterator[Figure]:
    links = _links(uniform(100, 500, seed=graphs.SEED, max_weight=255))
    graph = _build(links)
    matrix, nodes = _matrix(links, graph.nodes), graph.nodes.tolist()
    _require_equal(graph.distances(nodes), dijkstra(matrix))
    calls = {
        "distances": (lambda n: graph.distances(nodes[n]), {}),
        "tree": (lambda n: graph.tree(nodes[n]), {"return_predecessors": True}),
        "path": (lambda n: graph.path(nodes[n], nodes[-n]), {"return_predecessors": True}),
    }
    for name, (ours, options) in calls.items():
        contenders = {"ours": ours, "scipy": lambda n, o=options: dijkstra(matrix, indices=n, **o)}
        times = in_turn(contenders, list(range(len(nodes))) * 10)
        yield Figure(f"{name}, 100 nodes, warm", times["ours"], "scipy", times["scipy"], within=2)


def _radius(arguments: argparse.Namespace) -> Iterator[Figure]:
    """The same number of nodes is reached in a small graph and a large one."""
    small = _radius_times(arguments.nodes // 25)
    large = _radius_times(arguments.nodes)
    for reached, times in large.items():
        name = f"tree, max_cost reaches {reached:,}"
        alone = small[reached]["tree"]
        yield Figure(name, times["tree"], "in a 25th of the graph", alone, within=3)
        yield Figure(name, times["tree"], "scipy, limit", times["scipy"])
        yield Figure(f"distances{name[4:]}", times["distances"], "scipy, limit", times["scipy"])


def _radius_times(node_count: int) -> dict[int, dict[str, float]]:
    network = road_network(node_count)
    links = _links(network)
    graph = _build(links)
    matrix, nodes = _matrix(links, graph.nodes), graph.nodes
    sources = nodes.searchsorted(graphs.sources(network, 5, directed=True))
    costs = dijkstra(matrix, indices=sources)
    contenders = {
        "tree": lambda each: graph.tree(nodes[each[0]], max_cost=each[1]),
        "distances": lambda each: graph.distances(nodes[each[0]], max_cost=each[1]),
        "scipy": lambda each: dijkstra(matrix, indices=each[0], limit=each[1]),
    }
    times = {}
    for reached in (100, 10_000):
        searches = list(zip(sources, np.partition(costs, reached)[:, reached], strict=True))
        for each in searches:
            _require_equal(contenders["distances"](each), contenders["scipy"](each))
        # Each by itself, since a pass over every node would empty the cache for the next.
        times[reached] = {
            name: in_turn({name: search}, searches * 8)[name] for name, search in contenders.items()
        }
    return times


_SECTIONS = {"sources": _many_sources, "small": _small, "radius": _radius}


def main() -> int:
    parser = new_parser("embedded", __doc__, _SECTIONS)
    add = parser.add_argument
    add("--links", type=Path, help="a GMNS link.csv, such as Lima's; default: generated roads")
    add("--nodes", type=int, default=1_000_000, help="for the radius; default: 1,000,000")
    arguments = parser.parse_args()
    figures = (figure for name in arguments.sections for figure in _SECTIONS[name](arguments))
    return exit_status(measure(figures, arguments.json))


if __name__ == "__main__":
    raise SystemExit(main())
