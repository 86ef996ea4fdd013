"""Scoring pairs by the neighbours that they share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.similarity.pairs import Measure
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.graphs.csr import CsrOptions, build_csr
from hdc_server.graphs.simple import SimpleGraph, arc_tails, arcs_of, simple_graph
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.community.accumulator import new_accumulator
from hdc_server.kernels.csr import Doubles, Positions
from hdc_server.kernels.runtime.pool import Pool
from hdc_server.kernels.similarity.scored_pairs import ScoredPairs
from hdc_server.kernels.similarity.shared_neighbours import Formula, Neighbours, score_shared

#: The accumulator and links, and the blocks that wait to be read.
_BYTES_PER_NODE_AND_THREAD = 20 + 4 * 32
_SOURCES_AT_ONCE = 1 << 15


def scoring_bytes(graph: GraphView, _params: object) -> int:
    """The memory in which the threads score pairs, for `Algorithm.more_bytes`."""
    return _BYTES_PER_NODE_AND_THREAD * graph.node_count * graph.thread_pool.threads


@dataclass(frozen=True)
class _Weights:
    """The weight of each arc of the simple graph, or none if all are 1, and of each node's arcs."""

    of_arcs: Doubles
    totals: Doubles

    @property
    def nbytes(self) -> int:
        return self.of_arcs.nbytes + self.totals.nbytes


def _weigh(graph: GraphView, simple: SimpleGraph) -> _Weights:
    """The simple graph's weights. Parallel edges add up, and one with no weight adds nothing."""
    if not graph.is_weighted:
        return _Weights(np.empty(0), simple.degrees.astype(float))
    csr = simple.csr
    with np.errstate(over="ignore"):
        of_arcs = simple.sums(np.nan_to_num(graph.edge_weights().values))[
            csr.edges[: csr.arc_count]
        ]
        if not np.isfinite(of_arcs.sum()):
            raise InvalidArgumentError("the weights' sum overflows a double; scale them")
    return _Weights(of_arcs, np.bincount(arc_tails(csr), of_arcs, graph.node_count).astype(float))


class NeighbourMeasure(Measure):
    """A measure that scores two nodes by the neighbours that they share.

    `divisor` and `factors` are those of the kernel's `Formula`. Unset, every factor is 1. With no
    divisor it also scores a node with itself, so then only `matrix` is of use.
    """

    def __init__(
        self,
        graph: GraphView,
        targets: Positions,
        context: Context,
        divisor: int,
        factors: Doubles | None = None,
    ) -> None:
        simple, count = simple_graph(graph.projection, context.parallel), graph.node_count
        weights = graph.projection.cache.get(_Weights, graph.columns, lambda: _weigh(graph, simple))
        self.targets, self._csr = targets, simple.csr
        self._graph = Neighbours(simple.csr.offsets, simple.csr.heads, weights.of_arcs)
        self._to_targets = self._graph if len(targets) == count else self._arcs_to(targets)
        self._formula = Formula(
            np.ones(count) if factors is None else factors, weights.totals, divisor
        )
        self._scratch = Pool(
            lambda: (new_accumulator(count), np.zeros(count)), graph.thread_pool.threads
        )
        self._columns = np.empty(count, np.uint32)
        self._columns[targets] = np.arange(len(targets))

    def matrix(self, sources: Positions) -> Doubles:
        matrix, pairs = np.zeros((len(sources), len(self.targets))), self.nonzero(sources)
        matrix[sources.searchsorted(pairs.sources), self._columns[pairs.targets]] = pairs.scores
        return matrix

    def nonzero(self, sources: Positions) -> ScoredPairs:
        room = int(np.minimum(self.work(sources), len(self.targets)).sum())
        found = ScoredPairs(np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room))
        with self._scratch.lend() as scratch:
            count = score_shared(
                sources, self._graph, self._to_targets, self._formula, *scratch, found
            )
        return found.take(slice(count))

    def work(self, sources: Positions) -> NDArray[np.int64]:
        """Its arcs, and those that lead on from them to targets."""
        return self._over_neighbours(sources, np.add, 1)

    def sure_positives(self, sources: Positions) -> NDArray[np.int64]:
        """The other targets beside the one neighbour that has most, unless a weight is 0."""
        if not self._graph.weights.all():
            return super().sure_positives(sources)
        return self._over_neighbours(sources, np.maximum, -1)

    def _over_neighbours(
        self, sources: Positions, combine: np.ufunc, extra: int
    ) -> NDArray[np.int64]:
        """For each source, combine 0 with each neighbour's number of targets plus `extra`."""
        totals, offsets = np.zeros(len(sources), np.int64), self._to_targets.offsets
        for start in range(0, len(sources), _SOURCES_AT_ONCE):
            owners, slots = arcs_of(self._csr, sources[start : start + _SOURCES_AT_ONCE])
            shared = self._csr.heads[slots]
            counts = (offsets[1:][shared] - offsets[shared]).astype(np.int64)
            combine.at(totals[start:], owners, counts + extra)
        return totals

    def _arcs_to(self, targets: Positions) -> Neighbours:
        owners, slots = arcs_of(self._csr, targets)
        options, weights = CsrOptions(edge_ids=True), self._graph.weights
        csr = build_csr(
            self._csr.node_count, self._csr.heads[slots], targets[owners], options=options
        )
        own_weights = weights[slots[csr.edges[: len(slots)]]] if len(weights) else weights
        return Neighbours(csr.offsets, csr.heads, own_weights)
