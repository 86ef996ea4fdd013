"""The result of a single-source search, from which rows, statistics and files are made."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.single_source.buckets import DistanceArray
from hdc_server.kernels.pathfinding.single_source.scans import summarise

Costs = NDArray[np.float64]


class Distances(Protocol):
    """The least cost from one source to each node that was reached, the source included."""

    def reached(self) -> tuple[Positions, Costs]:
        """The nodes in order of position, and their costs."""

    def by_position(self) -> Costs:
        """A cost for every node, infinite where it was not reached."""

    def write(self, row: Costs, targets: Positions | None) -> None:
        """Put the costs of the targets, or of every node, in `row`."""

    def summary(self) -> tuple[int, float]:
        """The number of nodes reached, and the largest cost."""


def unreached(distances: DistanceArray) -> Any:
    """The distance of a node that has not been reached."""
    return np.inf if distances.dtype.kind == "f" else np.uint32(0xFFFFFFFF)


def all_unreached(node_count: int, dtype: np.dtype[Any]) -> DistanceArray:
    """The distances that a search starts from, as uint32 or float64."""
    distances = np.empty(node_count, dtype)
    distances.fill(unreached(distances))
    return distances


class DenseDistances:
    """A distance for every node, none of them negative."""

    def __init__(self, distances: DistanceArray) -> None:
        self._distances = distances
        self._summary: tuple[int, float] | None = None

    def reached(self) -> tuple[Positions, Costs]:
        distances = self._distances
        if self.summary()[0] == len(distances):
            return np.arange(len(distances), dtype=np.uint32), distances.astype(float, copy=False)
        nodes = np.flatnonzero(distances != unreached(distances))
        return nodes.astype(np.uint32), distances.take(nodes).astype(float, copy=False)

    def by_position(self) -> Costs:
        return np.where(self._distances == unreached(self._distances), np.inf, self._distances)

    def write(self, row: Costs, targets: Positions | None) -> None:
        distances = self._distances if targets is None else self._distances.take(targets)
        row[:] = distances
        row[np.flatnonzero(distances == unreached(distances))] = np.inf

    def summary(self) -> tuple[int, float]:
        if self._summary is None:
            dtype = self._distances.dtype
            bits = np.dtype(np.int64) if dtype.kind == "f" else dtype
            missing = dtype.type(unreached(self._distances)).view(bits)
            count, largest = summarise(self._distances.view(bits), missing)
            self._summary = count, float(np.array(largest, bits).view(dtype))
        return self._summary


@dataclass(frozen=True)
class SparseDistances:
    """Only the nodes that were reached, in any order."""

    node_count: int
    nodes: Positions
    costs: Costs

    def reached(self) -> tuple[Positions, Costs]:
        order = self.nodes.argsort()
        return self.nodes[order], self.costs[order]

    def by_position(self) -> Costs:
        costs = np.full(self.node_count, np.inf)
        costs[self.nodes] = self.costs
        return costs

    def write(self, row: Costs, targets: Positions | None) -> None:
        row[:] = self.by_position()[slice(None) if targets is None else targets]

    def summary(self) -> tuple[int, float]:
        return len(self.nodes), float(self.costs.max())
