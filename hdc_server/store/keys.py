"""What constraints add to an insert: edges found by their key, and rejections row by row."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.cancellable import checked
from hdc_server.core.constraints import ConstraintType
from hdc_server.core.enums import InsertMode
from hdc_server.store.catalog import Graph
from hdc_server.store.constraints import (
    ResolvedConstraint,
    describe_missing,
    describe_repeat,
    family,
)
from hdc_server.store.sql import without_zone
from hdc_server.store.staging import Reason, StagedBatch
from hdc_server.store.transaction import Snapshot

#: An element's values by column.
Values = Mapping[str, object]
#: A stored element's uuid or, for a new one, the complement (~) of its first row's number.
Element = int


def identify_edges(snapshot: Snapshot, graph: Graph, staged: StagedBatch) -> None:
    """Give each row the uuid of the edge that has its EDGE KEY. A row's own uuid goes first.

    Rows with the same new key get the same new uuid, and one with no key gets none.
    """
    assert graph.edge_key is not None
    resolved, given = ResolvedConstraint(graph, graph.edge_key), staged.column("uuid", pa.uint64())
    rows = {"row": np.arange(staged.count), "own": given, **_staged_columns(staged, resolved)}
    names = ", ".join(resolved.key_names)
    first_new = max(graph.next_edge_uuid, (pc.max(given).as_py() or 0) + 1)
    sql = f"""
        WITH keyed AS (SELECT row, own, {resolved.has_key} AS has_key, {resolved.key} FROM given),
        matched AS (
            SELECT row, own, has_key, uuid, min(row) OVER (PARTITION BY {names}) AS leader
            FROM keyed LEFT JOIN (SELECT uuid, {resolved.key} {resolved.rows}) USING ({names})
        )
        SELECT coalesce(own, uuid, CASE WHEN has_key THEN ({first_new - 1} + rank)::UBIGINT END)
        FROM (SELECT *, dense_rank() OVER (ORDER BY uuid IS NOT NULL, leader) AS rank FROM matched)
        ORDER BY row
    """
    staged.columns["uuid"] = snapshot.cursor.table(sql, given=pa.table(rows))[0].combine_chunks()
    staged.edge_key = {
        name: pc.coalesce(*(rows[known.column] for known in found))
        for name, found in resolved.properties.items()
    }


def _staged_columns(staged: StagedBatch, resolved: ResolvedConstraint) -> dict[str, pa.Array]:
    return {
        column: staged.column(column, without_zone(pa.nulls(0, known.type.arrow)).type)
        for column, known in resolved.columns.items()
    }


def reject_violations(
    snapshot: Snapshot,
    graph: Graph,
    staged: StagedBatch,
    stored: pa.ChunkedArray,
    leaders: NDArray[np.int64],
    mode: InsertMode,
) -> None:
    """Reject each row that would break a constraint, given the accepted rows before it.

    `stored` has the uuid of the element that each row names, if it exists, and `leaders` the first
    row that names the same.
    """
    schema_ids = np.asarray(staged.columns["schema"])
    present = set(np.unique(schema_ids).tolist())
    resolved = (ResolvedConstraint(graph, constraint) for constraint in graph.constraints)
    rules = [_Rule(each) for each in resolved if each.ids & present]
    if not rules:
        return
    columns = {c: a for rule in rules for c, a in _staged_columns(staged, rule.resolved).items()}
    arriving = pa.table({"uuid": stored, **columns})
    select = f"SELECT {', '.join(arriving.column_names)} FROM {graph.table(staged.kind)}"
    named = snapshot.cursor.table(f"{select} WHERE uuid IN (SELECT uuid FROM a)", a=arriving)
    for rule in rules:
        rule.load_holders(snapshot, pa.concat_tables([arriving, named.cast(arriving.schema)]))
    state: dict[Element, Values] = {values["uuid"]: values for values in named.to_pylist()}

    def describe(element: Element) -> str:
        """The message, made without SQL: a batch that is sent twice needs one for every row."""
        kind = staged.kind
        return (
            f"the {kind} of row {~element}" if element < 0 else f"the {kind} with _uuid {element}"
        )

    for row, values in enumerate(checked(arriving.to_pylist(), snapshot.cursor.cancellation.check)):
        if row in staged.rejected:
            continue
        element = ~int(leaders[row]) if values["uuid"] is None else values["uuid"]
        before = state.get(element, {})
        if mode is InsertMode.UPSERT:
            values |= {c: v for c, v in before.items() if not staged.gives(row, c)}
        own = [rule for rule in rules if schema_ids[row] in rule.resolved.ids]
        for rule in own:
            if rejection := rule.rejection(element, values, describe):
                staged.reject(row, *rejection)
                break
        else:
            state[element] = values
            for rule in own:
                rule.holders.pop(rule.key(before), None)
                rule.holders[rule.key(values)] = element


@dataclass
class _Rule:
    """One constraint, and which element holds each key that the batch may also use."""

    resolved: ResolvedConstraint
    holders: dict[Hashable, Element] = field(default_factory=dict)

    def load_holders(self, snapshot: Snapshot, candidates: pa.Table) -> None:
        """Read the stored elements that may have the same key as one of the candidates."""
        resolved = self.resolved
        if resolved.constraint.type.forbids_repeats and all(resolved.properties.values()):
            among = " AND ".join(
                f"({' OR '.join(f'{part} IN (SELECT {part} FROM candidates)' for part in parts)})"
                for parts in resolved.key_parts
            )
            sql = f"SELECT uuid, {', '.join(resolved.columns)} {resolved.rows} AND {among}"
            rivals = snapshot.cursor.table(sql, candidates=candidates).to_pylist()
            self.holders = {self.key(values): values["uuid"] for values in rivals}

    def key(self, values: Values) -> tuple[tuple[str, Hashable] | None, ...]:
        """For each property, its family and its value; None if it is null."""
        return tuple(
            next(((kin, _hashable(values[c])) for c, kin in own if values.get(c) is not None), None)
            for own in self._families
        )

    def rejection(
        self, element: Element, values: Values, describe: Callable[[Element], str]
    ) -> tuple[Reason, str] | None:
        constraint, key = self.resolved.constraint, self.key(values)
        if None in key:
            if not constraint.type.forbids_nulls:
                return None
            name = constraint.properties[key.index(None)]
            return Reason.MISSING_VALUE, describe_missing(constraint, describe(element), name)
        holder = self.holders.get(key, element)
        if holder == element or not constraint.type.forbids_repeats:
            return None
        is_key = constraint.type is not ConstraintType.UNIQUE
        both = f"{describe(holder)} and {describe(element)}"
        message = describe_repeat(constraint, both, [part[1] for part in key if part])
        return Reason.REPEATED_KEY if is_key else Reason.REPEATED_VALUE, message

    @cached_property
    def _families(self) -> list[list[tuple[str, str]]]:
        properties = self.resolved.properties.values()
        return [[(known.column, family(known)) for known in found] for found in properties]


def _hashable(value: object) -> Hashable:
    """As in the check of stored elements, NaN equals NaN, and a fraction is its shortest digits."""
    if isinstance(value, list):
        return tuple(map(_hashable, value))
    if isinstance(value, float) and not value.is_integer():
        return "NaN" if math.isnan(value) else Decimal(repr(value))
    return value
