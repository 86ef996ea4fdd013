"""Direction-optimising delta-stepping: when to push along arcs, and when to pull.

Where paths are short, most nodes settle at nearly the same distance and most arcs lead beyond it.
With rows sorted by weight, the search sets a bound and skips those arcs. It makes up for them
afterwards: if much of the graph has settled, the other nodes pull from their neighbours; if little,
the settled nodes push again. The bounds affect only the time taken, never the distances.
"""

from __future__ import annotations

import math

import numpy as np

from hdc_server.algorithms.pathfinding.single_source.delta_stepping import DeltaStepping
from hdc_server.algorithms.pathfinding.single_source.profile import LazyCsr, ProfiledCsr

_UNBOUNDED_SHARE = 1 / 128  # The share of the arcs that is relaxed before any is skipped.
_LOG_GROWTH = 5  # The natural logarithm of 1 / _UNBOUNDED_SHARE.
_LOG_DECAY = 2.2  # Aims to leave e ** -2.2 of the arcs, about a ninth, to the pull.
_MIN_SHARE_TO_PULL = 0.3  # With this share of the arcs settled, pulling beats pushing again.
_MIN_ARCS_LEFT_PER_NODE = 4  # With fewer unsettled arcs, a further bound cannot pay.


def push_and_pull(search: DeltaStepping, graph: ProfiledCsr, reverse: LazyCsr) -> None:
    """Settle the nodes up to a bound, make up for the arcs skipped, and go on from there."""
    if not graph.is_sorted:
        search.advance()
        return
    # Hubs are met early, and one bucket of them can hold a large share of the arcs.
    skew = max(1, graph.branching / graph.mean_degree)
    if search.advance(work=math.ceil(graph.csr.arc_count * _UNBOUNDED_SHARE / skew)):
        return
    step = _bound_step(graph)
    floor = bound = search.floor
    settled = _share_within(search, graph, floor)
    is_paying = search.delta <= step
    while is_paying:
        bound += step
        search.advance(bound)
        before, settled = settled, _share_within(search, graph, bound)
        if settled < _MIN_SHARE_TO_PULL or not reverse().is_sorted:
            search.restart(floor)
            is_paying = 2 * before < settled < _MIN_SHARE_TO_PULL
        else:
            search.pull(reverse().csr, floor, bound)
            floor = search.floor
            # A stricter test than that for pulling would leave most of a dense graph unbounded.
            has_gained = settled - before >= _MIN_SHARE_TO_PULL * (1 - before)
            is_paying = has_gained and (1 - settled) * graph.mean_degree > _MIN_ARCS_LEFT_PER_NODE
    search.advance()


def _bound_step(graph: ProfiledCsr) -> float:
    """A distance in which the search should go from a few of the arcs to most of them.

    It first grows by a factor of e with each light arc that an arc branches into. Then what is
    left shrinks by e with each light arc that a typical node has.
    """
    return graph.weight_quantile(
        _LOG_GROWTH / max(graph.branching, 1) + _LOG_DECAY / graph.mean_degree
    )


def _share_within(search: DeltaStepping, graph: ProfiledCsr, distance: float) -> float:
    """About what share of the arcs end at a node within `distance`."""
    sample = search.distances[graph.sample_heads]
    return int(np.count_nonzero(sample <= distance)) / len(sample)
