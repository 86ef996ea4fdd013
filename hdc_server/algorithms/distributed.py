"""What algorithms need of a graph's edges, found on the ranks if the projection is distributed."""

from __future__ import annotations

from dataclasses import replace

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import Spelling
from hdc_server.algorithms.framework.parameters import RETURN_ID_UUID
from hdc_server.cluster.messages import CollectBadWeights, CollectForest, RunPageRank, SumWeights
from hdc_server.cluster.projection import DistributedProjection
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.centrality.pagerank import Formula, pagerank
from hdc_server.kernels.centrality.power_iteration import require_finite
from hdc_server.kernels.csr import Doubles


def v5_spelling(local: Spelling, distributed: Spelling) -> Spelling:
    """v5's spelling for both kinds of projection, each with `return_id_uuid` added.

    If that is unset, a distributed projection's files have `_id`s.
    """
    distributed = replace(distributed, returns="uuid").taking(replace(RETURN_ID_UUID, default=None))
    return replace(local.taking(RETURN_ID_UUID), distributed=distributed)


def for_checking_weights(graph: GraphView, context: Context) -> GraphView:
    """A local graph that has the same first bad weight, if there is one."""
    projection = graph.projection
    if not (isinstance(projection, DistributedProjection) and graph.is_weighted):
        return graph
    message = CollectBadWeights(projection.key, graph.columns)
    edges = projection.ranks.ask(message, context.cancellation)
    return replace(graph, projection=projection.with_edges(edges))


def for_weak_components(graph: GraphView, context: Context) -> GraphView:
    """A local graph that has the same weak components."""
    projection = graph.projection
    if not isinstance(projection, DistributedProjection):
        return graph
    edges = projection.ranks.ask(CollectForest(projection.key), context.cancellation)
    return replace(graph, projection=projection.with_edges(edges))


def out_weights(graph: GraphView, context: Context) -> Doubles:
    """As `GraphView.out_weights`. The weights must have been checked."""
    projection = graph.projection
    if not isinstance(projection, DistributedProjection):
        return graph.out_weights()
    message = SumWeights(projection.key, graph.direction, graph.columns)
    return projection.ask_per_node(message, context.cancellation)


def page_ranks(graph: GraphView, formula: Formula, context: Context) -> Doubles:
    """Each node's PageRank. The weights must have been checked."""
    projection = graph.projection
    totals = require_finite(out_weights(graph, context))
    if isinstance(projection, DistributedProjection):
        message = RunPageRank(projection.key, graph.direction, graph.columns, formula)
        scores = projection.ask_per_node(message, context.cancellation, context.progress)
    else:
        scores = pagerank(graph.reverse, totals, formula, context.parallel, context.progress)
    return require_finite(scores)
