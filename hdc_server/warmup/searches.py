"""Searches whose kernels only a large graph, or a call from many sources, reaches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hdc_client._graph import Graph
from hdc_server.embedded.build import graph
from hdc_server.formats import generators
from hdc_server.formats.generators import RandomGraph
from hdc_server.warmup.samples import THREADS, Weights

_GRID_SIDE = 400


def search_large_graphs(weights: Weights) -> None:
    """Long rows bring sorting, pulling and wide levels; a wide grid gives threads regions."""
    graphs = [
        generators.uniform(20_000, 160_000, max_weight=weights.maximum),
        generators.uniform(100_000, 150_000, max_weight=weights.maximum),
        generators.grid(_GRID_SIDE, _GRID_SIDE, max_weight=weights.maximum),
    ]
    for edges in _with_extremes(graphs, weights):
        large = _in_process(edges, weights)
        centre = large.nodes[len(large.nodes) // 2 + _GRID_SIDE // 2]
        large.run("deltastepping", source=centre, mode="stats")
    large.run("degree", ids=large.nodes[:1000])  # Many ids are looked up at once.


def search_from_many(weights: Weights) -> None:
    """Each call of a `Graph`, without a hierarchy and then with one."""
    short_paths = generators.uniform(300, 3000, max_weight=weights.maximum)
    for edges in _with_extremes([short_paths], weights):
        dense = _in_process(edges, weights)
        dense.distances(dense.nodes)
        dense.run("closeness")
    grid = _in_process(generators.grid(8, 8, max_weight=weights.maximum), weights)
    for _ in range(2):
        grid.distances(0)
        grid.distances([0, 1], targets=[62, 63])
        grid.nearest([0, 63])
        grid.tree(0)
        grid.path(0, 63)
        grid.run("closeness")
        grid.prepare()


def _with_extremes(graphs: list[RandomGraph], weights: Weights) -> Iterator[RandomGraph]:
    """Whole weights are searched in other ways if all are 1, or if their sums outgrow 32 bits."""
    for edges in graphs:
        yield edges
        if weights is Weights.WHOLE:
            yield replace(edges, weights=np.ones_like(edges.weights))
            yield replace(edges, weights=edges.weights * (2**31 // int(edges.weights.max())))


def _in_process(edges: RandomGraph, weights: Weights) -> Graph:
    return graph(edges.edges(), weight=weights.property_name, directed=False, threads=THREADS)
