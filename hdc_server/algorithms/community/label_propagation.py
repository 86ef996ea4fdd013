"""Label propagation. v4 and v5 give labels with their probabilities, and v6 a partition."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.centrality.scores import (
    max_rounds,
)
from hdc_server.algorithms.community.partition import (
    PARTITION_COLUMNS,
    PARTITION_STATS,
    V6_PARTITION_STATS,
    accumulator_bytes,
    partition_result,
)
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V4,
    V5,
    V6,
    Algorithm,
    Arguments,
    Output,
    Spelling,
    require_non_negative_weights,
    summary,
)
from hdc_server.algorithms.framework.parameters import (
    EDGE_WEIGHT_PROPERTY,
    LIMIT,
    NODE_PROPERTY,
    RETURN_ID_UUID,
    Parameter,
    order_by,
)
from hdc_server.algorithms.framework.result import (
    NODES,
    ArrayTable,
    ColumnType,
    Holds,
    Result,
    TableValues,
)
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.options import integer
from hdc_server.formats.strings import as_text
from hdc_server.graphs.node_values import NO_VALUE, NodeValues
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.community.aggregation import renumber
from hdc_server.kernels.community.label_propagation import NO_LABEL, Labelling, propagate_labels
from hdc_server.kernels.community.modularity import total_weight
from hdc_server.kernels.csr import Doubles, Positions

#: Each label is two columns.
_MAX_K = 1000


@dataclass(frozen=True)
class LpaParams:
    max_iterations: int
    k: int = 1
    labels: NodeValues | None = None
    node_weights: NodeValues | None = None
    seed: int = -1


def _node_weights(params: LpaParams) -> Doubles:
    """Each node's voting weight, scaled exactly to at most 1. A null has no vote."""
    if params.node_weights is None:
        return np.empty(0)
    weights, ref = np.nan_to_num(params.node_weights.numbers()), params.node_weights.ref
    if weights.min(initial=0) < 0:
        node = params.node_weights.projection.describe_node(int(np.argmax(weights < 0)))
        raise InvalidArgumentError(f"the weight {ref} of node {node} is negative")
    scaled: Doubles = np.ldexp(weights, -np.frexp(weights.max(initial=0))[1])
    return scaled


def _validate(graph: GraphView, params: LpaParams, context: Context) -> None:
    require_non_negative_weights(graph, params, context)
    _node_weights(params)


def _propagate(
    graph: GraphView, first: Positions, params: LpaParams, context: Context
) -> tuple[Labelling, int]:
    total_weight(graph.out_weights())  # Then no sum of votes overflows.
    return propagate_labels(
        graph.forward,
        first,
        _node_weights(params),
        context.parallel,
        context.progress,
        k=params.k,
        max_rounds=params.max_iterations,
        seed=params.seed,
    )


def _labels(graph: GraphView, params: LpaParams, context: Context) -> Result:
    if params.labels is None:
        first = np.arange(graph.node_count, dtype=np.uint32)
        names = pa.array(graph.projection.node_uuids.at(first))
    else:
        first, names = params.labels.codes()
    nodes = np.flatnonzero(first != NO_VALUE).astype(np.uint32)
    (labels, probabilities, _), _ = _propagate(graph, first, params, context)

    def rows() -> TableValues:
        columns = {"node": nodes, "blank": pa.scalar(None, pa.string())}
        for place in range(params.k):
            codes = labels[nodes, place]
            is_spare = codes == NO_LABEL
            columns[f"label_{place + 1}"] = as_text(names.take(pa.array(codes, mask=is_spare)))
            columns[f"probability_{place + 1}"] = pa.array(
                probabilities[nodes, place], mask=is_spare
            )
        return columns

    def stats() -> TableValues:
        return {"labels": np.count_nonzero(np.bincount(labels[labels != NO_LABEL]))}

    return Result({NODES: ArrayTable(rows)}, stats)


def _partition(graph: GraphView, params: LpaParams, context: Context) -> Result:
    found, rounds = _propagate(graph, np.arange(graph.node_count, dtype=np.uint32), params, context)
    communities = found.labels.ravel()
    renumber(communities)
    return partition_result(communities, rounds=rounds)


def _further_columns(arguments: Arguments) -> dict[str, ColumnType]:
    types = {"label": pa.string(), "probability": pa.float64()}
    places = range(2, arguments["k"] + 1)
    return {f"{name}_{place}": type for place in places for name, type in types.items()}


def _name_properties(arguments: Arguments, name: str) -> dict[str, pa.Field]:
    """The properties to write back. Only those of the labels take the given name."""
    fields = {}
    for place in range(1, arguments["k"] + 1):
        fields[f"label_{place}"] = pa.field(f"{name}_{place}", pa.string())
        fields[f"probability_{place}"] = pa.field(f"probability_{place}", pa.float32())
    return fields


_ROWS = Output(
    {
        "_{id}": "node",
        "label_1": "label_1",
        "probability_1": "probability_1",
        "and so on up to `k`": _further_columns,
    }
)
_V4_SPELLING = Spelling(
    "lpa",
    (
        Parameter(
            "node_label_property",
            NODE_PROPERTY,
            "Each node's first label; unset, its _uuid.",
            field="labels",
        ),
        Parameter(
            "node_weight_property",
            NODE_PROPERTY,
            "The weight of a node's votes; unset, 1.",
            field="node_weights",
        ),
        EDGE_WEIGHT_PROPERTY,
        Parameter("loop_num", integer(1), "The number of rounds.", 5, field="max_iterations"),
        Parameter("k", integer(1, _MAX_K), "The most labels that a node keeps.", 1),
    ),
    rows=_ROWS,
    files={"filename": Output({**_ROWS.columns, "blank": "blank"})},  # Lines end in a comma.
    stats=summary(label_count="labels"),
    properties={"label_1": pa.string()},
    name_properties=_name_properties,
    note='`property: "p"` stores `p_1`, `probability_1`, `p_2` and so on.',
    page="community-detection-and-classification/lpa",
)
_PAGE = "community-detection/label-propagation"

LPA = Algorithm(
    description="Gives each node the labels that are most common among its neighbours.",
    compute=_labels,
    params=LpaParams,
    columns={"node": Holds.NODE, "probability_1": pa.float64()}
    | dict.fromkeys(["label_1", "blank"], pa.string()),
    stats={"labels": pa.int64()},
    validate=_validate,
    bytes_per_node=48,
    bytes_per_edge=24,
    more_bytes=lambda graph, params: (
        48 * params.k * graph.node_count + accumulator_bytes(graph, params)
    ),
    dialects={
        V4: _V4_SPELLING,
        V5: replace(_V4_SPELLING.taking(RETURN_ID_UUID), files=None, page=_PAGE),
    },
)

_SEED = Parameter(
    "seed",
    replace(integer(-(2**63)), description="an integer"),
    "Decides ties; -1 is a seed like any other.",
    -1,
)

V6_LPA = Algorithm(
    description="Puts each node in the community that is most common among its neighbours.",
    compute=_partition,
    params=LpaParams,
    columns=PARTITION_COLUMNS | {"rounds": pa.int64()},
    stats=PARTITION_STATS,
    bytes_per_node=64,
    bytes_per_edge=8,
    more_bytes=accumulator_bytes,
    dialects={
        V6: Spelling(
            "lpa",
            (max_rounds("maxIterations", 100), _SEED, order_by("community"), LIMIT),
            rows=Output(
                {"nodeId": "node", "community": "community", "iterations": "rounds"},
                order_by="community",
            ),
            stats=V6_PARTITION_STATS,
            properties={"community": pa.int64()},
            page=_PAGE,
        )
    },
)
