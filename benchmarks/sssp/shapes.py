"""Awkward graphs, to show that nothing is tuned to the three main ones."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import graphs
from benchmarks.common.report import Figure
from benchmarks.common.timing import in_turn
from benchmarks.sssp import peers
from benchmarks.sssp.subject import HDC_GRAPH, WEIGHTED, Settings, check, projected
from hdc_server.formats import generators
from hdc_server.formats.generators import RandomGraph

#: From a scale and a source of randomness, a graph and the node to search from.
Shape = Callable[[int, np.random.Generator], tuple[RandomGraph, int]]


def _chain(scale: int, random: np.random.Generator) -> tuple[RandomGraph, int]:
    nodes = np.arange(1 << scale, dtype=np.int32)
    return RandomGraph(len(nodes), nodes[:-1], nodes[1:], random.random(len(nodes) - 1)), 0


def _heavy_chain(scale: int, random: np.random.Generator) -> tuple[RandomGraph, int]:
    """Whole weights whose sum outgrows 32 bits near the end."""
    chain, source = _chain(scale, random)
    return replace(chain, weights=np.ceil(chain.weights * 2.0 ** (33.2 - scale))), source


def _star(scale: int, random: np.random.Generator) -> tuple[RandomGraph, int]:
    rays = np.arange(1, 1 << scale, dtype=np.int32)
    return RandomGraph(len(rays) + 1, np.zeros_like(rays), rays, random.random(len(rays))), 1


def _dense(scale: int, _: np.random.Generator) -> tuple[RandomGraph, int]:
    return generators.erdos_renyi(3 << scale // 2, 0.5, seed=graphs.SEED), 0


def _shuffled_grid(scale: int, random: np.random.Generator) -> tuple[RandomGraph, int]:
    grid = graphs.grid(scale - 2)
    names = random.permutation(grid.node_count).astype(np.int32)
    grid = replace(grid, tails=names[grid.tails], heads=names[grid.heads])
    return grid, graphs.sources(grid, 1)[0]


def _heavy_tailed(
    base: Callable[[int], RandomGraph], scale: int, random: np.random.Generator
) -> tuple[RandomGraph, int]:
    graph = base(scale - 2)
    weights = random.pareto(0.3, len(graph.tails))
    return replace(graph, weights=weights), graphs.sources(graph, 1)[0]


def _two_scales(scale: int, _: np.random.Generator) -> tuple[RandomGraph, int]:
    """No one bucket width suits both parts."""
    grid = graphs.grid(scale - 2)
    weights = np.where(grid.tails < grid.node_count // 3, 1e-6, 1.0) * grid.weights
    return replace(grid, weights=weights), graphs.sources(grid, 1)[0]


def _tiny_component(scale: int, _: np.random.Generator) -> tuple[RandomGraph, int]:
    graph = graphs.uniform(scale - 2)
    source = graph.node_count
    graph.tails[0], graph.heads[0] = source, source + 1
    return replace(graph, node_count=source + 2), source


_SHAPES: dict[str, Shape] = {
    "chain": _chain,
    "chain, costs past 32 bits": _heavy_chain,
    "star": _star,
    "dense": _dense,
    "grid, shuffled ids": _shuffled_grid,
    "grid, heavy-tailed weights": partial(_heavy_tailed, graphs.grid),
    "uniform, heavy-tailed weights": partial(_heavy_tailed, graphs.uniform),
    "grid, two scales of weight": _two_scales,
    "source in a tiny component": _tiny_component,
}


def shapes(settings: Settings) -> Iterator[Figure]:
    for name, shape in _SHAPES.items():
        yield _measure(name, *shape(settings.scale, np.random.default_rng(graphs.SEED)))


def _measure(name: str, graph: RandomGraph, source: int) -> Figure:
    rows = peers.matrix(graph)
    with projected(graph) as server:
        check(server, source, dijkstra(rows, indices=source), **WEIGHTED)
        contenders = {
            "ours": partial(server.client.sssp_stats, HDC_GRAPH, **WEIGHTED),
            "scipy": lambda source: dijkstra(rows, indices=source),
            "round trip": lambda _: server.client.jobs(),
        }
        times = in_turn(contenders, [source] * 5)
    allowed = times["scipy"] + times["round trip"]
    return Figure(name, times["ours"], "scipy and a round trip", allowed, faster_by=1)
