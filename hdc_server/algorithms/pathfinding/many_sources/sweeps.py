"""Batches that are answered by sweeps of a contraction hierarchy."""

from __future__ import annotations

from hdc_server.algorithms.pathfinding.hierarchy.hierarchy import Hierarchy
from hdc_server.algorithms.pathfinding.many_sources.task import WORK_PER_BATCH, Batches, Task
from hdc_server.algorithms.pathfinding.single_source.distances import Costs
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.runtime.vectors import LINE_BYTES

_MIN_SOURCES_FOR_LANES = 6


class Sweeps(Batches):
    """PHAST, with a source in each vector lane if there are enough of them and memory allows."""

    def __init__(self, task: Task, hierarchy: Hierarchy, source_count: int) -> None:
        super().__init__(task)
        has_lanes = source_count >= _MIN_SOURCES_FOR_LANES and task.has_memory(LINE_BYTES)
        lanes = hierarchy.lanes if has_lanes else 1
        self._hierarchy = hierarchy
        self._sweep = hierarchy.plan_sweep(lanes, task.targets, task.max_cost)
        work = self._sweep.steps[-1] + lanes * task.width
        self.size = lanes * (1 + WORK_PER_BATCH // int(work + 1024))

    def fill_rows(self, sources: Positions, rows: Costs) -> None:
        self._hierarchy.fill_rows(self._sweep, sources, rows, self.task.view.thread_pool)
