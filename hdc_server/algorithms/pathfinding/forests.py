"""`nearest_source` and `shortest_path_tree`, which are ours. Each is one shortest-path forest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import V6, Algorithm, Output, Spelling, summary
from hdc_server.algorithms.framework.parameters import IDS, LIMIT, Parameter, order_by
from hdc_server.algorithms.framework.result import NODES, ArrayTable, Holds, Result, TableValues
from hdc_server.algorithms.pathfinding.many_sources import NO_NODE, shortest_path_forest
from hdc_server.algorithms.pathfinding.parameters import MAX_COST, SOURCE, SOURCES, TRAVERSAL
from hdc_server.core.enums import Dialect
from hdc_server.graphs.view import GraphView


@dataclass(frozen=True)
class ForestParams:
    sources: int | Sequence[int]
    max_cost: float = math.inf


def _compute(graph: GraphView, params: ForestParams, context: Context) -> Result:
    roots = np.array(params.sources, np.uint32, ndmin=1)
    forest = shortest_path_forest(graph, roots, context, max_cost=params.max_cost)
    columns = {
        "node": forest.nodes,
        "cost": forest.costs,
        "source": lambda: roots[forest.origins],
        "predecessor": lambda: pa.array(forest.predecessors, mask=forest.predecessors == NO_NODE),
    }

    def stats() -> TableValues:
        return {"reached": len(forest.nodes), "max_distance": forest.costs.max(initial=0)}

    return Result({NODES: ArrayTable(lambda: columns)}, stats)


def _spellings(
    name: str, start: Parameter, columns: Sequence[str], note: str
) -> dict[Dialect, Spelling]:
    """The spellings of v5 and v6.

    Only v6 writes properties: v5 would give the nodes that are not reached a cost of 0.
    """
    rows = Output({column: column for column in columns}, order_by="cost")
    stored = {"cost": pa.float64()} | {c: pa.string() for c in columns if c not in ("node", "cost")}
    return {
        dialect: Spelling(
            name,
            (start, MAX_COST, *traversal, IDS, order_by("cost"), LIMIT),
            rows=rows,
            stats=summary(nodesReached="reached", maxDistance="max_distance"),
            files={"filename": rows},
            properties=stored if dialect is V6 else {},
            note=note,
        )
        for dialect, traversal in TRAVERSAL.items()
    }


NEAREST_SOURCE = Algorithm(
    description="The nearest source of each node that is reached. Ultipa has no such algorithm.",
    compute=_compute,
    params=ForestParams,
    columns={
        "node": Holds.NODE,
        "source": Holds.NODE,
        "cost": pa.float64(),
        "predecessor": Holds.NODE,
    },
    stats={"reached": pa.int64(), "max_distance": pa.float64()},
    dialects=_spellings(
        "nearest_source",
        SOURCES,
        ("node", "source", "cost"),
        "Among equally near sources, the first listed wins.",
    ),
)

SHORTEST_PATH_TREE = replace(
    NEAREST_SOURCE,
    description="Each node's predecessor on one shortest path. Ultipa has no such algorithm.",
    dialects=_spellings(
        "shortest_path_tree",
        replace(SOURCE, field="sources"),
        ("node", "cost", "predecessor"),
        "The source's is null. Among tied predecessors, the choice is the same on every run.",
    ),
)
