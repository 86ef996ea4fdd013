"""Drives the near-far kernel: searches on one thread, at a cost that goes by what they reach."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from hdc_server.algorithms.pathfinding.single_source.distances import SparseDistances
from hdc_server.algorithms.pathfinding.single_source.profile import ProfiledCsr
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


def reached_in(space: Workspace) -> SparseDistances:
    """A copy of what the last search reached."""
    nodes = space.reached[: space.counts[REACHED]].copy()
    return SparseDistances(len(space.distances), nodes, space.distances.take(nodes))
