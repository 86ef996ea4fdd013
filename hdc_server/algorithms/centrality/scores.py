"""The table, stats, outputs and parameters of every algorithm that gives each node a score."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.algorithms.framework.declaration import Output, summary
from hdc_server.algorithms.framework.parameters import Parameter
from hdc_server.algorithms.framework.result import (
    NODES,
    Holds,
    Result,
    TableValues,
    chosen_nodes,
    per_node,
)
from hdc_server.core.options import NON_NEGATIVE_NUMBER, integer, number
from hdc_server.kernels.csr import Doubles, Positions

#: `rank` is 1 for the highest score. Ties get different ranks, by node.
SCORE_COLUMNS = {"node": Holds.NODE, "score": pa.float64(), "rank": pa.int64()}
SCORE_STATS = {"count": pa.int64()} | dict.fromkeys(["min", "max", "mean", "sum"], pa.float64())

V6_SCORES = Output({"nodeId": "node", "score": "score"}, order_by="score")
V6_RANKED_SCORES = Output({**V6_SCORES.columns, "rank": "rank"}, order_by="score")
V6_RANKED_PROPERTIES = {"score": pa.float64(), "rank": pa.int64()}
V6_SCORE_STATS = summary(nodeCount="count", minScore="min", maxScore="max", avgScore="mean")

FRACTION = number("a number between 0 and 1", lambda value: 0 < value < 1)


def scores_as(name: str) -> Output:
    """The rows of v4 and v5: the node, and its score under this name."""
    return Output({"_{id}": "node", name: "score"}, order_by="score")


def max_rounds(name: str, default: int) -> Parameter:
    return Parameter(name, integer(1), "The most rounds.", default, field="max_iterations")


def v6_stop_rule(max_iterations: int, tolerance: float) -> tuple[Parameter, Parameter]:
    meaning = "Stop once every score changes by less than this."
    return (
        max_rounds("maxIterations", max_iterations),
        Parameter("tolerance", NON_NEGATIVE_NUMBER, meaning, tolerance),
    )


def v5_stop_rule(measure: str, tolerance: float) -> tuple[Parameter, Parameter]:
    """That of v4 too. `measure` says how the changes of all nodes are put together."""
    meaning = f"Stop once the {measure} of the scores' changes is less than this."
    return max_rounds("max_loop_num", 20), Parameter("tolerance", FRACTION, meaning, tolerance)


def score_result(scores: Doubles, nodes: Positions | None = None, **columns: object) -> Result:
    """A score for every node, and further columns. Ranks and stats are among `nodes`, if any."""

    def ranks() -> NDArray[np.int64]:
        places, among = np.zeros(len(scores), np.int64), chosen_nodes(nodes, len(scores))
        places[among[np.argsort(-scores[among], kind="stable")]] = np.arange(1, len(among) + 1)
        return places

    table = per_node(len(scores), score=scores, rank=ranks, **columns)
    return Result({NODES: table}, lambda: score_stats(scores[chosen_nodes(nodes, len(scores))]))


def score_stats(scores: Doubles) -> TableValues:
    """The `SCORE_STATS` of some scores. All are 0 if there is no score."""
    some = scores if len(scores) else np.zeros(1)
    figures = len(scores), some.min(), some.max(), some.mean(), some.sum()
    return dict(zip(SCORE_STATS, figures, strict=True))
