"""Chooses how to answer a many-source call.

It goes by counted work, never by the clock, so the same calls always choose alike. The unit of work
is a node or an arc of a plain search, a few nanoseconds.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from hdc_server.algorithms.pathfinding.hierarchy.preparation import (
    build_hierarchy,
    known_hierarchy,
)
from hdc_server.algorithms.pathfinding.many_sources import bit_parallel
from hdc_server.algorithms.pathfinding.many_sources.bit_parallel import BitParallelBfs
from hdc_server.algorithms.pathfinding.many_sources.searches import SerialSearches, WholeSearches
from hdc_server.algorithms.pathfinding.many_sources.sweeps import Sweeps
from hdc_server.algorithms.pathfinding.many_sources.task import Batches, Task
from hdc_server.algorithms.pathfinding.single_source.search import suits_one_thread
from hdc_server.algorithms.pathfinding.single_source.serial import (
    reached_in,
    search_serially,
    workspaces,
)
from hdc_server.core.errors import LimitExceededError
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.single_source.near_far import WORK

_MIN_SOURCES_TO_SAMPLE = 16
_SOURCES_PER_SAMPLE = 16
_MAX_SAMPLES = 5
_SMALL_SHARE = 1 / 16  # A search that does less than this share of the graph's work stays serial.

_SWEEP_WORK_PER_NODE = 0.2  # For each source, in lanes.
_BFS_WORK_PER_NODE = 2  # For each level of a batch, and one unit for each arc.
_CONTRACTION_COST = 3  # In units, for each arc that contraction reads.
_MIN_CONTRACTION_SEARCHES = 200  # What contracting a road network costs, in whole searches...
_MIN_CONTRACTION_WORK = 1 << 23  # ...and the rounds' fixed costs.


class _Sample(NamedTuple):
    """The mean work of a few of a call's searches, and the greatest distance that they met."""

    work: float
    radius: float


def choose_batches(task: Task, sources: Positions) -> Batches:
    """The quickest way. It builds the hierarchy if this call alone will repay that."""
    hierarchy = known_hierarchy(task.view)
    has_radius = task.max_cost < math.inf
    if hierarchy and not has_radius and not task.graph.is_unweighted:
        return Sweeps(task, hierarchy, len(sources))
    if len(sources) < _MIN_SOURCES_TO_SAMPLE or not task.width:
        if hierarchy and not has_radius:
            return Sweeps(task, hierarchy, len(sources))
        is_whole = not has_radius and task.targets is None
        return _plain(task, len(sources), task.graph.size, is_whole=is_whole)

    sample = _sample(task, sources)
    plain_work = sample.work * len(sources)
    bfs_work = _bit_parallel_work(task, len(sources), sample.radius)
    sweep_work = _SWEEP_WORK_PER_NODE * task.width * len(sources)
    saving = min(plain_work, bfs_work) - sweep_work
    if (
        not hierarchy
        and saving > _MIN_CONTRACTION_SEARCHES * task.graph.size + _MIN_CONTRACTION_WORK
    ):
        quiet = replace(task.context, progress=lambda _done, _total: None)
        with suppress(LimitExceededError):
            hierarchy = build_hierarchy(task.view, quiet, saving / _CONTRACTION_COST)
    if hierarchy and saving > 0:
        return Sweeps(task, hierarchy, len(sources))
    if bfs_work < plain_work:
        return BitParallelBfs(task)
    is_whole = sample.work > _SMALL_SHARE * task.graph.size
    return _plain(task, len(sources), sample.work, is_whole=is_whole)


def _plain(task: Task, source_count: int, work: float, *, is_whole: bool) -> Batches:
    """A search of the whole graph may do better with bounds and pulling, or with more threads."""
    graph = task.graph
    has_idle_threads = source_count < task.view.thread_pool.threads
    gains = graph.is_sorted or (has_idle_threads and not suits_one_thread(graph))
    if is_whole and gains and not graph.may_overflow:
        return WholeSearches(task)
    return SerialSearches(task, work)


def _sample(task: Task, sources: Positions) -> _Sample:
    """Search from a few of the sources, evenly spaced."""
    count = min(_MAX_SAMPLES, len(sources) // _SOURCES_PER_SAMPLE)
    work = radius = 0.0
    with workspaces(task.view).lend() as space:
        for index in range(len(sources) // count // 2, len(sources), len(sources) // count)[:count]:
            search_serially(task.graph, sources[index : index + 1], task.stop(), space)
            work += int(space.counts[WORK])
            radius = max(radius, reached_in(space).summary()[1])
    task.context.cancellation.check()
    return _Sample(work / count, radius)


def _bit_parallel_work(task: Task, source_count: int, depth: float) -> float:
    if not task.graph.is_unweighted or not task.has_memory(bit_parallel.BYTES_PER_NODE):
        return math.inf
    csr, batches = task.graph.csr, math.ceil(source_count / BitParallelBfs.size)
    return batches * (depth + 2) * (_BFS_WORK_PER_NODE * csr.node_count + csr.arc_count)
