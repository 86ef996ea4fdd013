"""`khop_all` of v4 and v5: the size of each node's k-hop neighbourhood, and aggregates over it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.algorithms.framework.blocks import block_rows
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V4,
    V5,
    Algorithm,
    Arguments,
    Output,
    Spelling,
)
from hdc_server.algorithms.framework.parameters import (
    IDS,
    LIMIT,
    NODE_PROPERTY,
    RETURN_ID_UUID,
    UUIDS,
    V5_DIRECTION,
    Parameter,
)
from hdc_server.algorithms.framework.result import (
    NODES,
    ArrayTable,
    ColumnType,
    Holds,
    Result,
    Table,
    TableRequest,
    TableValues,
    chosen_nodes,
)
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.options import FLAG, integer, one_of, several
from hdc_server.core.rows import Rows
from hdc_server.graphs.node_values import NodeValues
from hdc_server.graphs.projection import Projection
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Doubles, Positions
from hdc_server.kernels.pathfinding import neighbourhoods as kernels
from hdc_server.kernels.runtime.parallel import bounds_by_work

_OPERATIONS = {
    "max": kernels.MAXIMUM,
    "min": kernels.MINIMUM,
    "mean": kernels.MEAN,
    "sum": kernels.SUM,
    "var": kernels.VARIANCE,
    "dev": kernels.DEVIATION,
}
_PAIRS, _COUNTS = "pairs", "counts"
_MAX_BLOCKS = 256
_PAIRS_PER_BLOCK = 1 << 20


@dataclass(frozen=True)
class NeighbourhoodParams:
    min_hops: int
    max_hops: int
    has_source: bool
    properties: Sequence[NodeValues] = ()
    operations: Sequence[str] = ()
    nodes: Positions | None = None
    limit: int | None = None


def _compute(graph: GraphView, params: NeighbourhoodParams, context: Context) -> Result:
    sources = chosen_nodes(params.nodes, graph.node_count)[: params.limit]
    hops = kernels.Hops(params.min_hops, params.max_hops, params.has_source)
    counts, aggregates = _aggregate(graph, sources, hops, params.properties, context)
    columns = {}
    for index, name in enumerate(_column_names(params.operations)):
        columns[name] = aggregates[:, index, _OPERATIONS[params.operations[index]]]
        if not np.isfinite(columns[name]).all():
            what = f"the {params.operations[index]} of {params.properties[index].ref}"
            raise InvalidArgumentError(f"{what} overflows a double")
    figures = partial(_as_texts, [*columns.values(), counts])
    table = {
        "node": sources,
        "count": counts,
        "texts": figures,
        "value": lambda: pc.binary_join_element_wise(pc.binary_join(figures(), ","), ",", ""),
        **columns,
    }
    pairs = _PairTable(graph, sources, hops, counts, context)
    stored = ArrayTable(lambda: {"node": sources, "value": counts.astype(float)})
    return Result({NODES: ArrayTable(lambda: table), _COUNTS: stored, _PAIRS: pairs})


def _aggregate(
    graph: GraphView,
    sources: Positions,
    hops: kernels.Hops,
    properties: Sequence[NodeValues],
    context: Context,
) -> tuple[NDArray[np.int64], Doubles]:
    """The count for each source, and its aggregates by property and operation."""
    values = np.array([each.numbers() for each in properties], float)
    values = values.reshape(len(properties), graph.node_count)
    counts = np.zeros(len(sources), np.int64)
    aggregates = np.zeros((len(sources), len(values), kernels.AGGREGATES))
    csr, cancelled = graph.forward, context.cancellation.flag

    def fill(start: int, end: int, queue: kernels.Queue) -> None:
        out = counts[start:end], aggregates[start:end]
        kernels.aggregate_neighbours(csr, sources[start:end], hops, values, *out, cancelled, queue)
        context.progress(end, len(sources))

    context.parallel.for_blocks(
        fill,
        len(sources),
        block_size=1 + len(sources) // _MAX_BLOCKS,
        scratch=partial(kernels.new_queue, graph.node_count),
    )
    return counts, aggregates


@dataclass(frozen=True)
class _PairTable(Table):
    """Each source beside each of its neighbours, which are found again a block at a time."""

    graph: GraphView
    sources: Positions
    hops: kernels.Hops
    counts: NDArray[np.int64]
    context: Context

    def rows(self, projection: Projection, request: TableRequest) -> Rows:
        """`nodes` and `limit` have already chosen the sources."""
        empty = dict.fromkeys(["node", "neighbour"], self.sources[:0])
        return block_rows(
            empty, self._blocks(), projection, replace(request, nodes=None, limit=None)
        )

    def _blocks(self) -> Iterator[TableValues]:
        csr, queue = self.graph.forward, kernels.new_queue(self.graph.node_count)
        cancellation, offsets = self.context.cancellation, np.append(0, self.counts.cumsum())
        for start, end in pairwise(bounds_by_work(offsets, _PAIRS_PER_BLOCK)):
            sources, out = self.sources[start:end], np.empty(offsets[end] - offsets[start], "u4")
            kernels.list_neighbours(csr, sources, self.hops, out, cancellation.flag, queue)
            cancellation.check()
            yield {"node": sources.repeat(self.counts[start:end]), "neighbour": out}


def _as_texts(columns: Sequence[NDArray[np.number]]) -> pa.Array:
    """For each row, a list of its numbers with six decimals."""
    texts = np.char.mod("%f", np.column_stack(columns).ravel())
    offsets = np.arange(0, len(texts) + 1, len(columns))
    return pa.ListArray.from_arrays(offsets, pa.array(texts.tolist(), pa.string()))


def _column_names(operations: Sequence[str]) -> list[str]:
    """A repeated operation gets a number.

    >>> _column_names(["sum", "mean", "mean"])
    ['sum', 'mean', 'mean1']
    """
    names, uses = [], Counter[str]()
    for operation in operations:
        names.append(f"{operation}{uses[operation] or ''}")
        uses[operation] += 1
    return names


def _aggregate_columns(arguments: Arguments) -> dict[str, ColumnType]:
    return dict.fromkeys(_column_names(arguments.get("operations", ())), pa.float64())


def _v5_properties(arguments: Arguments, name: str) -> dict[str, pa.Field]:
    names = {each: each for each in _aggregate_columns(arguments)} | {"count": name}
    return {column: pa.field(named, pa.float64()) for column, named in names.items()}


def _validate(_graph: GraphView, params: NeighbourhoodParams, _context: Context) -> None:
    if params.min_hops > params.max_hops:
        raise InvalidArgumentError(f"k_start {params.min_hops} is above k_end {params.max_hops}")
    if len(params.properties) != len(params.operations):
        raise InvalidArgumentError(
            f"khop_all needs an aggregate_opt for each node_property, but got "
            f"{len(params.operations)} for {len(params.properties)}"
        )
    for each in params.properties:
        each.numbers()


_PARAMETERS = (
    IDS,
    UUIDS,
    Parameter("k_start", integer(1), "The least distance, in edges.", 1, field="min_hops"),
    Parameter("k_end", integer(1), "The greatest distance.", 1, field="max_hops"),
    V5_DIRECTION,
    Parameter("node_property", several(NODE_PROPERTY), "What to aggregate.", field="properties"),
    Parameter(
        "aggregate_opt",
        several(one_of(*_OPERATIONS)),
        "The aggregate of each property.",
        field="operations",
    ),
    Parameter("src_include", FLAG, "1 makes a node its own neighbour.", 0, field="has_source"),
    replace(LIMIT, description="The most nodes to search from; -1 is all."),
)
_NEIGHBOURS = Output({"_{id}": "node", "neighbour_{id}": "neighbour"}, table=_PAIRS)
_V5_ROWS = Output(
    {"_{id}": "node", "one for each `aggregate_opt`": _aggregate_columns, "count": "count"}
)

KHOP_ALL = Algorithm(
    description="Counts the nodes within a range of hops from each node, and aggregates over them.",
    compute=_compute,
    validate=_validate,
    params=NeighbourhoodParams,
    columns={
        "node": Holds.NODE,
        "neighbour": Holds.NODE,
        "count": pa.int64(),
        "texts": pa.list_(pa.string()),
        "value": Holds.PROPERTY,  # Text in the rows, and the count as a property.
    },
    bytes_per_node=48,
    bytes_per_edge=8,
    more_bytes=lambda graph, params: (
        graph.node_count * (64 * len(params.properties) + 5 * graph.thread_pool.threads)
    ),
    dialects={
        V4: Spelling(
            "khop_all",
            _PARAMETERS,
            rows=Output({"_{id}": "node", "value": "value"}),
            files={
                "filename": Output({"_{id}": "node", "value": "texts"}),
                "filename_ids": _NEIGHBOURS,
            },
            properties={"value": pa.float64()},
            property_table=_COUNTS,
            note="`value` is text: the aggregates and then the count, each followed by a comma.",
            page="connectivity-and-compactness/khop-all",
        ),
        V5: Spelling(
            "khop_all",
            (*_PARAMETERS, RETURN_ID_UUID),
            rows=_V5_ROWS,
            files={
                "filename": _V5_ROWS,
                "filename_ids": replace(_NEIGHBOURS, header=("_{id}", "_{id}")),
            },
            properties={"count": pa.float64()},
            name_properties=_v5_properties,
            note="`db` also stores each aggregate, under its column's name.",
            page="connectivity-compactness/k-hop-all",
        ),
    },
)
