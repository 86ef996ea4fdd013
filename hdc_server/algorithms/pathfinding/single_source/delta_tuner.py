"""Chooses delta, the width of a bucket, when the caller gives none."""

from __future__ import annotations

import sys

from hdc_server.algorithms.pathfinding.single_source.profile import ProfiledCsr

_MIN_NODES_PER_BUCKET = 64
_MAX_PHASES_PER_BUCKET = 24
_FACTOR = 8
_MIN_RELATIVE_DELTA = 2.0**-32  # Of the distance reached, so that bucket numbers do not run out.


class DeltaTuner:
    """Estimates delta from a sample of the arcs, and corrects it as the search goes."""

    def __init__(self, graph: ProfiledCsr) -> None:
        positive = graph.sample_weights[graph.sample_weights > 0]
        self._lightest = float(positive[0]) if len(positive) else 1.0
        self._phases_in_bucket = 0
        # At this width, each arc is followed by about one more in the same bucket.
        self.delta = max(graph.weight_quantile(1 / max(graph.branching, 1)), self._lightest)

    def update(self, nodes: int, phases: int, buckets: int, distance: float) -> bool:
        """Take in what a slice did on its way to `distance`. Return whether `delta` changed.

        Many phases a bucket mean that nodes are scanned again and again. Few nodes a bucket mean
        that the time goes on moving from one bucket to the next.
        """
        if buckets:
            self._phases_in_bucket = 0
        self._phases_in_bucket += phases // (buckets + 1)
        delta = self.delta
        if self._phases_in_bucket > _MAX_PHASES_PER_BUCKET:
            delta /= _FACTOR
        elif buckets > _MIN_NODES_PER_BUCKET and nodes < _MIN_NODES_PER_BUCKET * buckets:
            delta = min(delta * _FACTOR, sys.float_info.max)
        delta = max(delta, self._lightest)
        if delta < distance * _MIN_RELATIVE_DELTA:
            delta = distance * _MIN_RELATIVE_DELTA * _FACTOR**4
        if delta == self.delta:
            return False
        self.delta, self._phases_in_bucket = delta, 0
        return True
