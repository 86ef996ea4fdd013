"""The seeded graphs. At scale 20 they have about a million nodes, and the grid four million."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import hdc_client
from hdc_server.formats import generators
from hdc_server.formats.generators import RandomGraph

SEED = 1
FULL_SCALE = 20


def kronecker(scale: int) -> RandomGraph:
    return generators.kronecker(scale, 16, seed=SEED, max_weight=255)


def uniform(scale: int) -> RandomGraph:
    return generators.uniform(1 << scale, 16 << scale, seed=SEED, max_weight=255)


def grid(scale: int) -> RandomGraph:
    side = round(2000 * 2 ** ((scale - FULL_SCALE) / 2))
    return generators.grid(side, side, 0.3, seed=SEED, max_weight=10_000)


GRAPHS: dict[str, Callable[[int], RandomGraph]] = {
    "kronecker": kronecker,
    "uniform": uniform,
    "grid": grid,
}


def with_float_weights(graph: RandomGraph) -> RandomGraph:
    """The same edges, each lighter by a random fraction."""
    fractions = np.random.default_rng(SEED).random(len(graph.weights))
    return replace(graph, weights=graph.weights - fractions)


def sources(graph: RandomGraph, count: int, *, directed: bool = False) -> list[int]:
    """Distinct nodes of the largest component: the strongly connected one, if `directed`."""
    shape = graph.node_count, graph.node_count
    matrix = coo_array((np.ones(len(graph.tails), bool), (graph.tails, graph.heads)), shape)
    _, components = connected_components(matrix, directed=directed, connection="strong")
    members = np.flatnonzero(components == np.bincount(components).argmax())
    return np.random.default_rng(SEED).choice(members, count, replace=False).tolist()


def load(client: hdc_client.Client, graph: RandomGraph) -> None:
    """Store the graph. Node `v` gets the _id "v" and the _uuid v + 1; the weight is `weight`."""
    client.load(nodes=graph.nodes(), edges=graph.edges())
