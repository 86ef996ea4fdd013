"""What a many-source call asks of a graph, and what every way of answering it has in common."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.single_source.distances import Costs
from hdc_server.algorithms.pathfinding.single_source.profile import ProfiledCsr, profiled_csr
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.many_sources.rows import sum_costs

Nodes = NDArray[np.integer[Any]]


class Task(NamedTuple):
    """All of a call but its sources. With no `targets`, every node is one."""

    view: GraphView
    graph: ProfiledCsr
    context: Context
    targets: Positions | None
    max_cost: float

    @classmethod
    def of(
        cls,
        view: GraphView,
        context: Context,
        targets: Nodes | None = None,
        max_cost: float = math.inf,
    ) -> Task:
        """It raises if a weight is negative."""
        context.cancellation.check()
        graph = profiled_csr(view)
        if graph.min_weight < 0:
            view.require_non_negative("only sssp with spfa takes negative weights")
        columns = None if targets is None else positions(targets)
        return cls(view, graph, context, columns, float(max_cost))

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.graph.csr.node_count if self.targets is None else len(self.targets)


class Batches(ABC):
    """A way to find distances from a batch of sources, on the calling thread.

    Several threads may call it at once. `size` is the most sources in a batch.
    """

    size: int

    def __init__(self, task: Task) -> None:
        self.task = task

    @abstractmethod
    def fill_rows(self, sources: Positions, rows: Costs) -> None:
        """Write a row of the matrix for each source."""

    def fill_sums(self, sources: Positions, sums: Costs) -> None:
        """Write a row of the table of sums for each source."""
        rows = np.empty((len(sources), self.task.width))
        self.fill_rows(sources, rows)
        for row, row_sums in zip(rows, sums, strict=True):
            sum_costs(row, row_sums)


def positions(nodes: Nodes | list[int]) -> Positions:
    """A writable, contiguous copy: numba would compile a kernel again for another sort of array."""
    return np.array(nodes, np.uint32)
