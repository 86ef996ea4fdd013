"""Arrays as large as the graph, kept between searches so that a near pair costs only its own."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from hdc_server.graph.projection import Projection
from hdc_server.kernels.pathfinding.paths.buffer import Mask, Positions
from hdc_server.kernels.pathfinding.paths.dijkstra import Heap
from hdc_server.kernels.pathfinding.paths.labels import RADIUS, Labels, restart

Arrays = TypeVar("Arrays", bound=tuple[NDArray[Any], ...])


class _Pool(Generic[Arrays]):
    """Lends to one search at a time. A deque's `append` and `pop` are atomic."""

    def __init__(self, make: Callable[[], Arrays], kept: int) -> None:
        self._make = make
        self._idle: deque[Arrays] = deque(maxlen=kept)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for arrays in self._idle.copy() for array in arrays)

    @contextmanager
    def lend(self) -> Iterator[Arrays]:
        try:
            arrays = self._idle.pop()
        except IndexError:
            arrays = self._make()
        try:
            yield arrays
        finally:
            self._idle.append(arrays)


class Scratch:
    """Keeps enough for about two searches at once. A busier server allocates for the others."""

    def __init__(self, nodes: int, edges: int) -> None:
        self._labels = _Pool(lambda: _new_labels(nodes), kept=8)
        self._heaps = _Pool(lambda: _new_heap(nodes), kept=4)
        self._masks = _Pool(lambda: (np.ones(nodes, np.bool_), np.ones(edges, np.bool_)), kept=2)

    @classmethod
    def of(cls, projection: Projection) -> Scratch:
        return projection.views.get(
            cls, (), lambda: cls(projection.node_count, projection.edge_count)
        )

    @property
    def nbytes(self) -> int:
        return self._labels.nbytes + self._heaps.nbytes + self._masks.nbytes

    @contextmanager
    def labels(self, origins: Positions) -> Iterator[Labels]:
        """Labels that are zero at `origins`, and blank elsewhere."""
        with self._labels.lend() as labels:
            restart(labels, origins)
            yield labels

    @contextmanager
    def heap(self, origin: int) -> Iterator[Heap]:
        """A heap that holds only `origin`, at no cost."""
        with self._heaps.lend() as heap:
            heap.costs[0], heap.nodes[0], heap.size[0] = 0.0, origin, 1
            yield heap

    def open_masks(self) -> AbstractContextManager[tuple[Mask, Mask]]:
        """A mask of nodes and one of edges, all true. The borrower must leave them so."""
        return self._masks.lend()


def _new_labels(nodes: int) -> Labels:
    state = np.zeros(RADIUS + 1, np.int64)
    return Labels(np.full(nodes, np.inf), np.zeros(nodes, np.uint32), state)


def _new_heap(nodes: int) -> Heap:
    return Heap(np.empty(2 * nodes), np.empty(2 * nodes, np.uint32), np.zeros(1, np.int64))
