"""TEMPORARY: use GraphView.csr(CsrOptions(edge_ids=True))."""

from typing import Any, NamedTuple

import numpy as np

from hdc_server.core.enums import Direction
from hdc_server.graph.csr import CsrOptions
from hdc_server.graph.projection import Projection
from hdc_server.graph.view import GraphView
from hdc_server.kernels.runtime.threads import ThreadPool


class Adjacency(NamedTuple):
    offsets: Any
    neighbours: Any
    edges: Any

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)


def adjacency(projection: Projection, direction: Direction) -> Adjacency:
    def build() -> Adjacency:
        csr = GraphView(projection, direction, (), ThreadPool(1)).new_csr(CsrOptions(edge_ids=True))
        return Adjacency(csr.offsets.astype(np.int64), csr.heads, csr.edges)

    return projection.cache.get(Adjacency, direction, build)
