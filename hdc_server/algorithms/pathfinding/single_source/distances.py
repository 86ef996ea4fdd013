"""What a search finds. Rows, statistics and files are made from this alone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.pathfinding.single_source.arcs import Labels, Positions
from hdc_server.kernels.pathfinding.single_source.sweeps import summarise

Costs = NDArray[np.float64]


class Distances(Protocol):
    """The least cost from one source to each node that was reached, the source included."""

    def reached(self) -> tuple[Positions, Costs]:
        """The nodes in order of position, and their costs."""

    def by_position(self) -> Costs:
        """A cost for every node, infinite where it was not reached."""

    def summary(self) -> tuple[int, float]:
        """The number of nodes reached, and the greatest cost."""


def unreached(labels: Labels) -> Any:
    """The label of a node that has not been reached."""
    return np.inf if labels.dtype.kind == "f" else np.uint32(0xFFFFFFFF)


def new_labels(node_count: int, dtype: np.dtype[Any]) -> Labels:
    labels = np.empty(node_count, dtype)
    labels.fill(unreached(labels))
    return labels


class DenseDistances:
    """A label for every node, none of them negative."""

    def __init__(self, labels: Labels) -> None:
        self._labels = labels
        self._summary: tuple[int, float] | None = None

    def reached(self) -> tuple[Positions, Costs]:
        labels = self._labels
        if self.summary()[0] == len(labels):
            return np.arange(len(labels), dtype=np.uint32), labels.astype(float, copy=False)
        nodes = np.flatnonzero(labels != unreached(labels))
        return nodes.astype(np.uint32), labels.take(nodes).astype(float, copy=False)

    def by_position(self) -> Costs:
        return np.where(self._labels == unreached(self._labels), np.inf, self._labels)

    def summary(self) -> tuple[int, float]:
        if self._summary is None:
            dtype = self._labels.dtype
            bits = np.dtype(np.int64) if dtype.kind == "f" else dtype
            missing = dtype.type(unreached(self._labels)).view(bits)
            count, greatest = summarise(self._labels.view(bits), missing)
            self._summary = count, float(np.array(greatest, bits).view(dtype))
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

    def summary(self) -> tuple[int, float]:
        return len(self.nodes), float(self.costs.max())
