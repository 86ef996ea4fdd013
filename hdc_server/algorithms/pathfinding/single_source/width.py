"""The width of a bucket, when the caller leaves it to us."""

from __future__ import annotations

import sys

from hdc_server.graph.arcs import ArcView

_FEWEST_NODES_A_BUCKET = 64
_MOST_PHASES_A_BUCKET = 24
_FACTOR = 8
_FINEST = 2.0**-32  # As a share of the distance reached, so that bucket numbers do not run out.


class Width:
    """Chosen from a sample of the graph, and refitted where the search finds other weights."""

    def __init__(self, view: ArcView) -> None:
        positive = view.sample_weights[view.sample_weights > 0]
        self._lightest = float(positive[0]) if len(positive) else 1.0
        self._phases_in_bucket = 0
        # At this width, each arc is followed by about one more in the same bucket.
        self.delta = max(view.weight_quantile(1 / max(view.branching, 1)), self._lightest)

    def refit(self, nodes: int, phases: int, buckets: int, distance: float) -> bool:
        """Take in what a slice did on its way to `distance`. Return whether `delta` changed.

        Many phases a bucket mean that nodes are scanned again and again. Few nodes a bucket mean
        that the time goes on turning the wheel.
        """
        if buckets:
            self._phases_in_bucket = 0
        self._phases_in_bucket += phases // (buckets + 1)
        delta = self.delta
        if self._phases_in_bucket > _MOST_PHASES_A_BUCKET:
            delta /= _FACTOR
        elif buckets > _FEWEST_NODES_A_BUCKET and nodes < _FEWEST_NODES_A_BUCKET * buckets:
            delta = min(delta * _FACTOR, sys.float_info.max)
        delta = max(delta, self._lightest)
        if delta < distance * _FINEST:
            delta = distance * _FINEST * _FACTOR**4
        if delta == self.delta:
            return False
        self.delta, self._phases_in_bucket = delta, 0
        return True
