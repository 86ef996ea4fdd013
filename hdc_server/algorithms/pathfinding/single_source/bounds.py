"""When delta-stepping pushes along arcs, and when the unsettled nodes pull instead.

Where paths are short, most nodes settle at nearly the same distance and most arcs lead beyond it.
A bound avoids those arcs. It affects only the time taken, never the labels.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hdc_server.algorithms.pathfinding.single_source.stepper import Stepper
from hdc_server.graph.arcs import ArcView

#: Gives the reverse rows, which a directed search builds only if it comes to pull.
Inward = Callable[[], ArcView]

_OPENING = 1 / 128  # The share of the arcs that is relaxed before any is left out.
_RISE = 5  # The natural logarithm of 1 / _OPENING.
_FALL = 3.5  # Aims to leave e ** -3.5 of the arcs, about 3%.
_PULL_FROM = 0.3  # With this share of the arcs settled, pulling is cheaper than pushing again.
_ARCS_LEFT_A_NODE = 4  # With fewer unsettled arcs than this, a further bound cannot pay.


def step_within_bounds(stepper: Stepper, view: ArcView, inward: Inward) -> None:
    """Settle the nodes up to a bound, make up for the arcs left out, and go on from there."""
    if not view.ascending:
        stepper.advance()
        return
    # Hubs are met early, and one bucket of them can hold a large share of the arcs.
    skew = max(1, view.branching / view.mean_degree)
    if stepper.advance(work=math.ceil(view.arc_count * _OPENING / skew)):
        return
    window = _window(view)
    floor = bound = stepper.floor
    settled = _share_within(stepper, view, floor)
    is_paying = stepper.delta <= window
    while is_paying:
        bound += window
        stepper.advance(bound)
        before, settled = settled, _share_within(stepper, view, bound)
        if settled < _PULL_FROM or not inward().ascending:
            stepper.restart(floor)
            is_paying = 2 * before < settled < _PULL_FROM
        else:
            stepper.pull(inward().arcs, floor, bound)
            floor = stepper.floor
            left = 1 - settled
            is_paying = left * view.mean_degree > _ARCS_LEFT_A_NODE and 2 * left < 1 - before
    stepper.advance()


def _window(view: ArcView) -> float:
    """A distance in which the search should go from a few of the arcs to nearly all of them.

    It first grows by a factor of e with each light arc that an arc branches into. Then what is
    left shrinks by e with each light arc that a typical node has.
    """
    return view.weight_quantile(_RISE / max(view.branching, 1) + _FALL / view.mean_degree)


def _share_within(stepper: Stepper, view: ArcView, distance: float) -> float:
    """About what share of the arcs end at a node within `distance`."""
    sample = stepper.labels[view.sample_heads]
    return int(np.count_nonzero(sample <= distance)) / len(sample)
