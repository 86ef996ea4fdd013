"""Arrays as large as the graph, kept between searches so that a near pair costs only its own."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hdc_server.kernels.paths.buffer import Mask, Positions
from hdc_server.kernels.paths.labels import RADIUS, Labels, restart
from hdc_server.projection.graph import Projection

#: Enough for two searches at once. A busier server allocates for the others.
_KEPT_LABELS = 8
_KEPT_MASKS = 2


class Scratch:
    """Lends arrays to one search at a time. A deque's `append` and `pop` are atomic."""

    def __init__(self, node_count: int, edge_count: int) -> None:
        self._sizes = (node_count, edge_count)
        self._labels: deque[Labels] = deque(maxlen=_KEPT_LABELS)
        self._masks: deque[tuple[Mask, Mask]] = deque(maxlen=_KEPT_MASKS)

    @classmethod
    def of(cls, projection: Projection) -> Scratch:
        return projection.views.get(
            cls, (), lambda: cls(projection.node_count, projection.edge_count)
        )

    @property
    def nbytes(self) -> int:
        kept = [*self._labels.copy(), *self._masks.copy()]
        return sum(array.nbytes for arrays in kept for array in arrays)

    @contextmanager
    def labels(self, origins: Positions) -> Iterator[Labels]:
        """Labels that are zero at `origins`, and blank elsewhere."""
        try:
            labels = self._labels.pop()
        except IndexError:
            count = self._sizes[0]
            state = np.zeros(RADIUS + 1, np.int64)
            labels = Labels(np.full(count, np.inf), np.zeros(count, np.uint32), state)
        restart(labels, origins)
        try:
            yield labels
        finally:
            self._labels.append(labels)

    @contextmanager
    def open_masks(self) -> Iterator[tuple[Mask, Mask]]:
        """A mask of nodes and one of edges, all true. The borrower must leave them so."""
        try:
            masks = self._masks.pop()
        except IndexError:
            masks = np.ones(self._sizes[0], np.bool_), np.ones(self._sizes[1], np.bool_)
        try:
            yield masks
        finally:
            self._masks.append(masks)
