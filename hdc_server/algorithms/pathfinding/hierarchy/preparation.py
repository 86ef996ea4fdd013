"""Keeps a view's contraction hierarchy with its projection, and sees that it is built only once."""

from __future__ import annotations

import math
import threading

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.hierarchy.contraction import contract
from hdc_server.algorithms.pathfinding.hierarchy.hierarchy import Hierarchy
from hdc_server.algorithms.pathfinding.single_source.profile import profiled_csr
from hdc_server.graphs.view import GraphView

#: A graph has no hierarchy if one takes more work than so many searches, and a little more, which
#: lets any small graph have one. Roads take about 50.
_MAX_SEARCHES = 500
_SMALL_WORK = 1 << 24

_POLL_SECONDS = 0.05


class _Preparation:
    """A hierarchy, or else the most work with which an attempt has failed."""

    def __init__(self) -> None:
        self.hierarchy: Hierarchy | None = None
        self.failed_work = 0.0
        self.building = threading.Lock()

    @property
    def nbytes(self) -> int:
        return self.hierarchy.nbytes if self.hierarchy else 0


def known_hierarchy(view: GraphView) -> Hierarchy | None:
    """The view's hierarchy, if it has been built."""
    found = view.projection.cache.find(_Preparation, (view.direction, view.columns))
    return found.hierarchy if isinstance(found, _Preparation) else None


def build_hierarchy(
    view: GraphView, context: Context, max_work: float = math.inf
) -> Hierarchy | None:
    """The view's hierarchy, unless it takes more than `max_work` or the graph has none.

    The weights must not be negative. An attempt is repeated only with twice the work, or the most.
    """
    csr = profiled_csr(view).csr
    most = _MAX_SEARCHES * (csr.node_count + csr.arc_count) + _SMALL_WORK
    max_work = min(max_work, most)
    state = view.projection.cache.get(_Preparation, (view.direction, view.columns), _Preparation)
    while not state.building.acquire(timeout=_POLL_SECONDS):
        context.cancellation.check()
    try:
        is_new = max_work > 2 * state.failed_work or state.failed_work < max_work == most
        if state.hierarchy is None and is_new:
            state.hierarchy = contract(view, context, max_work)
            state.failed_work = max_work
        return state.hierarchy
    finally:
        state.building.release()
