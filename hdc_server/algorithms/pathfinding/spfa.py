"""`spfa` of v6, which takes negative weights and also gives each node's predecessor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import V6, Algorithm, Output, Spelling, summary
from hdc_server.algorithms.framework.parameters import V6_DIRECTION, WEIGHT
from hdc_server.algorithms.framework.result import (
    NODES,
    STATS,
    ArrayTable,
    Holds,
    Result,
    TableValues,
)
from hdc_server.algorithms.pathfinding.parameters import SOURCE
from hdc_server.algorithms.pathfinding.single_source.distances import Costs
from hdc_server.algorithms.pathfinding.single_source.search import (
    Method,
    NegativeCycleError,
    Search,
)
from hdc_server.graphs.view import GraphView

_EXACT_WHOLE_NUMBERS = 2**53


@dataclass(frozen=True)
class SpfaParams:
    source: int


def _validate(graph: GraphView, params: SpfaParams, context: Context) -> None:
    Search(graph, params.source, context).check(Method.SPFA)


def _compute(graph: GraphView, params: SpfaParams, context: Context) -> Result:
    search = Search(graph, params.source, context)
    try:
        distances, predecessors = search.tree()
    except NegativeCycleError:
        if context.tables != {STATS}:
            raise
        unknown = pa.scalar(None, pa.int64())
        return Result(
            {}, lambda: {"reached": search.count_reachable(), "max_cost": unknown, "has_cycle": 1}
        )
    cost_type = _cost_type(graph, distances.costs)

    def tree() -> TableValues:
        nodes, costs = distances.reached()
        before = pa.array(predecessors[nodes], mask=nodes == params.source)
        return {"node": nodes, "cost": costs.astype(cost_type, copy=False), "predecessor": before}

    def stats() -> TableValues:
        reached, greatest = distances.summary()
        return {"reached": reached, "max_cost": cost_type(greatest), "has_cycle": 0}

    return Result({NODES: ArrayTable(tree)}, stats)


def _cost_type(graph: GraphView, costs: Costs) -> type[np.int64 | np.float64]:
    """The manual's distances are integers. We keep to that as far as nothing is lost by it."""
    types = (graph.projection.edge_values[column].type for column in graph.columns)
    is_whole = all(map(pa.types.is_integer, types)) and np.abs(costs).max() < _EXACT_WHOLE_NUMBERS
    return np.int64 if is_whole else np.float64


SPFA = Algorithm(
    description="Least costs from one source, where weights may be negative.",
    compute=_compute,
    validate=_validate,
    params=SpfaParams,
    columns={"node": Holds.NODE, "cost": Holds.NUMBER, "predecessor": Holds.NODE},
    stats={"reached": pa.int64(), "max_cost": Holds.NUMBER, "has_cycle": pa.int64()},
    dialects={
        V6: Spelling(
            "spfa",
            (SOURCE, V6_DIRECTION, WEIGHT),
            rows=Output({"nodeId": "node", "distance": "cost", "predecessor": "predecessor"}),
            stats=summary(
                nodeCount="reached", maxDistance="max_cost", hasNegativeCycle="has_cycle"
            ),
            note="The source has a row.",
        )
    },
)
