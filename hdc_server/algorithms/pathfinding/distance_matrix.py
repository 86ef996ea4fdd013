"""`distance_matrix`, which is ours: the least costs from many sources to many targets."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.blocks import (
    ROW_BYTES,
    SORT_ADVICE,
    block_rows,
    may_not_fit,
    require_room,
    sorted_block,
    within_memory,
)
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    Algorithm,
    Output,
    Spelling,
    Switch,
    require_non_negative_weights,
    summary,
)
from hdc_server.algorithms.framework.parameters import LIMIT, NODE_BY_ID, Parameter, order_by
from hdc_server.algorithms.framework.result import Holds, Result, Table, TableRequest, TableValues
from hdc_server.algorithms.pathfinding.many_sources import Pairs, distance_blocks, reached_blocks
from hdc_server.algorithms.pathfinding.parameters import MAX_COST, SOURCES, TRAVERSAL
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.limits import BATCH_BYTES, Limits
from hdc_server.core.options import FLAG, several
from hdc_server.core.rows import Rows
from hdc_server.graphs.projection import Positions, Projection
from hdc_server.graphs.view import GraphView

#: What a cost takes in a dense row, and about what it takes in a row with two ids.
CELL_BYTES, _PAIR_BYTES = 8, 32
_PAIRS, _DENSE = "pairs", "dense"
_ADVICE = "stream it, write it to a file, or ask for fewer sources at a time"
_COSTS = pa.list_(pa.float64())


@dataclass(frozen=True)
class MatrixParams:
    sources: Sequence[int]
    targets: Sequence[int] | None = None
    max_cost: float = math.inf
    dense: bool = False
    order: str | None = None


def require_matrix(height: int, width: int, cell_bytes: int, limits: Limits, advice: str) -> None:
    """Refuse a matrix that cannot be held whole."""
    what = f"a matrix of {height:,} sources by {width:,} targets"
    require_room(what, height * width * cell_bytes, limits, advice)


@dataclass(frozen=True)
class Matrix:
    """A matrix that is never held: each reader searches for it a block at a time."""

    graph: GraphView
    sources: Positions
    targets: Positions | None
    max_cost: float
    context: Context

    @property
    def width(self) -> int:
        return self.graph.node_count if self.targets is None else len(self.targets)

    def pairs(self) -> Iterator[TableValues]:
        """Only the pairs that are reached. The first block is empty."""
        none = np.empty(0, np.int64)
        yield self._named(Pairs(none, none, np.empty(0)))
        blocks = reached_blocks(self.graph, self.sources, self.context, **self._bounds())
        yield from map(self._named, blocks)

    def dense_rows(self) -> Iterator[TableValues]:
        """A row for each source, as many as fill a batch. The first block is empty."""
        yield {"source": self.sources[:0], "costs": pa.array([], _COSTS)}
        height = max(1, BATCH_BYTES // (CELL_BYTES * max(1, self.width)))
        for first, block in distance_blocks(
            self.graph, self.sources, self.context, **self._bounds()
        ):
            for start in range(0, len(block), height):
                rows = block[start : start + height]
                offsets = np.arange(len(rows) + 1) * self.width
                costs = pa.ListArray.from_arrays(offsets, rows.ravel())
                yield {"source": self.sources[first + start :][: len(rows)], "costs": costs}

    def stats(self) -> TableValues:
        count, highest = 0, 0.0
        for block in self.pairs():
            count, highest = count + len(block["cost"]), block["cost"].max(initial=highest)
        return {"reached": count, "max_distance": highest}

    def _bounds(self) -> dict[str, Any]:
        return {"targets": self.targets, "max_cost": self.max_cost}

    def _named(self, pairs: Pairs) -> TableValues:
        columns = pairs.columns
        targets = columns.astype(np.uint32) if self.targets is None else self.targets[columns]
        return {"source": self.sources[pairs.rows], "target": targets, "cost": pairs.costs}


@dataclass(frozen=True)
class MatrixTable(Table):
    """A `Matrix` as pairs or as dense rows. `advice` ends the error if they cannot all be held."""

    matrix: Matrix
    advice: str = _ADVICE

    def rows(self, projection: Projection, request: TableRequest) -> Rows:
        """Refuse beforehand what has a known size. With a `max_cost`, count pairs as they come."""
        matrix, limits = self.matrix, self.matrix.context.runtime.limits
        height, width, is_sorted = len(matrix.sources), matrix.width, request.order is not None
        if request.table == _DENSE:
            if may_not_fit(request, limits, CELL_BYTES * width):
                height = height if request.limit is None else min(height, request.limit)
                require_matrix(height, width, CELL_BYTES, limits, self.advice)
            blocks = matrix.dense_rows()
            return block_rows(next(blocks), blocks, projection, request)
        pair_bytes, advice = (ROW_BYTES, SORT_ADVICE) if is_sorted else (_PAIR_BYTES, self.advice)
        blocks = matrix.pairs()
        if may_not_fit(request, limits, pair_bytes):
            if matrix.max_cost == math.inf:
                require_matrix(height, width, pair_bytes, limits, advice)
            blocks = within_memory(blocks, limits, advice, pair_bytes)
        empty = next(blocks)
        if is_sorted:
            blocks = iter([sorted_block(empty, blocks, request, limits)])
        return block_rows(empty, blocks, projection, request)


def _validate(graph: GraphView, params: MatrixParams, context: Context) -> None:
    if params.dense and params.order is not None:
        raise InvalidArgumentError("distance_matrix takes 'dense' or 'order', not both")
    require_non_negative_weights(graph, params, context)


def _compute(graph: GraphView, params: MatrixParams, context: Context) -> Result:
    sources = np.asarray(params.sources, np.uint32)
    targets = None if params.targets is None else np.asarray(params.targets, np.uint32)
    matrix = Matrix(graph, sources, targets, params.max_cost, context)
    return Result(dict.fromkeys((_PAIRS, _DENSE), MatrixTable(matrix)), matrix.stats)


_ROWS = Switch(
    "dense",
    {
        False: Output(
            {"source": "source", "target": "target", "cost": "cost"}, order_by="cost", table=_PAIRS
        ),
        True: Output({"source": "source", "costs": "costs"}, table=_DENSE),
    },
)
_TARGETS = Parameter("targets", several(NODE_BY_ID), "Where paths end; unset, every node.")
_DENSE_FLAG = Parameter(
    "dense",
    FLAG,
    "1 gives a row a source, with a cost for each target; infinite if not reached.",
    0,
)
_ORDER = replace(order_by("cost"), description="Sort by cost; unset, by source and then by target.")

DISTANCE_MATRIX = Algorithm(
    description="The least cost from each source to each target. Ultipa has no such algorithm.",
    compute=_compute,
    validate=_validate,
    params=MatrixParams,
    columns={"source": Holds.NODE, "target": Holds.NODE, "cost": pa.float64(), "costs": _COSTS},
    stats={"reached": pa.int64(), "max_distance": pa.float64()},
    dialects={
        dialect: Spelling(
            "distance_matrix",
            (SOURCES, _TARGETS, MAX_COST, *traversal, _DENSE_FLAG, _ORDER, LIMIT),
            rows=_ROWS,
            stats=summary(pairsReached="reached", maxDistance="max_distance"),
            files={"filename": _ROWS},
            stats_on_request=True,
            note="Each pair with a path has a row, in the order of the two lists.",
        )
        for dialect, traversal in TRAVERSAL.items()
    },
)
