"""Drives the delta-stepping kernel, a slice at a time.

Between slices we look for cancellation, take or give back threads, refit the buckets' width and
mend a full queue. The queue can always be made afresh from the labels, which keeps these simple.
"""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.single_source.distances import unreached
from hdc_server.algorithms.pathfinding.single_source.trace import Trace
from hdc_server.algorithms.pathfinding.single_source.width import Width
from hdc_server.graph.arcs import FEW_ARCS, ArcView
from hdc_server.kernels.pathfinding.single_source import delta_stepping, sweeps
from hdc_server.kernels.pathfinding.single_source.arcs import Arcs, Labels
from hdc_server.kernels.pathfinding.single_source.buckets import (
    CHUNK,
    LAST_BUCKET,
    SLOTS,
    WHEEL_WORDS,
    Pool,
    Words,
)
from hdc_server.kernels.pathfinding.single_source.delta_stepping import PHASE_WORK
from hdc_server.kernels.runtime.threads import ThreadGroup

_FIRST_SLICE = FEW_ARCS // 2
_LONGEST_SLICE = 1 << 21  # Some tens of milliseconds.
_WORK_ALONE = 1 << 16  # About a millisecond. Waking a thread can take as long on a busy machine.
_WORK_TO_SHARE = 256  # For each member in each phase. Less does not pay for the barriers.
_CACHE_LINE_WORDS = 16


