"""Pools of graph-sized work arrays.

Allocating and filling them would cost every search time in proportion to the graph. Reused, they
let a search between near nodes cost only the neighbourhood that it visits.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import numpy as np

from hdc_server.graphs.projection import Projection
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.bidirectional_dijkstra import reset_heap
from hdc_server.kernels.pathfinding.paths.buffer import Mask
from hdc_server.kernels.pathfinding.paths.search_state import NodeMap, new_node_map, reset
from hdc_server.kernels.runtime.heap import Heap, new_heap
from hdc_server.kernels.runtime.pool import Pool


class ScratchPool:
    """One projection's work arrays. It keeps enough for about two searches at once."""

    def __init__(self, nodes: int, edges: int) -> None:
        self._node_maps = Pool(lambda: new_node_map(nodes), max_idle=8)
        self._heaps = Pool(lambda: new_heap(nodes), max_idle=4)
        self._masks = Pool(lambda: (np.ones(nodes, bool), np.ones(edges, bool)), max_idle=2)

    @classmethod
    def of(cls, projection: Projection) -> ScratchPool:
        return projection.cache.get(
            cls, (), lambda: cls(projection.node_count, projection.edge_count)
        )

    @property
    def nbytes(self) -> int:
        return self._node_maps.nbytes + self._heaps.nbytes + self._masks.nbytes

    @contextmanager
    def node_map(self, origins: Positions) -> Iterator[NodeMap]:
        """A map that holds only `origins`, each at 0: the start of a search from them."""
        with self._node_maps.lend() as node_map:
            reset(node_map, origins)
            yield node_map

    @contextmanager
    def heap(self, origin: int) -> Iterator[Heap]:
        """A heap that holds only `origin`, at 0."""
        with self._heaps.lend() as heap:
            reset_heap(heap, int(origin))
            yield heap

    def masks(self) -> AbstractContextManager[tuple[Mask, Mask]]:
        """A node mask and an edge mask, all true. The borrower must leave them so."""
        return self._masks.lend()
