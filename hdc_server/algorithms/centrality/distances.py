"""What closeness, harmonic and graph centrality share: sums of distances, and their spellings."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.centrality.sampling import SAMPLE_SIZE, Sampling
from hdc_server.algorithms.centrality.scores import scores_as
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import V4, V5, Spelling
from hdc_server.algorithms.framework.parameters import (
    EDGE_SCHEMA_PROPERTY,
    IDS,
    LIMIT,
    RETURN_ID_UUID,
    UUIDS,
    V5_DIRECTION,
    V6_DIRECTION,
    WEIGHTS,
    order_by,
)
from hdc_server.algorithms.framework.result import chosen_nodes
from hdc_server.algorithms.pathfinding.many_sources import Sums, distance_blocks, distance_sums
from hdc_server.algorithms.pathfinding.parameters import impl_type
from hdc_server.core.enums import Dialect
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.centrality.power_iteration import require_finite
from hdc_server.kernels.csr import Doubles, Positions

#: For the sums and the CSR. The searches themselves choose a method that the budget has room for.
BYTES_PER_NODE, BYTES_PER_EDGE = 160, 24

V6_PARAMETERS = IDS, replace(V6_DIRECTION, default="both"), WEIGHTS


@dataclass(frozen=True)
class DistanceParams(Sampling):
    nodes: Positions | None = None
    is_normalised: bool = False
    impl_type: str = ""


@dataclass(frozen=True)
class Reach:
    """For each node, figures of its distances to the other nodes that it reaches."""

    count: Doubles
    total: Doubles
    inverse_total: Doubles
    maximum: Doubles


def measure_reach(graph: GraphView, params: DistanceParams, context: Context) -> Reach:
    """Each node's `Reach`, which is 0 outside `params.nodes`.

    Only a call for all nodes is estimated from a sample.
    """
    count = graph.node_count
    sources, sample = chosen_nodes(params.nodes, count), params.sample(count)
    if len(sample) < len(sources) == count:
        return _estimate(graph, sample, context)
    figures = np.zeros((len(Sums._fields), count))
    figures[:, sources] = distance_sums(graph, sources, context)
    figures[0, sources] -= 1  # Each source reaches itself.
    return Reach(*figures)


def _estimate(graph: GraphView, sample: Positions, context: Context) -> Reach:
    """From the distances to the sample alone (Eppstein and Wang, 2001), scaled up to all nodes."""
    count, total, inverse_total, maximum = figures = np.zeros((4, graph.node_count))
    for _, block in distance_blocks(graph.reversed(), sample, context):
        for row in block:
            is_reached = row < np.inf
            distances = np.where(is_reached, row, 0)
            count += is_reached
            with np.errstate(over="ignore"):
                total += distances
                inverse_total += np.divide(1, row, out=np.zeros_like(row), where=row > 0)
            np.maximum(maximum, distances, out=maximum)
    count[sample] -= 1
    with np.errstate(over="ignore"):
        figures[:3] *= graph.node_count / len(sample)
    return Reach(*figures)


def ratio(numerators: Doubles | float, denominators: Doubles) -> Doubles:
    """The quotients, with 0 where the denominator is 0. It raises if they or their sum overflow."""
    scores = np.zeros_like(require_finite(denominators))
    with np.errstate(over="ignore"):
        np.divide(numerators, denominators, out=scores, where=denominators > 0)
        require_finite(scores.sum())
    return scores


def older_spellings(name: str, note: str = "") -> dict[Dialect, Spelling]:
    """The spellings of v4 and v5, which differ between the three algorithms only in name."""
    parameters = IDS, UUIDS, V5_DIRECTION, SAMPLE_SIZE, order_by("the score"), LIMIT
    methods = impl_type("beta", "dijkstra", "delta_stepping", "spfa")
    by_dialect = {
        V4: ("centrality", parameters),
        V5: (name, (*parameters, EDGE_SCHEMA_PROPERTY, methods, RETURN_ID_UUID)),
    }
    return {
        dialect: Spelling(
            name,
            taken,
            rows=scores_as(column),
            properties={column: pa.float32()},
            note=note,
            page=f"centrality/{name.replace('_', '-')}",
        )
        for dialect, (column, taken) in by_dialect.items()
    }