class Stepper:
    """One search in progress. Labels below `floor` are final. `work` is what it has done."""

    def __init__(
        self,
        view: ArcView,
        labels: Labels,
        source: int,
        delta: float | None,
        run: Context,
        trace: Trace | None,
    ) -> None:
        self.labels = labels
        self._width = Width(view)
        self._may_refit = delta is None
        self.delta = delta or self._width.delta
        self.floor = 0.0
        self.work = 0
        self._view = view
        self._run = run
        self._trace = trace
        self._most_members = run.runtime.thread_pool.threads if view.arc_count > _WORK_ALONE else 1
        self._wanted_members = 1
        self._has_starved = False
        self._wheels_in_use = 1  # 0 when the queue must be made afresh.
        self._current = 0
        self._budget = _FIRST_SLICE
        self._pool = _new_pool(view, labels.dtype, self._most_members)
        self._crew = _new_crew(labels.dtype, self._most_members)
        self._offer(source)

    def advance(self, bound: float = math.inf, work: float = math.inf) -> bool:
        """Settle the nodes up to `bound`, leaving out the arcs that lead beyond it.

        Pause after about `work` more. Return whether they are all settled.
        """
        pause = self.work + work
        while self.work < pause:
            self._run.cancellation.check()
            budget = int(min(self._budget, pause - self.work))
            self._budget = min(4 * self._budget, _LONGEST_SLICE)
            if self._run_slice(bound, budget):
                return True
        return False

    def restart(self, floor: float) -> None:
        """Have every reached node from `floor` on relax its arcs again."""
        self.floor = floor
        self._wheels_in_use = 0

    def pull(self, inward: Arcs, floor: float, bound: float) -> None:
        """Make up for the arcs that the nodes between `floor` and `bound` left out."""
        self._run.cancellation.check()
        bounds = self._label(floor), self._label(bound)
        wanted = min(self._most_members, sweeps.members_for(len(self.labels)))
        with self._run.runtime.thread_pool.group(wanted) as group:
            counts = group.run(
                sweeps.pull, inward, self.labels, self._crew.candidate_nodes, *bounds
            )
            self.floor = math.nextafter(bounds[1], math.inf)
            # Most of these labels are final, and in order of position their rows are read faster.
            self._requeue(group, all_at_once=True)
        if self._trace is not None:
            self._trace.add_pull(self.delta, bound, counts)

    def _run_slice(self, bound: float, budget: int) -> bool:
        rows = 1 if self._trace is None else 2 + min(self._trace.room, budget // PHASE_WORK)
        with self._run.runtime.thread_pool.group(self._wanted_members) as group:
            if not 1 <= self._wheels_in_use <= group.size:
                self._requeue(group)
            self._wheels_in_use = group.size
            self._crew.arrivals[0] = 0
            logs = np.zeros((group.size, rows, delta_stepping.LOG_WORDS), np.int64)
            state = self._view.arcs, self.labels, self._pool, self._crew, self.delta
            limits = self._label(bound), self._current, budget // group.size + 1
            started, busy = time.perf_counter(), time.thread_time()
            self._current, is_done = group.run(delta_stepping.run_slice, *state, *limits, logs)[0]
        if self._trace is not None:
            self._trace.add_slice(self.delta, logs)
        if group.size > 1 and _was_starved(started, busy):
            self._most_members = 1 if self._has_starved else self._most_members
            self._has_starved = True
        if not is_done:
            self._take_stock(logs)
        return bool(is_done)

    def _take_stock(self, logs: Words) -> None:
        totals = logs.sum(axis=(0, 1)).tolist()
        nodes, work = (
            totals[delta_stepping.NODES],
            totals[delta_stepping.NODES] + totals[delta_stepping.RELAXATIONS],
        )
        phases = max(1, totals[delta_stepping.PHASES] // len(logs))
        self.work += work + phases * PHASE_WORK
        sharers = work // phases // _WORK_TO_SHARE if self.work > _WORK_ALONE else 1
        self._wanted_members = max(1, min(sharers, self._most_members))
        # Rounding may put a distance just under `current * delta` into the current bucket.
        self.floor = max(self.floor, self._current * self.delta * (1 - 1e-15))
        if self._pool.taken[0] >= len(self._pool.links):
            self.restart(self.floor)
        # A new width means a pass over all nodes, which only a slice of some size can pay for.
        if self._may_refit and work > self._view.node_count // 64:
            buckets = totals[delta_stepping.BUCKETS] // len(logs)
            if self._width.refit(nodes, phases, buckets, self.floor):
                self.delta = self._width.delta
                self._budget = max(_FIRST_SLICE, self._view.node_count // 16)
                self.restart(self.floor)

    def _requeue(self, group: ThreadGroup, *, all_at_once: bool = False) -> None:
        self._pool.taken[0] = 1
        self._crew.wheels.fill(0)
        self._crew.desks.fill(0)
        floor, ceiling = self._label(self.floor), unreached(self.labels)
        self._current = int(min(float(floor) / self.delta, LAST_BUCKET))
        last_bucket = self._current if all_at_once else LAST_BUCKET
        queue = self._pool, self._crew.wheels, self._crew.candidate_nodes
        group.run(sweeps.requeue, self.labels, *queue, self.delta, floor, ceiling, last_bucket)
        self._wheels_in_use = self._wanted_members = group.size

    def _offer(self, source: int) -> None:
        self.labels[source] = 0
        self._pool.nodes[CHUNK], self._pool.distances[CHUNK], self._pool.links[1] = source, 0, 0
        self._pool.taken[0] = 2
        self._crew.desks[0, delta_stepping.OFFER] = CHUNK + 1

    def _label(self, distance: float) -> Any:
        """The least label that is not below `distance`."""
        if self.labels.dtype.kind == "f":
            return float(distance)
        return np.uint32(math.ceil(min(distance, int(unreached(self.labels)))))


def _was_starved(started: float, busy: float) -> bool:
    """Whether other programs hold the cores, so that a barrier can take a whole time slice."""
    elapsed = time.perf_counter() - started
    return elapsed > 0.02 and time.thread_time() - busy < 0.6 * elapsed


def _new_pool(view: ArcView, dtype: np.dtype[Any], members: int) -> Pool:
    """Room to queue every node twice over, and for a started chunk in every slot."""
    chunks = 2 * view.node_count // CHUNK + members * min(SLOTS, view.arc_count) + 4
    return Pool(
        nodes=np.empty(chunks * CHUNK, np.uint32),
        distances=np.empty(chunks * CHUNK, dtype),
        links=np.empty(chunks, np.int64),
        taken=np.zeros(_CACHE_LINE_WORDS, np.int64),
    )


def _new_crew(dtype: np.dtype[Any], members: int) -> delta_stepping.Crew:
    candidates = members, max(delta_stepping.CANDIDATES, sweeps.BLOCK) + _CACHE_LINE_WORDS
    return delta_stepping.Crew(
        wheels=np.zeros((members, WHEEL_WORDS), np.int64),
        desks=np.zeros((members, delta_stepping.DESK_WORDS), np.int64),
        candidate_nodes=np.empty(candidates, np.uint32),
        candidate_distances=np.empty(candidates, dtype),
        arrivals=np.zeros(_CACHE_LINE_WORDS, np.int64),
    )
