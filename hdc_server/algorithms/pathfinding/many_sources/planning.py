"""Chooses how to answer a many-source call.

It goes by counted work, never by the clock, so the same calls always choose alike. The unit of work
is a node or an arc of a plain search, a few nanoseconds.
"""

from __future__ import annotations

import math
from contextlib import suppress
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
from hdc_server.algorithms.pathfinding.single_source.profile import NODES_IN_CACHE
from hdc_server.algorithms.pathfinding.single_source.serial import (
    reached_in,
    search_serially,
    workspaces,
)
from hdc_server.core.errors import LimitExceededError
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.many_sources.bit_parallel_bfs import MAX_SOURCES
from hdc_server.kernels.pathfinding.single_source.near_far import WORK

_SOURCES_PER_SAMPLE = 16
_MAX_SAMPLES = 5
_SMALL_SHARE = 1 / 16  # A search that does less than this share of the graph's work stays serial.

_SWEEP_WORK_PER_NODE = 0.2  # For each source, in lanes.
_BFS_WORK_PER_NODE = 2  # For each level of a batch, and one unit for each arc.
_CONTRACTION_COST = 3  # In units, for each arc that contraction reads.
_CONTRACTION_SEARCHES = 200  # What contracting a road network costs, in whole searches...
_CONTRACTION_FIXED_WORK = 1 << 23  # ...and the rounds' fixed costs.


class _Sample(NamedTuple):
    """The mean work of a few of a call's searches, and the greatest distance that they met."""

    work: float
    radius: float


def choose_batches(task: Task, sources: Positions, max_rows: int | None = None) -> Batches:
    """The quickest way, if it is asked for `max_rows` at a time, or for all.

    It builds the hierarchy if this call alone will repay that.
    """
    graph, hierarchy = task.graph, known_hierarchy(task.view)
    rows = min(len(sources), max_rows or len(sources))
    has_radius = task.max_cost < math.inf
    is_few = len(sources) < _SOURCES_PER_SAMPLE or not task.width
    if hierarchy and not has_radius and (is_few or not graph.is_unweighted):
        return Sweeps(task, hierarchy, rows)
    if is_few:
        is_whole = not has_radius and (task.targets is None or graph.is_small_world)
        return _plain(task, rows, graph.size, is_whole=is_whole)

    sample = _sample(task, sources)
    plain_work = sample.work * len(sources)
    level_work = math.ceil(len(sources) / rows) * _bit_parallel_level_work(task, rows)
    bfs_work = (sample.radius + 2) * level_work
    saving = min(plain_work, bfs_work) - _SWEEP_WORK_PER_NODE * task.width * len(sources)
    if not hierarchy and saving > _CONTRACTION_SEARCHES * graph.size + _CONTRACTION_FIXED_WORK:
        quiet = task.context.without_progress()
        with suppress(LimitExceededError):
            hierarchy = build_hierarchy(task.view, quiet, saving / _CONTRACTION_COST)
    if hierarchy and saving > 0:
        return Sweeps(task, hierarchy, rows)
    plain = _plain(task, rows, sample.work, is_whole=sample.work > _SMALL_SHARE * graph.size)
    if bfs_work < plain_work:
        return BitParallelBfs(plain, rows, max_depth=plain_work / level_work)
    return plain


def _plain(task: Task, rows: int, work: float, *, is_whole: bool) -> Batches:
    """A search of the whole graph may do better with bounds and pulling, or with more threads."""
    graph = task.graph
    can_share = rows < task.view.thread_pool.threads and graph.csr.node_count >= NODES_IN_CACHE
    if is_whole and (graph.is_small_world or can_share) and not graph.may_overflow:
        return WholeSearches(task)
    return SerialSearches(task, work)


def _sample(task: Task, sources: Positions) -> _Sample:
    """Search from a few of the sources, evenly spaced."""
    graph, stop = task.graph, task.stop()
    if graph.is_small_world and not graph.is_unweighted:  # One that gets this far goes everywhere.
        stop = stop._replace(max_work=int(_SMALL_SHARE * graph.size))
    count = min(_MAX_SAMPLES, len(sources) // _SOURCES_PER_SAMPLE)
    step, total, radius = len(sources) // count, 0, 0.0
    with workspaces(task.view).lend() as space:
        for index in range(step // 2, step * count, step):
            search_serially(graph, sources[index : index + 1], stop, space)
            work = int(space.counts[WORK])
            total += graph.size if work > stop.max_work else work
            radius = max(radius, reached_in(space).summary()[1])
    task.context.cancellation.check()
    return _Sample(total / count, radius)


def _bit_parallel_level_work(task: Task, rows: int) -> float:
    """The most work of one level, for so many sources. It is infinite if that search cannot run."""
    if not task.graph.is_unweighted or not task.has_memory(bit_parallel.BYTES_PER_NODE):
        return math.inf
    csr, batches = task.graph.csr, math.ceil(rows / MAX_SOURCES)
    return batches * (_BFS_WORK_PER_NODE * csr.node_count + csr.arc_count)
