"""Betweenness centrality."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.centrality.sampling import (
    SAMPLE_SIZE,
    V6_SAMPLING_SIZE,
    Sampling,
    validate_sampling,
)
from hdc_server.algorithms.centrality.scores import (
    SCORE_COLUMNS,
    SCORE_STATS,
    V6_RANKED_PROPERTIES,
    V6_RANKED_SCORES,
    V6_SCORE_STATS,
    score_result,
    scores_as,
)
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import V4, V5, V6, Algorithm, Spelling
from hdc_server.algorithms.framework.parameters import (
    EDGE_SCHEMA_PROPERTY,
    IDS,
    LIMIT,
    RETURN_ID_UUID,
    V6_DIRECTION,
    WEIGHTS,
    Parameter,
    order_by,
)
from hdc_server.algorithms.framework.result import Result
from hdc_server.algorithms.pathfinding.parameters import impl_type
from hdc_server.algorithms.pathfinding.pruning import pruned_csr
from hdc_server.algorithms.pathfinding.single_source.profile import profiled_csr
from hdc_server.algorithms.pathfinding.single_source.serial import stop_at, workspaces
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.core.options import BOOLEAN, integer
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.centrality.betweenness import (
    NO_CYCLE,
    PathDag,
    add_dependencies_by_cost,
    add_dependencies_by_hops,
    new_path_dag,
)
from hdc_server.kernels.csr import Csr, Doubles, Positions
from hdc_server.kernels.runtime.parallel import per_thread

_MAX_BLOCKS = 256
_MIN_WORK_PER_BLOCK = 1 << 18  # In nodes and arcs, if each search reached them all.
_BLOCKS_PER_THREAD = 8  # Their scores are held until all are done.
_THREAD_BYTES_PER_NODE, _THREAD_BYTES_PER_EDGE = 72 + 8 * _BLOCKS_PER_THREAD, 8
_PRUNING_BYTES_PER_EDGE = 88


@dataclass(frozen=True)
class BetweennessParams(Sampling):
    nodes: Positions | None = None
    max_hops: int | None = None
    is_normalised: bool = True
    factor: int = 1
    impl_type: str = ""


def _by_hops(
    graph: GraphView, max_hops: int, context: Context, sources: Positions, dag: PathDag
) -> Doubles:
    scores, csr = np.zeros(graph.node_count), profiled_csr(graph).csr
    add_dependencies_by_hops(csr, sources, max_hops, dag, scores, context.cancellation.flag)
    return scores


def _by_cost(
    graph: GraphView, csr: Csr, context: Context, sources: Positions, dag: PathDag
) -> Doubles:
    scores, profile = np.zeros(graph.node_count), profiled_csr(graph)
    delta, stop = profile.typical_weight, stop_at(context.cancellation)
    with workspaces(graph).lend() as space:
        source = add_dependencies_by_cost(csr, sources, delta, stop, space, dag, scores)
    if source != NO_CYCLE:
        raise InvalidArgumentError(
            f"the shortest paths from node {graph.projection.describe_node(source)} reach a cycle "
            "that costs nothing, such as an edge of weight 0 followed both ways; "
            "betweenness cannot count them"
        )
    return scores


def _sum_over_sources(
    graph: GraphView,
    sources: Positions,
    dependencies: Callable[[Positions, PathDag], Doubles],
    context: Context,
) -> Doubles:
    """Each node's dependencies, summed over the sources.

    Blocks of sources are added up in order, so the sum rounds alike on any number of threads.
    """
    profile, total = profiled_csr(graph), np.zeros(graph.node_count)
    size = 1 + max(len(sources) // _MAX_BLOCKS, _MIN_WORK_PER_BLOCK // (profile.size + 1))
    step = size * _BLOCKS_PER_THREAD * graph.thread_pool.threads
    scratch = per_thread(partial(new_path_dag, profile.csr))

    def block(start: int, end: int, some: Positions, dag: PathDag) -> Doubles:
        return dependencies(some[start:end], dag)

    for first in range(0, len(sources), step):
        some = sources[first : first + step]
        for scores in context.parallel.for_blocks(
            block, len(some), some, block_size=size, scratch=scratch
        ):
            total += scores
        if not np.isfinite(total).all():
            raise InvalidArgumentError(
                "two nodes have more shortest paths between them than a double can count"
            )
        context.progress(first + len(some), len(sources))
    return total


def _compute(graph: GraphView, params: BetweennessParams, context: Context) -> Result:
    count, sample = graph.node_count, params.sample(graph.node_count)
    if graph.is_weighted:
        dependencies = partial(_by_cost, graph, pruned_csr(graph, len(sample), context), context)
    else:
        dependencies = partial(_by_hops, graph, params.max_hops or count, context)
    scores = _sum_over_sources(graph, sample, dependencies, context)
    if count > 2:
        scores *= params.factor * count / len(sample)
        scores /= (count - 1) * (count - 2) if params.is_normalised else 1
    return score_result(scores, params.nodes)


def _validate(graph: GraphView, params: BetweennessParams, context: Context) -> None:
    if graph.is_weighted and params.max_hops:
        advice = "Ultipa does not say whether it then counts edges or cost; leave one out"
        raise UnsupportedError("max_path_length with edge_schema_property", advice)
    validate_sampling(graph, params, context)


def _more_bytes(graph: GraphView, _params: BetweennessParams) -> int:
    for_nodes = _THREAD_BYTES_PER_NODE * graph.node_count
    for_edges = _THREAD_BYTES_PER_EDGE * graph.projection.edge_count
    for_pruning = _PRUNING_BYTES_PER_EDGE * graph.projection.edge_count if graph.is_weighted else 0
    return graph.thread_pool.threads * (for_nodes + for_edges) + for_pruning


_PAGE = "centrality/betweenness-centrality"
_V4_PARAMETERS = SAMPLE_SIZE, order_by("the score"), LIMIT
_MAX_PATH_LENGTH = Parameter(
    "max_path_length", integer(1), "Leave out pairs more edges apart.", field="max_hops"
)
_NORMALIZED = Parameter(
    "normalized", BOOLEAN, "Divide by (n - 1)(n - 2).", False, field="is_normalised"
)

BETWEENNESS = Algorithm(
    description="How many of the shortest paths between other nodes pass through each node.",
    compute=_compute,
    params=BetweennessParams,
    columns=SCORE_COLUMNS,
    stats=SCORE_STATS,
    validate=_validate,
    bytes_per_node=40,
    bytes_per_edge=24,
    more_bytes=_more_bytes,
    dialects={
        V4: Spelling(
            "betweenness_centrality",
            _V4_PARAMETERS,
            rows=scores_as("centrality"),
            properties={"centrality": pa.float32()},
            page=_PAGE,
        ),
        V5: Spelling(
            "betweenness_centrality",
            (
                EDGE_SCHEMA_PROPERTY,
                impl_type("dijkstra", "spfa"),
                _MAX_PATH_LENGTH,
                *_V4_PARAMETERS,
                RETURN_ID_UUID,
            ),
            rows=scores_as("betweenness_centrality"),
            properties={"betweenness_centrality": pa.float32()},
            fixed={"factor": 2},
            note="Its scores are twice those of the page's formula, as its printed ones are.",
            page=_PAGE,
        ),
        V6: Spelling(
            "betweenness",
            (
                IDS,
                replace(V6_DIRECTION, default="both"),
                _NORMALIZED,
                WEIGHTS,
                V6_SAMPLING_SIZE,
                order_by("score"),
                LIMIT,
            ),
            rows=V6_RANKED_SCORES,
            stats=V6_SCORE_STATS,
            properties=V6_RANKED_PROPERTIES,
            page=_PAGE,
        ),
    },
)
