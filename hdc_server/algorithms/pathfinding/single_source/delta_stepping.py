"""Drives the delta-stepping kernel, a slice of bounded work at a time.

Between slices we check for cancellation, take or give back threads, tune delta and recover from a
full queue. All of these are simple because the queue can always be rebuilt from the distances.
"""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.single_source.delta_tuner import DeltaTuner
from hdc_server.algorithms.pathfinding.single_source.distances import unreached
from hdc_server.algorithms.pathfinding.single_source.profile import FEW_ARCS, ProfiledCsr
from hdc_server.core.trace import Trace
from hdc_server.kernels.csr import Csr
from hdc_server.kernels.pathfinding.single_source import delta_stepping, scans
from hdc_server.kernels.pathfinding.single_source.buckets import (
    CHUNK,
    LAST_BUCKET,
    SLOTS,
    WHEEL_WORDS,
    ChunkPool,
    DistanceArray,
    Words,
    push_all,
)
from hdc_server.kernels.pathfinding.single_source.delta_stepping import (
    BUCKETS,
    FIRST_BUCKET,
    NODES,
    PHASE_WORK,
    PHASES,
    REFILLS,
    RELAXATIONS,
)
from hdc_server.kernels.runtime.threads import ThreadGroup

_FIRST_SLICE = FEW_ARCS // 2
_MAX_SLICE = 1 << 21  # Some tens of milliseconds.
_SERIAL_WORK = 1 << 16  # About a millisecond. Waking a thread can take as long on a busy machine.
_MIN_WORK_PER_THREAD = 256  # In each phase. Less does not pay for the barriers.
_CACHE_LINE_WORDS = 16

_MAX_WORK_FOR_REGIONS = 1 << 13  # For each thread in a phase. More would be slow to sort.
_MIN_BUCKETS_FOR_REGIONS = 8  # In a slice, since dealing may have a bucket scanned again.
_KEPT_CHUNKS = 6  # Of a thread's region, in each phase. Others steal only what is beyond them.


