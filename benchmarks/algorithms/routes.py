"""The distance centralities and the path algorithms against igraph, and NetworKit's betweenness."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks.algorithms.subject import Settings, Subject, growth, planted, race, simple
from benchmarks.common.graphs import grid, kronecker, sources
from benchmarks.common.report import Figure
from hdc_server.formats.generators import RandomGraph

#: Ours, igraph's, and whether their answers agree.
Row = tuple[Callable[[], Any], Callable[[], Any], Callable[[Any, Any], object]]

#: Work that grows as n times m runs on graphs this many scales smaller.
_CENTRALITY_DROP, _ALL_PAIRS_DROP = 6, 9
#: The grids on which a call's fixed cost shows: about 31,000 nodes and 1,000 at the full scale.
_SMALL_GRID_DROPS = 7, 12
_GRID_PAIRS_DROP = 3  # igraph's Yen searches the whole grid from each node of each path.
_PATHS = 10
_SAMPLE_SIZE = 16


def _equal(column: str, factor: float = 1) -> Callable[[pa.Table, Sequence[float]], bool]:
    """igraph gives NaN where we give 0."""
    return lambda rows, expected: np.allclose(rows[column], factor * np.nan_to_num(expected))


def _races(
    rows: dict[str, Row], graph: str, settings: Settings, faster_by: float | None = 1
) -> Iterator[Figure]:
    for name, (ours, peer, agree) in rows.items():
        yield race(f"{name}, {graph}", ours, "igraph", peer, agree, settings, faster_by)


def _networkit_betweenness(subject: Subject) -> list[float]:
    import networkit

    return networkit.centrality.Betweenness(subject.networkit).run().scores()


def _centralities(settings: Settings) -> Iterator[Figure]:
    """A Kronecker graph stands for a social one: its degrees are skewed, and its paths short."""
    scale = settings.scale - _CENTRALITY_DROP
    social = Subject(simple(kronecker(scale)), directed=False)
    peer, scores = social.igraph, _equal("score")
    rows = {
        "Closeness": (partial(social.run, "closeness"), peer.closeness, scores),
        "Harmonic": (partial(social.run, "harmonic"), peer.harmonic_centrality, scores),
    }
    yield from _races(rows, f"Kronecker {scale}", settings, faster_by=20)
    rows = {
        "Eccentricity": (
            partial(social.run, "eccentricity"),
            peer.eccentricity,
            _equal("eccentricity"),
        ),
        "K-hop from all nodes, 2 hops": (
            partial(social.run, "khop_all", k_end=2),
            partial(peer.neighborhood_size, order=2, mindist=1),
            _equal("count"),
        ),
    }
    yield from _races(rows, f"Kronecker {scale}", settings)


def _betweenness(settings: Settings) -> Iterator[Figure]:
    """igraph counts each pair once, and NetworKit, as we do, both ways."""
    scale = settings.scale - _CENTRALITY_DROP - 1
    for name, subject in {
        f"Betweenness, Kronecker {scale}": Subject(simple(kronecker(scale)), directed=False),
        f"Betweenness, weighted, Kronecker {scale - 1}": Subject(
            simple(kronecker(scale - 1)), directed=False, weighted=True
        ),
    }.items():
        ours, weights = partial(subject.run, "betweenness"), "weight" if subject.weighted else None
        peer = partial(subject.igraph.betweenness, weights=weights)
        yield race(name, ours, "igraph", peer, _equal("score", 2), settings, faster_by=3)
        assert subject.networkit  # Built before the clock starts.
        peer = partial(_networkit_betweenness, subject)
        yield race(name, ours, "NetworKit", peer, _equal("score"), settings, faster_by=3)


def _has_distances(rows: pa.Table, expected: Sequence[Sequence[float]]) -> bool:
    matrix = np.array(expected)
    np.fill_diagonal(matrix, np.inf)
    return np.array_equal(rows["distance"], matrix[matrix < np.inf])


def _all_pairs(settings: Settings) -> Iterator[Figure]:
    scale = settings.scale - _ALL_PAIRS_DROP
    subject = Subject(simple(kronecker(scale)), directed=False, weighted=True)
    rows = {
        "All pairs, weighted": (
            partial(subject.run, "apsp"),
            partial(subject.igraph.distances, weights="weight"),
            _has_distances,
        ),
        "Closeness, weighted": (
            partial(subject.run, "closeness"),
            partial(subject.igraph.closeness, weights="weight"),
            _equal("score"),
        ),
    }
    yield from _races(rows, f"Kronecker {scale}", settings)


def _visits_the_same(rows: pa.Table, tree: Sequence[Sequence[int]]) -> bool:
    return np.array_equal(np.sort(rows["nodeId"]), np.sort(tree[0]))


def _searches(subject: Subject, hops: int) -> dict[str, Row]:
    peer, (start,), weights = subject.igraph, sources(subject.graph, 1), subject.graph.weights
    return {
        "BFS": (
            partial(subject.run, "bfs", startNode=start),
            partial(peer.bfs, start),
            lambda rows, tree: (
                _visits_the_same(rows, tree)
                and np.array_equal(np.bincount(rows["depth"]), np.diff(tree[1]))
            ),
        ),
        "DFS": (
            partial(subject.run, "dfs", startNode=start),
            partial(peer.dfs, start),
            _visits_the_same,
        ),
        f"K-hop from one node, {hops} hops": (
            partial(subject.run, "khop_fast", startNode=start, maxHops=hops),
            partial(peer.neighborhood_size, start, order=hops, mindist=1),
            _equal("count"),
        ),
        "Minimum spanning tree": (
            partial(subject.run, "mst"),
            partial(peer.spanning_tree, "weight", return_tree=False),
            lambda rows, edges: np.array_equal(np.sort(rows["weight"]), np.sort(weights[edges])),
        ),
    }


def _pairs(subject: Subject) -> dict[str, Row]:
    peer, weights = subject.igraph, subject.graph.weights
    source, target = sources(subject.graph, 2)
    ends, as_edges = {"source": source, "target": target}, {"weights": "weight", "output": "epath"}
    return {
        "astar": (
            partial(subject.run, "astar", **ends),
            partial(peer.get_shortest_path, source, target, **as_edges),
            lambda rows, edges: rows["distance"][-1].as_py() == weights[edges].sum(),
        ),
        f"Yen's, {_PATHS} paths": (
            partial(subject.run, "yens", k=_PATHS, **ends),
            partial(peer.get_k_shortest_paths, source, target, _PATHS, **as_edges),
            lambda rows, paths: rows["cost"].to_pylist() == [weights[p].sum() for p in paths],
        ),
    }


def _paths(settings: Settings) -> Iterator[Figure]:
    scale = settings.igraph_scale
    subject = Subject(simple(kronecker(scale)), directed=False, weighted=True)
    yield from _races(_searches(subject, 3) | _pairs(subject), f"Kronecker {scale}", settings)
    for drop, rows in ((0, partial(_searches, hops=300)), (_GRID_PAIRS_DROP, _pairs)):
        subject = replace(subject, graph=simple(grid(scale - drop)))
        yield from _races(rows(subject), f"grid of {subject.graph.node_count:,}", settings)


def _small_searches(settings: Settings) -> Iterator[Figure]:
    """Figures with no target: igraph is done with some of these before we have read the call."""
    for drop in _SMALL_GRID_DROPS:
        graph = simple(grid(settings.scale - drop))
        rows = _searches(Subject(graph, directed=False, weighted=True), hops=3)
        yield from _races(rows, f"grid of {graph.node_count:,}", settings, faster_by=None)


def _acyclic(nodes: int) -> RandomGraph:
    graph = planted(nodes)
    ends = graph.tails, graph.heads
    return replace(graph, tails=np.minimum(*ends), heads=np.maximum(*ends))


def _growth(settings: Settings) -> Iterator[Figure]:
    start, ends = {"startNode": 0}, {"source": 0, "target": 1}
    calls = {"bfs": start, "dfs": start, "khop_fast": start, "astar": ends, "yens": ends}
    calls |= {"mst": {"weight": "weight"}, "khop_all": {"k_end": 2}}
    # From a fixed number of sources, the centralities are linear too.
    for name in ("closeness", "harmonic", "graph", "betweenness"):
        calls[f"{name}_centrality"] = {"sample_size": _SAMPLE_SIZE}
    yield from growth(calls, settings, directed=False)
    yield from growth({"longestpathdag": {}}, settings, directed=True, make=_acyclic)


def figures(settings: Settings) -> Iterator[Figure]:
    for part in (_centralities, _betweenness, _all_pairs, _paths, _small_searches, _growth):
        yield from part(settings)
