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
from hdc_server.algorithms.pathfinding.single_source.serial import stop_at
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.many_sources.rows import sum_costs
from hdc_server.kernels.pathfinding.single_source.near_far import Stop

Nodes = NDArray[np.integer[Any]]

#: In nodes and arcs: about a millisecond, beside which a call from Python is nothing.
WORK_PER_BATCH = 1 << 18


class Task(NamedTuple):
    """A many-source call's arguments, but for the sources. With no `targets`, every node is one."""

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

    def stop(self) -> Stop:
        """Where a serial search may end."""
        return stop_at(self.context.cancellation, targets=self.targets, max_cost=self.max_cost)

    def has_memory(self, bytes_per_node: int) -> bool:
        """Whether the budget has room for so much on each thread."""
        wanted = bytes_per_node * self.view.node_count * self.view.thread_pool.threads
        return wanted + self.view.projection.nbytes <= self.context.runtime.limits.memory_bytes


class Batches(ABC):
    """A way to find distances from a batch of sources, on the calling thread.

    Several threads may call it at once. `size` is how many sources suit one batch.
    """

    size: int

    def __init__(self, task: Task) -> None:
        self.task = task

    @abstractmethod
    def fill_rows(self, sources: Positions, rows: Costs) -> None:
        """Write a row of the matrix for each source."""

    def fill_sums(self, sources: Positions, sums: Costs) -> None:
        """Write a row of the table of sums for each source."""
        for first in range(0, len(sources), self.size):
            batch = slice(first, first + self.size)
            rows = np.empty((len(sources[batch]), self.task.width))
            self.fill_rows(sources[batch], rows)
            for row, row_sums in zip(rows, sums[batch], strict=True):
                sum_costs(row, row_sums)


def positions(nodes: Nodes | list[int]) -> Positions:
    """A writable, contiguous copy: numba would compile a kernel again for another sort of array."""
    return np.array(nodes, np.uint32)