class DeltaStepping:
    """One search in progress. Distances below `floor` are final.

    `work` counts the nodes scanned and the arcs relaxed so far, and a little for each phase.
    """

    def __init__(
        self,
        graph: ProfiledCsr,
        distances: DistanceArray,
        source: int,
        delta: float | None,
        context: Context,
        trace: Trace | None,
    ) -> None:
        self.distances = distances
        self._tuner = DeltaTuner(graph)
        self._may_tune = delta is None
        self.delta = float(delta or self._tuner.delta)  # An int would compile the kernels again.
        self.floor = 0.0
        self.work = 0
        self._graph = graph
        self._context = context
        self._trace = trace
        self._max_threads = (
            context.runtime.thread_pool.threads if graph.csr.arc_count > _SERIAL_WORK else 1
        )
        self._wanted_threads = 1
        self._has_starved = self._wants_regions = False
        self._wheels_in_use = 1  # 0 when the queue must be rebuilt.
        self._current = 0
        self._budget = _FIRST_SLICE
        self._pool = _new_pool(graph, distances.dtype, self._max_threads)
        self._state = _new_thread_state(distances.dtype, self._max_threads)
        self._queue_source(source)

    def advance(self, bound: float = math.inf, work: float = math.inf) -> bool:
        """Settle the nodes up to `bound`, skipping the arcs that lead beyond it.

        Pause after about `work` more. Return whether they are all settled.
        """
        pause = self.work + work
        while self.work < pause:
            self._context.cancellation.check()
            budget = int(min(self._budget, pause - self.work))
            self._budget = min(4 * self._budget, _MAX_SLICE)
            if self._run_slice(bound, budget):
                return True
        return False

    def restart(self, floor: float) -> None:
        """Have every reached node from `floor` on relax its arcs again."""
        self.floor = floor
        self._wheels_in_use = 0

    def pull(self, reverse: Csr, floor: float, bound: float) -> None:
        """Relax, from their heads, the arcs that the nodes between `floor` and `bound` skipped."""
        self._context.cancellation.check()
        bounds = self._rounded_up(floor), self._rounded_up(bound)
        wanted = min(self._max_threads, scans.threads_for_scan(len(self.distances)))
        with self._context.runtime.thread_pool.group(wanted) as group:
            scratch, may_help = self._state.candidate_nodes, np.zeros(len(self.distances), bool)
            counts = group.run(scans.pull, reverse, self.distances, scratch, *bounds, may_help)
            self.floor = math.nextafter(bounds[1], math.inf)
            # Most of these distances are final, and rows are read faster in order of position.
            self._requeue(group, only=may_help)
        if self._trace is not None:
            nodes, relaxed = map(sum, zip(*counts, strict=True))
            self._trace.add(
                self.delta,
                bound,
                "pull",
                phases=1,
                nodes=nodes,
                relaxations=relaxed,
                threads=len(counts),
            )

    def _run_slice(self, bound: float, budget: int) -> bool:
        rows = 1 if self._trace is None else 2 + min(self._trace.room, budget // PHASE_WORK)
        with self._context.runtime.thread_pool.group(self._wanted_threads) as group:
            if not 1 <= self._wheels_in_use <= group.size:
                self._requeue(group)
            has_regions = self._wants_regions and group.size > 1 and not self._has_overflowed()
            if has_regions:
                self._deal_by_position(group.size)
            self._wheels_in_use = group.size
            logs = np.zeros((group.size, rows, delta_stepping.LOG_WORDS), np.int64)
            state = self._graph.csr, self.distances, self._pool, self._state, group.barrier
            limits = self.delta, self._rounded_up(bound), self._current, budget // group.size + 1
            kept = _KEPT_CHUNKS if has_regions else 0
            started, busy = time.perf_counter(), time.thread_time()
            ends = group.run(delta_stepping.run_slice, *state, *limits, kept, logs)
        self._current, is_done = ends[0]
        if self._trace is not None:
            _trace_slice(self._trace, self.delta, logs)
        if group.size > 1 and _was_starved(started, busy):
            self._max_threads = 1 if self._has_starved else self._max_threads
            self._has_starved = True
        if not is_done:
            self._plan_next_slice(logs)
        return bool(is_done)

    def _plan_next_slice(self, logs: Words) -> None:
        """Choose the threads and the delta of the next slice, from the counts of the last."""
        totals = logs.sum(axis=(0, 1)).tolist()
        nodes, work = totals[NODES], totals[NODES] + totals[RELAXATIONS]
        phases, buckets = max(1, totals[PHASES] // len(logs)), totals[BUCKETS] // len(logs)
        self.work += work + phases * PHASE_WORK
        worthwhile = work // phases // _MIN_WORK_PER_THREAD if self.work > _SERIAL_WORK else 1
        self._wanted_threads = max(1, min(worthwhile, self._max_threads))
        is_narrow = work // phases <= _MAX_WORK_FOR_REGIONS * self._wanted_threads
        suits_regions = is_narrow and not self._graph.has_long_rows
        self._wants_regions = suits_regions and buckets >= _MIN_BUCKETS_FOR_REGIONS
        # Rounding may put a distance just under `current * delta` into the current bucket.
        self.floor = max(self.floor, self._current * self.delta * (1 - 1e-15))
        if self._has_overflowed():
            self.restart(self.floor)
        # A new delta means a scan of all nodes, which only a slice of some size can pay for.
        may_tune = self._may_tune and work > self._graph.csr.node_count // 64
        if may_tune and self._tuner.update(nodes, phases, buckets, self.floor):
            self.delta = self._tuner.delta
            self._budget = max(_FIRST_SLICE, self._graph.csr.node_count // 16)
            self.restart(self.floor)

    def _requeue(self, group: ThreadGroup, *, only: NDArray[np.bool_] | None = None) -> None:
        """Rebuild the queue from the distances. Given `only`, those nodes go in a single bucket."""
        floor, ceiling = self._empty_queue(), unreached(self.distances)
        last_bucket = LAST_BUCKET if only is None else self._current
        limits = floor, ceiling, last_bucket, np.empty(0, bool) if only is None else only
        queue = self._pool, self._state.wheels, self._state.candidate_nodes
        group.run(scans.requeue, self.distances, *queue, self.delta, *limits)
        self._wheels_in_use = self._wanted_threads = group.size

    def _deal_by_position(self, threads: int) -> None:
        """Give each thread an equal run of the queued nodes, in order of position.

        Where positions follow a map, as in a grid, each then has a region. Otherwise stealing mixes
        their nodes, and the threads spend their time taking cache lines from each other.
        """
        # These chunks hold stale and unwritten entries too, which at worst name a node needlessly.
        entries = self._pool.nodes[CHUNK : self._pool.allocated[0] * CHUNK]
        nodes = entries[entries < len(self.distances)]
        floor, found = self._empty_queue(), self.distances.take(nodes)
        nodes = np.sort(nodes[(floor <= found) & (found < unreached(found))])
        nodes = nodes[np.diff(nodes, prepend=-1) > 0]
        for wheel, run in zip(self._state.wheels, np.array_split(nodes, threads), strict=False):
            push_all(self._pool, wheel, self._current, run, self.distances, self.delta)

    def _empty_queue(self) -> Any:
        """Start again at the bucket of `floor`. Return the least distance that may be queued."""
        self._pool.allocated[0] = 1
        self._state.wheels.fill(0)
        self._state.controls.fill(0)
        floor = self._rounded_up(self.floor)
        self._current = int(min(float(floor) / self.delta, LAST_BUCKET))
        return floor

    def _has_overflowed(self) -> bool:
        return bool(self._pool.allocated[0] >= len(self._pool.links))

    def _queue_source(self, source: int) -> None:
        self.distances[source] = 0
        self._pool.nodes[CHUNK], self._pool.distances[CHUNK], self._pool.links[1] = source, 0, 0
        self._pool.allocated[0] = 2
        self._state.controls[0, delta_stepping.WORK_LIST] = CHUNK + 1

    def _rounded_up(self, distance: float) -> Any:
        """The least value of the distances' type that is not below `distance`."""
        if self.distances.dtype.kind == "f":
            return float(distance)
        return np.uint32(math.ceil(min(distance, int(unreached(self.distances)))))


def _trace_slice(trace: Trace, delta: float, logs: Words) -> None:
    """Add the buckets in the threads' logs. A refill that is drained at once counts as a phase."""
    steps = (logs[:, :, PHASES] + logs[:, :, REFILLS]).max(axis=0)
    totals = logs[:, :, [NODES, RELAXATIONS]].sum(axis=0)
    rows = np.column_stack([logs[0, :, FIRST_BUCKET], steps, totals])[totals[:, 0] > 0]
    for bucket, phases, nodes, relaxed in rows.tolist():
        start = bucket * delta
        trace.add(
            delta, start, "push", phases=phases, nodes=nodes, relaxations=relaxed, threads=len(logs)
        )


def _was_starved(started: float, busy: float) -> bool:
    """Whether other programs hold the cores, so that a barrier can take a whole time slice."""
    elapsed = time.perf_counter() - started
    return elapsed > 0.02 and time.thread_time() - busy < 0.6 * elapsed


def _new_pool(graph: ProfiledCsr, dtype: np.dtype[Any], threads: int) -> ChunkPool:
    """Room to queue every node twice over, and for a started chunk in every slot."""
    chunks = 2 * graph.csr.node_count // CHUNK + threads * min(SLOTS, graph.csr.arc_count) + 4
    return ChunkPool(
        nodes=np.empty(chunks * CHUNK, np.uint32),
        distances=np.empty(chunks * CHUNK, dtype),
        links=np.zeros(chunks, np.int64),  # A thief may read a link that is not yet written.
        allocated=np.zeros(_CACHE_LINE_WORDS, np.int64),
    )


def _new_thread_state(dtype: np.dtype[Any], threads: int) -> delta_stepping.ThreadState:
    candidates = threads, max(delta_stepping.CANDIDATES, scans.BLOCK) + _CACHE_LINE_WORDS
    return delta_stepping.ThreadState(
        wheels=np.zeros((threads, WHEEL_WORDS), np.int64),
        controls=np.zeros((threads, delta_stepping.CONTROL_WORDS), np.int64),
        candidate_nodes=np.empty(candidates, np.uint32),
        candidate_distances=np.empty(candidates, dtype),
    )
