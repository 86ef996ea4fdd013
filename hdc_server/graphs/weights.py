"""The one place that decides what an edge weighs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.core.enums import Kind, PropertyRef
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.graphs.projection import Projection
from hdc_server.graphs.properties import find_properties

#: The keys of `Projection.edge_values` whose sum is the weight. With none, every edge weighs 1.
Columns = tuple[str, ...]


class BadWeightError(InvalidArgumentError):
    """A weight that an algorithm cannot take. `edge` is the position of the edge that has it."""

    def __init__(self, message: str, edge: int) -> None:
        super().__init__(message)
        self.edge = edge


@dataclass(frozen=True)
class EdgeWeights:
    """A read-only weight for each edge position: finite, or NaN for an edge that is left out.

    `lowest` is the least of them, and `nbytes` is 0 if they share the property's memory.
    """

    values: NDArray[np.float64]
    lowest: float
    nbytes: int

    @cached_property
    def highest(self) -> float:
        return float(np.fmax.reduce(self.values, initial=0))


def weight_columns(
    projection: Projection, refs: Sequence[PropertyRef], *, need_lte: bool = False
) -> Columns:
    """Resolve the properties that a call lists. One that is named twice counts once."""
    found = (find_properties(projection, Kind.EDGE, ref, need_lte=need_lte) for ref in refs)
    return tuple(dict.fromkeys(known.column for each in found for known in each))


def edge_weights(projection: Projection, columns: Columns) -> EdgeWeights:
    """`weigh`, cached on the projection."""
    return projection.cache.get(EdgeWeights, columns, lambda: weigh(projection, columns))


class _MinWeight(float):
    """A number that a projection's cache can hold."""

    nbytes = 0


def min_weight(projection: Projection, columns: Columns) -> float:
    """The least weight, cached without the weights themselves. It raises as `weigh` does."""

    def find() -> _MinWeight:
        weights = weigh_as_stored(projection, columns)
        return _MinWeight(np.fmin.reduce(weights) if len(weights) else np.inf)

    return projection.cache.get(_MinWeight, columns, find) if columns else 1.0


def weigh(projection: Projection, columns: Columns) -> EdgeWeights:
    """Sum, for each edge, those of the columns that it has a value in."""
    if not columns:
        return _frozen(np.ones(projection.edge_count), owned=True)
    first = projection.edge_values[columns[0]]
    total = _as_doubles(projection, first)
    for column in columns[1:]:
        total = _add_present(
            projection, total, _as_doubles(projection, projection.edge_values[column])
        )
    is_shared = len(columns) == 1 and first.type == pa.float64() and not first.null_count
    return _frozen(total, owned=not is_shared)


def weigh_as_stored(projection: Projection, columns: Columns) -> NDArray[Any]:
    """The values of `weigh`, but a lone integer column with no nulls is not copied to doubles."""
    first = projection.edge_values[columns[0]]
    if len(columns) == 1 and pa.types.is_integer(first.type) and not first.null_count:
        return np.asarray(first)
    return weigh(projection, columns).values


def refuse_negative(projection: Projection, columns: Columns, advice: str) -> BadWeightError:
    """The error for weights whose `lowest` is below zero. It names the first such edge."""
    values = weigh(projection, columns).values
    edge = int(np.argmax(values < 0))
    return BadWeightError(
        f"{projection.describe_edge(edge)} has the negative weight {values[edge]:g}; {advice}", edge
    )


def _frozen(values: NDArray[np.float64], *, owned: bool) -> EdgeWeights:
    values.flags.writeable = False
    lowest = float(np.fmin.reduce(values, initial=np.inf))
    return EdgeWeights(values, lowest, values.nbytes if owned else 0)


def _as_doubles(projection: Projection, column: pa.Array) -> NDArray[np.float64]:
    if pa.types.is_decimal(column.type):
        column = column.cast(pa.string()).cast(pa.float64())  # The direct cast rounds twice.
    values: NDArray[np.float64] = column.to_numpy(zero_copy_only=False).astype(float, copy=False)
    if pa.types.is_floating(column.type):
        is_bad = ~np.isfinite(values)
        if column.null_count:
            is_bad &= column.is_valid().to_numpy(zero_copy_only=False)
        _refuse_any(projection, values, is_bad)
    return values


def _add_present(
    projection: Projection, left: NDArray[np.float64], right: NDArray[np.float64]
) -> NDArray[np.float64]:
    with np.errstate(over="ignore"):
        total = left + right
    np.copyto(total, left, where=np.isnan(right))
    np.copyto(total, right, where=np.isnan(left))
    _refuse_any(projection, total, np.isinf(total))
    return total


def _refuse_any(
    projection: Projection, values: NDArray[np.float64], is_bad: NDArray[np.bool_]
) -> None:
    if is_bad.any():
        edge = int(is_bad.argmax())
        weight = "NaN" if np.isnan(values[edge]) else "infinite"
        raise BadWeightError(f"the weight of {projection.describe_edge(edge)} is {weight}", edge)
