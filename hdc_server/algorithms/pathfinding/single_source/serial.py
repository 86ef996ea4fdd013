"""Drives the near-far kernel: searches on one thread, at a cost that goes by what they reach."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from hdc_server.algorithms.pathfinding.single_source.distances import SparseDistances
from hdc_server.algorithms.pathfinding.single_source.profile import ProfiledCsr, profiled_csr
from hdc_server.core.cancellation import Cancellation
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.single_source.near_far import (
    REACHED,
    Stop,
    Workspace,
    near_far,
    new_workspace,
)
from hdc_server.kernels.runtime.pool import Pool

NO_LIMIT = 1 << 62

_WORK_PER_NEAREST = 64


def workspaces(view: GraphView) -> Pool[Workspace]:
    """The work arrays of a projection's serial searches: a set a thread, and two for a pair."""

    def new_pool() -> Pool[Workspace]:
        return Pool(partial(new_workspace, view.node_count), max(2, view.thread_pool.threads))

    return view.projection.cache.get(Workspace, (), new_pool)


def stop_at(
    cancellation: Cancellation,
    *,
    targets: Positions | None = None,
    max_cost: float = math.inf,
    max_work: int = NO_LIMIT,
) -> Stop:
    nodes = np.empty(0, np.uint32) if targets is None else targets
    return Stop(nodes, float(max_cost), max_work, cancellation.flag)


def search_serially(graph: ProfiledCsr, sources: Positions, stop: Stop, space: Workspace) -> float:
    """Search from all of `sources` at once. Every node nearer than the result is settled."""
    return near_far(graph.csr, sources, graph.typical_weight, stop, space)


def search_nearest(
    view: GraphView, source: int, count: int | None, max_work: int, cancellation: Cancellation
) -> SparseDistances | None:
    """At least the `count` nearest nodes and all that tie with them, or with no count, all.

    Return None if that takes more than `max_work`.
    """
    graph, sources = profiled_csr(view), np.array([source], np.uint32)
    work = max_work if count is None else min(max_work, _WORK_PER_NEAREST * count)
    with workspaces(view).lend() as space:
        while True:
            floor = search_serially(graph, sources, stop_at(cancellation, max_work=work), space)
            cancellation.check()
            found = reached_in(space)
            settled = np.flatnonzero(found.costs < floor)
            if floor == math.inf or len(settled) >= (count or NO_LIMIT):
                return replace(found, nodes=found.nodes[settled], costs=found.costs[settled])
            if work == max_work:
                return None
            work = min(max_work, 4 * work)


def reached_in(space: Workspace) -> SparseDistances:
    """A copy of what the last search reached."""
    nodes = space.reached[: space.counts[REACHED]].copy()
    return SparseDistances(len(space.distances), nodes, space.distances.take(nodes))
