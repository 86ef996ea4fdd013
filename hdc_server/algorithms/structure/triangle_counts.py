"""Counts of a simple graph's triangles: in all, at each node and on each edge."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hdc_server.algorithms.framework.context import Context
from hdc_server.core.errors import LimitExceededError
from hdc_server.graphs import simple
from hdc_server.graphs.csr import Csr, CsrOptions, build_csr
from hdc_server.graphs.simple import SimpleGraph
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.structure.triangles import masked_product

#: The most that any of these counts takes, with its simple graph.
BYTES_PER_EDGE = simple.BYTES_PER_EDGE + 48


def marks_bytes(graph: GraphView, _params: object) -> int:
    """The memory in which the threads mark a node's neighbours, for `Algorithm.more_bytes`."""
    return 4 * graph.node_count * graph.thread_pool.threads


def oriented(graph: SimpleGraph, context: Context, *, upwards: bool = True) -> Csr:
    """Each edge as an arc towards its end of higher degree, or away from it, in sorted rows."""
    degrees = np.diff(graph.csr.offsets)
    leaves_low = (degrees[graph.lows] <= degrees[graph.highs]) == upwards
    tails = np.where(leaves_low, graph.lows, graph.highs)
    context.cancellation.check()
    return build_csr(
        len(degrees),
        tails,
        graph.lows ^ graph.highs ^ tails,
        options=CsrOptions(edge_ids=True),
        thread_pool=context.runtime.thread_pool,
    )


def count_triangles(graph: SimpleGraph, weights: Positions | None, context: Context) -> int:
    """Each counts as the product of the weights of its three edges."""
    arcs = _weighted(oriented(graph, context), weights)
    products = masked_product(arcs, arcs, arcs, context.parallel, context.progress)
    if not len(arcs.weights):
        return int(products.sum())
    factors = arcs.weights[: arcs.arc_count]
    require_countable(np.multiply(products, factors, dtype=float).sum())
    return int((products * factors).sum())


def require_countable(estimate: float) -> None:
    """A few million parallel edges make more triangles than an integer holds."""
    if estimate >= 2.0**62:
        raise LimitExceededError("there are 2^62 triangles of edges or more; use type: 2")


def links_among(
    neighbours: Csr, graph: SimpleGraph, weights: Positions | None, context: Context
) -> NDArray[np.int64]:
    """For each row of `neighbours`, the total weight of the edges that join two of its nodes."""
    rows, arcs = _weighted(neighbours, None), _weighted(oriented(graph, context), weights)
    products = masked_product(rows, rows, arcs, context.parallel, context.progress)
    links, has_arcs = np.zeros(rows.node_count, np.int64), np.diff(rows.offsets) > 0
    links[has_arcs] = np.add.reduceat(products, rows.offsets[:-1][has_arcs])
    return links


def supports(graph: SimpleGraph, weights: Positions | None, context: Context) -> NDArray[np.int64]:
    """For each edge, the sum over its triangles of the product of the other two edges' weights."""
    downwards = _weighted(oriented(graph, context, upwards=False), None)
    rows, by_edge = _weighted(graph.csr, weights), np.empty(graph.edge_count, np.int64)
    products = masked_product(downwards, rows, rows, context.parallel, context.progress)
    by_edge[downwards.edges[: graph.edge_count]] = products
    return by_edge


def _weighted(csr: Csr, weights: Positions | None) -> Csr:
    """As the kernel takes it, with each arc's weight from that of its edge."""
    if weights is None or (weights == 1).all():
        return csr._replace(weights=np.empty(0, np.uint32))
    return csr._replace(weights=weights[csr.edges])
