"""Degree centrality."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.centrality.scores import (
    SCORE_COLUMNS,
    SCORE_STATS,
    V6_SCORE_STATS,
    score_result,
    scores_as,
)
from hdc_server.algorithms.distributed import for_checking_weights, out_weights, v5_spelling
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V4,
    V5,
    V6,
    Algorithm,
    Arguments,
    Output,
    Spelling,
    summary,
)
from hdc_server.algorithms.framework.parameters import (
    EDGE_SCHEMA_PROPERTY,
    IDS,
    LIMIT,
    UUIDS,
    V5_DIRECTION,
    V6_DIRECTION,
    WEIGHTS,
    Parameter,
    order_by,
)
from hdc_server.algorithms.framework.result import (
    ColumnType,
    Result,
)
from hdc_server.core.enums import Direction, PropertyRef
from hdc_server.core.options import BOOLEAN, one_of
from hdc_server.graphs.view import GraphView
from hdc_server.graphs.weights import Columns, weight_columns
from hdc_server.kernels.centrality.power_iteration import require_finite
from hdc_server.kernels.csr import Doubles, Positions


@dataclass(frozen=True)
class DegreeParams:
    nodes: Positions | None = None
    weight: tuple[PropertyRef, ...] = ()
    is_normalised: bool = False
    base: str = "max"


def _compute(graph: GraphView, params: DegreeParams, context: Context) -> Result:
    @cache
    def totals(direction: Direction, columns: Columns) -> Doubles:
        return out_weights(replace(graph, direction=direction, columns=columns), context)

    def degrees_by(columns: Columns) -> Doubles:
        """Each node's degree, weighted by these columns. Both ways, a loop counts twice."""
        with np.errstate(over="ignore", invalid="ignore"):
            if graph.direction is Direction.BOTH:
                degrees = totals(Direction.OUT, columns) + totals(Direction.IN, columns)
            else:
                degrees = totals(graph.direction, columns)
            if columns:
                require_finite(np.abs(degrees).sum())  # Then the stats are finite too.
        return degrees

    def by_property() -> pa.Array:
        columns = {str(ref): weight_columns(graph.projection, [ref]) for ref in params.weight}
        return pa.StructArray.from_arrays([*map(degrees_by, columns.values())], list(columns))

    scores = degrees = degrees_by(graph.columns)
    if params.is_normalised:
        base = degrees.max(initial=0) if params.base == "max" else graph.node_count - 1
        scores = degrees / base if base > 0 else np.zeros_like(degrees)
    return score_result(
        scores,
        params.nodes,
        degree=degrees,
        in_degree=lambda: totals(Direction.IN, ()).astype(np.int64),
        out_degree=lambda: totals(Direction.OUT, ()).astype(np.int64),
        weightScores=by_property,
    )


def _require_finite_weights(graph: GraphView, _params: DegreeParams, context: Context) -> None:
    for_checking_weights(graph, context).min_weight()


def _weight_scores(arguments: Arguments) -> dict[str, ColumnType]:
    members = {str(ref): pa.float64() for ref in arguments.get("weight", ())}
    return {"weightScores": pa.struct(members)} if members else {}


_PAGE = "centrality/degree-centrality"
_V4_PARAMETERS = IDS, UUIDS, EDGE_SCHEMA_PROPERTY, V5_DIRECTION, order_by("degree"), LIMIT
_V5_SPELLING = Spelling(
    "degree",
    _V4_PARAMETERS,
    rows=scores_as("degree_centrality"),
    properties={"degree_centrality": pa.float64()},
    page=_PAGE,
)
_V6_PARAMETERS = (
    IDS,
    replace(V6_DIRECTION, default="both"),
    Parameter(
        "normalized", BOOLEAN, "Divide each score by the base.", False, field="is_normalised"
    ),
    Parameter(
        "scoreBase", one_of("max", "count"), "The greatest degree, or n - 1.", "max", field="base"
    ),
    WEIGHTS,
    order_by("score"),
    LIMIT,
)
_V6_COLUMNS = {
    "nodeId": "node",
    "degree": "degree",
    "score": "score",
    "inDegree": "in_degree",
    "outDegree": "out_degree",
}

DEGREE = Algorithm(
    description="The number of each node's edges, or their total weight.",
    compute=_compute,
    params=DegreeParams,
    columns=SCORE_COLUMNS
    | {"degree": pa.float64(), "in_degree": pa.int64(), "out_degree": pa.int64()},
    stats=SCORE_STATS,
    validate=_require_finite_weights,
    is_distributable=True,
    bytes_per_node=56,
    bytes_per_edge=32,
    dialects={
        V4: Spelling(
            "degree",
            _V4_PARAMETERS,
            rows=scores_as("degree"),
            stats=summary(total_degree="sum", average_degree="mean"),
            properties={"degree": pa.float64()},
            page=_PAGE,
        ),
        V5: v5_spelling(_V5_SPELLING, _V5_SPELLING),
        V6: Spelling(
            "degree",
            _V6_PARAMETERS,
            rows=Output(
                {**_V6_COLUMNS, "and with a weight, `weightScores`": _weight_scores},
                order_by="score",
            ),
            stats=V6_SCORE_STATS,
            properties=dict.fromkeys(["score", "degree"], pa.float64())
            | dict.fromkeys(["inDegree", "outDegree"], pa.int64()),
            note="`inDegree` and `outDegree` ignore the weight.",
            page=_PAGE,
        ),
    },
)
