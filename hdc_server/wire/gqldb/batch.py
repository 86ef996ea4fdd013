"""The rows of a v6 batch insert, gathered into one Arrow table for each label."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa

from hdc_server.core.cancellable import Check
from hdc_server.core.enums import InsertMode, Kind
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.core.limits import Limits
from hdc_server.core.types import PropertyType
from hdc_server.engine.insert_batch import InsertBatch
from hdc_server.store.catalog import DEFAULT
from hdc_server.store.writes import BatchOutcome, Rejection
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.packing import NUMBERS
from hdc_server.wire.gqldb.unpacking import unpack

_NUMBER_TYPES = {number: PropertyType(name).arrow for name, (number, _) in NUMBERS.items()}
_INSTANTS = frozenset({pb.ZONED_DATETIME, pb.TIMESTAMP})
#: Types that may share a column. Arrow finds the one that holds them all.
_FAMILIES = (
    frozenset(_NUMBER_TYPES) - {pb.BOOL},
    frozenset({pb.STRING, pb.TEXT}),
    frozenset({pb.DATETIME, pb.LOCAL_DATETIME}),
)


@dataclass
class _Property:
    """The values of one property, by row, and the types that they came in."""

    values: dict[int, object] = field(default_factory=dict)
    types: set[pb.ValueType.ValueType] = field(default_factory=set)

    def column(self, name: str, rows: Sequence[int]) -> pa.Array:
        values, types = list(map(self.values.get, rows)), self.types - {pb.NULL}
        if types and types <= _INSTANTS:
            return _timestamps(name, values)
        with suppress(pa.ArrowException, OverflowError, TypeError):
            if len(types) == 1 and (pb.LIST not in types or _are_items_alike(values)):
                return pa.array(values, _NUMBER_TYPES.get(*types))
            if any(types <= family for family in _FAMILIES):
                return pa.array(values)
        raise InvalidArgumentError(f"no one type holds the values of the property {brief(name)}")


def _are_items_alike(lists: list[object]) -> bool:
    """Arrow would take `True` for 1.0 beside a float, and 5 for a day of 1970 beside a date."""
    types = {
        (type(item), isinstance(item, datetime) and item.tzinfo is not None)
        for items in lists
        if isinstance(items, list)
        for item in items
        if item is not None
    }
    return len(types) <= 1 or all(each in (int, float, Decimal) for each, _ in types)


def _timestamps(name: str, datetimes: list[object]) -> pa.Array:
    if any(isinstance(value, datetime) and value.microsecond for value in datetimes):
        raise UnsupportedError(
            f"a zoned datetime with a fraction of a second (property {brief(name)})",
            "it would be stored as a timestamp, which has whole seconds",
        )
    return pa.array(datetimes, PropertyType("timestamp").arrow)


@dataclass
class _Group:
    rows: list[int] = field(default_factory=list)
    properties: dict[str, _Property] = field(default_factory=lambda: defaultdict(_Property))


class Batch:
    """The rows of one insert request.

    `keys` holds each row's `_id`, or its `_from` and `_to`.
    """

    def __init__(self, kind: Kind, mode: InsertMode, limits: Limits) -> None:
        self.kind = kind
        self.mode = mode
        self.keys: dict[str, list[str]] = {}
        self._limits = limits
        self._groups: dict[tuple[str, ...], _Group] = defaultdict(_Group)

    def add(self, row: int, label: str, properties: Sequence[pb.NamedValue]) -> None:
        group_key: tuple[str, ...] = (label or DEFAULT,)
        if self.mode is InsertMode.UPSERT:
            # An upsert keeps what a row leaves out, so it must not be given a null for it.
            group_key += tuple(sorted(named.name for named in properties))
        group = self._groups[group_key]
        group.rows.append(row)
        for named in properties:
            name, value = named.name, named.value
            gathered = group.properties[name]
            gathered.values[row] = unpack(name, value, self._limits, row)
            gathered.types.add(value.type)

    def parts(self, check: Check) -> list[InsertBatch]:
        keys = pa.table({name: pa.array(ids, pa.string()) for name, ids in self.keys.items()})
        parts = []
        for (label, *_), group in self._groups.items():
            table = keys.take(group.rows)
            for name, gathered in sorted(group.properties.items()):
                check()
                if name in self.keys:
                    raise InvalidArgumentError(f"{name} is given among the properties")
                table = table.append_column(name, gathered.column(name, group.rows))
            parts.append(InsertBatch(self.kind, label, table, self.mode))
        return parts

    def rejected(self, outcomes: Sequence[BatchOutcome]) -> dict[int, Rejection]:
        """By row of the batch, given the outcomes of its `parts`."""
        return {
            group.rows[index]: rejection
            for group, outcome in zip(self._groups.values(), outcomes, strict=True)
            for index, rejection in outcome.rejected.items()
        }

    def ids(self, outcomes: Sequence[BatchOutcome]) -> list[str]:
        """Of the stored rows, in the batch's order. An edge's id is its uuid, as text."""
        if not outcomes:
            return []
        parts = [o.uuids.cast(pa.string()) if o.ids is None else o.ids for o in outcomes]
        order = np.argsort(np.concatenate([group.rows for group in self._groups.values()]))
        return list(pa.concat_arrays(parts).take(order).drop_null().to_pylist())
