"""Single-source shortest paths: chooses a method and runs it. All find the same distances."""

from __future__ import annotations

import math
import mmap
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple, cast

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.hierarchy.preparation import known_hierarchy
from hdc_server.algorithms.pathfinding.single_source.bfs import bfs
from hdc_server.algorithms.pathfinding.single_source.delta_stepping import DeltaStepping
from hdc_server.algorithms.pathfinding.single_source.distances import (
    Costs,
    DenseDistances,
    Distances,
    SparseDistances,
    all_unreached,
    unreached,
)
from hdc_server.algorithms.pathfinding.single_source.profile import (
    NODES_IN_CACHE,
    ProfiledCsr,
    profiled_csr,
)
from hdc_server.algorithms.pathfinding.single_source.push_pull import push_and_pull
from hdc_server.algorithms.pathfinding.single_source.serial import NO_LIMIT, search_nearest
from hdc_server.core.enums import Direction
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.trace import Trace
from hdc_server.graphs.csr import unit_weights
from hdc_server.graphs.projection import Projection
from hdc_server.graphs.view import GraphView
from hdc_server.graphs.weights import Columns, refuse_negative
from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.pathfinding.single_source.dijkstra import dijkstra
from hdc_server.kernels.pathfinding.single_source.spfa import Tree, spfa
from hdc_server.kernels.runtime.heap import new_heap

_MIN_ARCS_FOR_BUCKETS = 2048  # With fewer, setting them up takes longer than a search on a heap.
_HEAP_COST = 32  # About how many times as long an arc takes on a heap as in buckets.
_CHAIN_BRANCHING = 1.6  # A graph that branches less may be mostly chains, which suit a heap...
_CHAIN_HEAP_SIZE = 64  # ...for as long as it holds no more nodes than this.


class Method(StrEnum):
    DELTA_STEPPING = "delta_stepping"
    DIJKSTRA = "dijkstra"
    SPFA = "spfa"
    BETA = "beta"


class NegativeCycleError(InvalidArgumentError):
    """Going round a cycle lowers the cost without end, so there is no shortest path."""


class Summary(NamedTuple):
    """The statistics of a search. `reached` counts the source too."""

    reached: int
    max_distance: float
    trace: pa.Table | None


