"""Seeded random graphs. The same arguments give the same graph."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.core.errors import InvalidArgumentError, LimitExceededError
from hdc_server.core.limits import Limits

Ends = NDArray[np.int32]

MAX_NODES = 2**31 - 1
_EDGES_AT_ONCE = 1 << 16
_PEAK_BYTES_PER_EDGE = 48
# Graph500's chances that an edge falls in the first three quadrants of the matrix.
_A, _B, _C = 0.57, 0.19, 0.19


@dataclass(frozen=True)
class RandomGraph:
    """Directed edges between the nodes 0 to `node_count` - 1, some of which may have none.

    Weights are whole numbers from 1 to the generator's `max_weight`; without that, doubles
    strictly between 0 and 1. The edges do not depend on which.
    """

    node_count: int
    tails: Ends
    heads: Ends
    weights: NDArray[np.int32] | NDArray[np.float64]

    def nodes(self) -> pa.Table:
        return pa.table({"_id": np.arange(self.node_count, dtype=np.int32)})

    def edges(self) -> pa.Table:
        return pa.table({"_from": self.tails, "_to": self.heads, "weight": self.weights})


def erdos_renyi(
    nodes: int, probability: float, *, seed: int = 0, max_weight: int | None = None
) -> RandomGraph:
    """Each ordered pair of distinct nodes is an edge with the given probability."""
    if not 0 <= probability <= 1:
        raise InvalidArgumentError(f"a probability is from 0 to 1, not {probability}")
    pairs = nodes * (nodes - 1)
    _check_size(nodes, int(pairs * probability))
    random = np.random.default_rng(seed)
    chosen = random.choice(pairs, random.binomial(pairs, probability), replace=False, shuffle=False)
    tails, others = np.divmod(np.sort(chosen), max(nodes - 1, 1))
    heads = others + (others >= tails)
    return _weighted(nodes, tails.astype(np.int32), heads.astype(np.int32), random, max_weight)


def uniform(nodes: int, edges: int, *, seed: int = 0, max_weight: int | None = None) -> RandomGraph:
    """Both ends of every edge are drawn evenly, so loops and parallel edges occur."""
    _check_size(nodes, edges)
    random = np.random.default_rng(seed)
    tails, heads = random.integers(nodes, size=(2, edges), dtype=np.int32)
    return _weighted(nodes, tails, heads, random, max_weight)


def kronecker(
    scale: int, edge_factor: int = 16, *, seed: int = 0, max_weight: int | None = None
) -> RandomGraph:
    """Graph500's skewed graph on 2**scale shuffled nodes, with its loops and parallel edges."""
    nodes = 1 << scale
    _check_size(nodes, nodes * edge_factor)
    random = np.random.default_rng(seed)
    tails, heads = np.zeros((2, nodes * edge_factor), np.int32)
    shuffled = random.permutation(nodes).astype(np.int32)
    for start in range(0, len(tails), _EDGES_AT_ONCE):
        rows, columns = (ends[start : start + _EDGES_AT_ONCE] for ends in (tails, heads))
        for _ in range(scale):
            _descend_into_quadrant(rows, columns, random)
        rows[:], columns[:] = shuffled[rows], shuffled[columns]
    return _weighted(nodes, tails, heads, random, max_weight)


def grid(
    rows: int, columns: int, drop: float = 0.0, *, seed: int = 0, max_weight: int | None = None
) -> RandomGraph:
    """Edges lead right and down, and each is left out with probability `drop`."""
    _check_size(rows * columns, 2 * rows * columns)
    random = np.random.default_rng(seed)
    cells = np.arange(rows * columns, dtype=np.int32).reshape(rows, columns)
    tails = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    heads = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    kept = random.random(len(tails)) >= drop
    return _weighted(cells.size, tails[kept], heads[kept], random, max_weight)


def _check_size(nodes: int, edges: int) -> None:
    if not 1 <= nodes <= MAX_NODES:
        raise InvalidArgumentError(f"a graph needs 1 to {MAX_NODES:,} nodes, not {nodes:,}")
    if edges * _PEAK_BYTES_PER_EDGE > Limits().memory_bytes:
        raise LimitExceededError(f"a graph of about {edges:,} edges does not fit in memory")


def _descend_into_quadrant(rows: Ends, columns: Ends, random: np.random.Generator) -> None:
    draw = random.random(len(rows), np.float32)
    lower = draw >= _A + _B
    rows <<= 1
    rows |= lower
    columns <<= 1
    columns |= (draw >= _A) ^ lower ^ (draw >= _A + _B + _C)


def _weighted(
    nodes: int, tails: Ends, heads: Ends, random: np.random.Generator, max_weight: int | None
) -> RandomGraph:
    if max_weight is None:
        return RandomGraph(nodes, tails, heads, random.integers(1, 2**53, len(tails)) / 2.0**53)
    weights = random.integers(1, max_weight, len(tails), np.int32, endpoint=True)
    return RandomGraph(nodes, tails, heads, weights)
