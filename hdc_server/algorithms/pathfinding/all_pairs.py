"""v6's `apsp`: the distance from every node to every other that it reaches."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V6,
    Algorithm,
    NoParams,
    Output,
    Spelling,
    summary,
)
from hdc_server.algorithms.framework.parameters import V6_DIRECTION, WEIGHT
from hdc_server.algorithms.framework.result import NODES, Holds, Result, TableValues
from hdc_server.algorithms.pathfinding.distance_matrix import Matrix, MatrixTable
from hdc_server.algorithms.pathfinding.many_sources import distance_sums
from hdc_server.algorithms.pathfinding.parameters import require_summable_weights
from hdc_server.graphs.view import GraphView


class _AllPairs(Matrix):
    """The matrix of all nodes, without its diagonal."""

    def pairs(self) -> Iterator[TableValues]:
        for block in super().pairs():
            are_distinct = block["source"] != block["target"]
            yield {name: values[are_distinct] for name, values in block.items()}

    def stats(self) -> TableValues:
        sums = distance_sums(self.graph, self.sources, self.context)
        count = sums.reached.sum() - len(self.sources)
        return {"reached": count, "max_distance": sums.maximum.max(initial=0)}


def _compute(graph: GraphView, _params: NoParams, context: Context) -> Result:
    matrix = _AllPairs(graph, np.arange(graph.node_count, dtype=np.uint32), None, math.inf, context)
    return Result({NODES: MatrixTable(matrix, "stream it, or ask for its stats")}, matrix.stats)


ALL_PAIRS = Algorithm(
    description="The least cost from every node to every other node that it reaches.",
    compute=_compute,
    validate=require_summable_weights,
    params=NoParams,
    columns={"source": Holds.NODE, "target": Holds.NODE, "cost": pa.float64()},
    stats={"reached": pa.int64(), "max_distance": pa.float64()},
    dialects={
        V6: Spelling(
            "apsp",
            (V6_DIRECTION, WEIGHT),
            rows=Output({"source": "source", "target": "target", "distance": "cost"}),
            stats=summary(pairCount="reached", maxDistance="max_distance"),
            note="Pairs are ordered, so under `both` each comes twice.",
            page="pathfinding/apsp",
        )
    },
)
