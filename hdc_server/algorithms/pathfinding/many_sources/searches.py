"""Batches that are answered by one plain search for each source."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hdc_server.algorithms.pathfinding.many_sources.task import WORK_PER_BATCH, Batches, Task
from hdc_server.algorithms.pathfinding.single_source.distances import Costs, SparseDistances
from hdc_server.algorithms.pathfinding.single_source.search import Method, Search
from hdc_server.algorithms.pathfinding.single_source.serial import (
    reached_in,
    search_serially,
    workspaces,
)
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.many_sources.rows import search_rows, sum_costs


class SerialSearches(Batches):
    """Near-far searches, which reuse their arrays and stop at the targets or at `max_cost`."""

    def __init__(self, task: Task, work_per_source: float) -> None:
        super().__init__(task)
        self.size = int(WORK_PER_BATCH / (work_per_source + 1)) + 1
        self._workspaces = workspaces(task.view)
        self._stop = task.stop()

    def fill_rows(self, sources: Positions, rows: Costs) -> None:
        graph = self.task.graph
        with self._workspaces.lend() as space:
            search_rows(graph.csr, sources, graph.typical_weight, self._stop, space, rows)

    def fill_sums(self, sources: Positions, sums: Costs) -> None:
        for found, row_sums in zip(self.reached(sources), sums, strict=True):
            sum_costs(found.costs, row_sums)

    def reached(self, sources: Positions) -> Iterator[SparseDistances]:
        """What each source reaches. The task must have no targets."""
        with self._workspaces.lend() as space:
            for index in range(len(sources)):
                search_serially(self.task.graph, sources[index : index + 1], self._stop, space)
                yield reached_in(space)


class WholeSearches(Batches):
    """The searches that `sssp` runs. They never stop early, but take any threads that are idle."""

    size = 1

    def fill_rows(self, sources: Positions, rows: Costs) -> None:
        view, _, context, targets, max_cost = self.task
        for source, row in zip(sources.tolist(), rows, strict=True):
            Search(view, source, context).distances(Method.BETA).write(row, targets)
            if max_cost < np.inf:
                row[row > max_cost] = np.inf