@dataclass(frozen=True)
class Search:
    """One search of one graph, from the node at position `source`."""

    view: GraphView
    source: int
    context: Context

    @property
    def projection(self) -> Projection:
        return self.view.projection

    @property
    def direction(self) -> Direction:
        return self.view.direction

    @property
    def columns(self) -> Columns:
        return self.view.columns

    def check(self, method: Method) -> None:
        """Raise now if the method cannot take this graph's weights."""
        if self.view.min_weight() < 0 and method is not Method.SPFA:
            raise self._negative_weight(self.projection)

    def distances(
        self, method: Method, *, delta: float | None = None, nearest: int | None = None
    ) -> Distances:
        """Given `nearest`, it may stop once it has that many nodes and all that tie with them."""
        return self._search(method, delta, nearest, trace=None)

    def summary(self, method: Method, *, delta: float | None, traced: bool) -> Summary:
        """Search for the statistics alone, and if `traced` for what was done in each bucket."""
        trace = Trace() if traced else None
        distances = self._search(method, delta, None, trace)
        return Summary(*distances.summary(), None if trace is None else trace.table())

    def holding_paths(self, costs: Costs) -> Projection:
        """A projection with every node, and at least the edges of the paths with these costs."""
        return self.projection

    def tree(self) -> tuple[SparseDistances, Positions]:
        """Run SPFA. Return the distances, and the predecessor of each node by position."""
        csr = profiled_csr(self.view).csr
        count, cancellation = csr.node_count, self.context.cancellation
        tree = Tree(np.full(count, np.inf), *np.zeros((4, count), np.uint32))
        queue = np.empty(count, np.uint32), np.zeros(count, np.bool_)
        on_cycle = spfa(csr, self.source, tree, *queue, cancellation.flag)
        cancellation.check()
        if on_cycle >= 0:
            raise self._negative_cycle(on_cycle)
        nodes = np.flatnonzero(tree.depths).astype(np.uint32)
        return self._finite(SparseDistances(count, nodes, tree.distances[nodes])), tree.parents

    def count_reachable(self) -> int:
        """The number of nodes that some path leads to, whatever it costs."""
        csr = profiled_csr(self.view).csr
        unweighted = csr._replace(weights=unit_weights(len(csr.heads)))
        return len(cast(SparseDistances, self._dijkstra(unweighted, None)).nodes)

    def _search(
        self, method: Method, delta: float | None, nearest: int | None, trace: Trace | None
    ) -> Distances:
        if method is Method.SPFA and self.view.is_weighted:
            return self.tree()[0]
        graph = profiled_csr(self.view)
        if graph.min_weight < 0:
            raise self._negative_weight(self.projection)
        may_sweep = method is Method.BETA and nearest is None and trace is None
        if may_sweep and (swept := self._try_hierarchy(graph)):
            return swept
        needs_buckets = delta is not None or trace is not None
        if found := self._try_serial(graph, method, nearest, needs_buckets):
            return found
        if graph.is_unweighted and trace is None:
            return bfs(graph, self.source, self._reverse, self.context)
        if graph.csr.node_count < NODES_IN_CACHE:
            return self._delta_stepping(graph, delta, trace)
        with self.context.runtime.thread_pool.own_core():
            return self._delta_stepping(graph, delta, trace)

    def _reverse(self) -> ProfiledCsr:
        return profiled_csr(self.view.reversed())

    def _delta_stepping(
        self, graph: ProfiledCsr, delta: float | None, trace: Trace | None
    ) -> Distances:
        """Use 32-bit distances for whole weights, and start again if the costs outgrow them."""
        for dtype in dict.fromkeys([graph.csr.weights.dtype, np.dtype(float)]):
            distances = all_unreached(graph.csr.node_count, dtype)
            search = DeltaStepping(graph, distances, self.source, delta, self.context, trace)
            push_and_pull(search, graph, self._reverse)
            found = DenseDistances(distances)
            if found.summary()[1] + graph.max_weight < float(unreached(distances)):
                return found
        return self.tree()[0]  # It can tell a cost that overflows from a node that is not reached.

    def _try_hierarchy(self, graph: ProfiledCsr) -> Distances | None:
        """Sweep the hierarchy, if there is one and its shortcuts' sums are not rounded."""
        hierarchy = known_hierarchy(self.view)
        if hierarchy is None or not graph.has_exact_sums:
            return None
        row, source = np.empty((1, self.view.node_count)), np.array([self.source], np.uint32)
        hierarchy.fill_rows(hierarchy.plan_sweep(1), source, row, self.view.thread_pool)
        return DenseDistances(row[0])

    def _try_serial(
        self, graph: ProfiledCsr, method: Method, nearest: int | None, needs_buckets: bool
    ) -> SparseDistances | None:
        """Search on one thread if that was asked for, or for as long as it is the fastest.

        That is Dijkstra's algorithm, except that delta-stepping stays delta-stepping: near-far.
        """
        csr, max_arcs, max_heap_size = graph.csr, NO_LIMIT, NO_LIMIT
        is_small = not needs_buckets and csr.arc_count < _MIN_ARCS_FOR_BUCKETS
        if is_small or (method is Method.DIJKSTRA and self.view.is_weighted):
            pass
        elif nearest is not None and nearest < csr.node_count // _HEAP_COST:
            max_arcs = csr.arc_count // _HEAP_COST
        elif not needs_buckets and graph.branching < _CHAIN_BRANCHING:
            max_heap_size = _CHAIN_HEAP_SIZE
        else:
            return None
        if method is not Method.DELTA_STEPPING:
            return self._dijkstra(csr, nearest, max_arcs, max_heap_size)
        if graph.may_overflow:  # Near-far takes such a node for one that is not reached.
            return None
        return search_nearest(self.view, self.source, nearest, max_arcs, self.context.cancellation)

    def _dijkstra(
        self,
        csr: Csr,
        nearest: int | None,
        max_arcs: int = NO_LIMIT,
        max_heap_size: int = NO_LIMIT,
    ) -> SparseDistances | None:
        """Run Dijkstra's algorithm. Return None if it outgrows either limit."""
        count, cancellation = csr.node_count, self.context.cancellation
        may_give_up = min(max_arcs, max_heap_size) < NO_LIMIT
        heap = new_heap(count, _lazy_zeros if may_give_up else np.zeros)
        limits = nearest or count, max_arcs, max_heap_size
        settled = dijkstra(csr, self.source, heap, *limits, cancellation.flag)
        cancellation.check()
        if settled < 0:
            return None
        return self._finite(SparseDistances(count, heap.nodes[-settled:], heap.keys[-settled:]))

    def _finite(self, found: SparseDistances) -> SparseDistances:
        worst = np.abs(found.costs).argmax()
        if not math.isfinite(found.costs[worst]):
            raise self._overflow(int(found.nodes[worst]))
        return found

    def _overflow(self, position: int) -> InvalidArgumentError:
        node = self.projection.describe_node(position)
        return InvalidArgumentError(f"the cost of reaching node {node} overflows a double")

    def _negative_weight(self, holder: Projection) -> InvalidArgumentError:
        return refuse_negative(holder, self.columns, "only spfa takes negative weights")

    def _negative_cycle(self, node: int) -> NegativeCycleError:
        source, on_cycle = map(self.projection.describe_node, (self.source, node))
        message = f"a negative cycle through node {on_cycle} can be reached from node {source}"
        if self.direction is Direction.BOTH:
            message += "; a negative edge that is followed both ways is one, so give a direction"
        return NegativeCycleError(message)


def _lazy_zeros(count: int, dtype: str) -> NDArray[Any]:
    """Zeros that cost nothing until they are touched. numpy may clear the whole array at once."""
    return np.frombuffer(mmap.mmap(-1, count * np.dtype(dtype).itemsize, mmap.MAP_PRIVATE), dtype)
