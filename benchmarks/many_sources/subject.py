"""A graph as we and scipy hold it, and the check of our distances against scipy's."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import hdc_server
from benchmarks.common import graphs
from benchmarks.common.served import THREADS
from benchmarks.sssp import peers
from hdc_client import Graph
from hdc_server.formats.generators import RandomGraph


class Subject:
    """`rows` is scipy's matrix. Node `v` has the id `v` and column `v` on both sides."""

    def __init__(self, edges: RandomGraph, *, directed: bool = True) -> None:
        self.edges, self.directed = edges, directed
        self.rows = peers.matrix(edges, directed=directed)
        self.has_whole_weights = bool((edges.weights % 1 == 0).all())

    def build(self, *, weighted: bool = True) -> Graph:
        """Our graph, with nothing derived from it yet."""
        edges = self.edges
        return hdc_server.graph(
            {"from": edges.tails, "to": edges.heads, "weight": edges.weights},
            nodes=np.arange(edges.node_count),
            weight="weight" if weighted else None,
            directed=self.directed,
            threads=THREADS,
        )

    def nodes(self, count: int) -> list[int]:
        """Distinct nodes that can all reach each other."""
        return graphs.sources(self.edges, count, directed=self.directed)

    def check(self, ours: NDArray[np.float64] | float, scipys: NDArray[np.float64]) -> None:
        """Whole weights must give the very same doubles."""
        if not np.allclose(ours, scipys, rtol=0 if self.has_whole_weights else 1e-12, atol=0):
            raise SystemExit("scipy disagrees on a distance")


def read_arcs(path: Path) -> RandomGraph:
    """The lines `a TAIL HEAD WEIGHT` of a DIMACS file, whether it counts nodes from 0 or 1."""
    try:
        with path.open() as lines:
            arcs = np.array([line.split()[1:] for line in lines if line.startswith("a ")], float)
        tails, heads, weights = arcs.T
    except (OSError, ValueError) as error:
        raise SystemExit(f"cannot read lines 'a TAIL HEAD WEIGHT' from {path}: {error}") from None
    ids, ends = np.unique([tails, heads], return_inverse=True)
    return RandomGraph(len(ids), *ends.reshape(2, -1).astype(np.int32), weights)
