"""Checks stored elements against their graph's constraints.

A write notes what it touched, and `check_written` runs when its statement ends. So a statement may
pass through a state that breaks a constraint, as when it swaps two unique values.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from hdc_server.core.constraints import Constraint
from hdc_server.core.enums import Kind
from hdc_server.core.errors import (
    AlreadyExistsError,
    FailedPreconditionError,
    HdcError,
    InvalidArgumentError,
    brief,
)
from hdc_server.core.types import INTEGERS, NUMBERS
from hdc_server.store.catalog import Graph, Property, Schema
from hdc_server.store.sql import sql_type
from hdc_server.store.transaction import Snapshot, Transaction


@dataclass(frozen=True)
class ResolvedConstraint:
    """A constraint, with the schemas and columns that its names stand for in `graph`.

    A property has a column in each schema, and their types may differ. Values can be equal only
    within one `family` of types, so a key has one SQL expression for each property and family.
    """

    graph: Graph
    constraint: Constraint

    @cached_property
    def schemas(self) -> list[Schema]:
        return [
            s for s in self.graph.materialised.schemas if self.constraint.covers(s.kind, s.name)
        ]

    @cached_property
    def properties(self) -> dict[str, list[Property]]:
        """By name, the property of each schema that has it."""
        return {
            name: [known for schema in self.schemas if (known := schema.find(name))]
            for name in self.constraint.properties
        }

    @cached_property
    def columns(self) -> dict[str, Property]:
        return {known.column: known for found in self.properties.values() for known in found}

    @cached_property
    def ids(self) -> frozenset[int]:
        """Those of its schemas and properties, which share one numbering."""
        return frozenset([*(s.id for s in self.schemas), *(p.id for p in self.columns.values())])

    @cached_property
    def key_parts(self) -> list[list[str]]:
        """For each property, SQL for its value in each family. At most one is not null."""
        parts = []
        for found in self.properties.values():
            families: dict[str, list[Property]] = {}
            for known in found:
                families.setdefault(family(known), []).append(known)
            parts.append([*map(_merged, families.values())] or ["NULL"])
        return parts

    @property
    def key(self) -> str:
        """SQL for a select list of all the parts, named as in `key_names`."""
        parts = (part for families in self.key_parts for part in families)
        return ", ".join(
            f"{part} AS {name}" for part, name in zip(parts, self.key_names, strict=True)
        )

    @property
    def key_names(self) -> list[str]:
        return [f"k{place}" for place in range(sum(map(len, self.key_parts)))]

    @property
    def has_key(self) -> str:
        """SQL for whether none of the properties is null."""
        return " AND ".join(
            f"({' OR '.join(f'{part} IS NOT NULL' for part in parts)})" for parts in self.key_parts
        )

    @property
    def rows(self) -> str:
        """SQL for the elements that it covers, to which more conditions can be added."""
        ids = ", ".join(str(schema.id) for schema in self.schemas)
        return f"FROM {self.graph.table(self.constraint.kind)} WHERE schema IN ({ids})"


def family(known: Property) -> str:
    return "number" if known.type.name in NUMBERS else sql_type(known.type)


def _merged(alike: Sequence[Property]) -> str:
    """SQL for the one value that a row has among the columns of a family.

    No type of number holds all the others, so those of unlike types are compared by their digits.
    """
    types = {known.type for known in alike}
    names = {type.name for type in types}
    is_exact = len(types) == 1 or names <= INTEGERS or not names <= NUMBERS
    return f"coalesce({', '.join(known.column if is_exact else _digits(known) for known in alike)})"


def _digits(number: Property) -> str:
    column = number.column
    if number.type.name in INTEGERS:
        return f"{column}::VARCHAR"
    fraction = f"{column}::DOUBLE::VARCHAR"
    if number.type.name == "decimal":
        fraction = f"regexp_replace(rtrim({column}::VARCHAR, '0'), '^(-?)[.]', '\\10.')"
    whole = f"if({column} = trunc({column}), TRY_CAST({column} AS HUGEINT)::VARCHAR, NULL)"
    return f"coalesce({whole}, {fraction})"


def describe_missing(constraint: Constraint, element: str, name: str) -> str:
    return f"{element} has no value for {name!r}, which {constraint} requires"


def describe_repeat(constraint: Constraint, elements: str, values: Sequence[object]) -> str:
    key = describe_key(dict(zip(constraint.properties, values, strict=True)))
    return f"{elements} both have {key}, which {constraint} forbids"


def describe_key(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} {_literal(value)}" for name, value in values.items())


def _describe_element(snapshot: Snapshot, graph: Graph, kind: Kind, uuid: int) -> str:
    def id_of(node: str) -> str:
        return f"(SELECT id FROM {graph.table(Kind.NODE)} WHERE uuid = {node})"

    if kind is Kind.NODE:
        return f"node {brief(snapshot.cursor.table(f'SELECT {id_of(str(uuid))}')[0][0].as_py())}"
    sql = f"SELECT {id_of('src')}, {id_of('dst')} FROM {graph.table(kind)} WHERE uuid = {uuid}"
    tail, head = (brief(column[0].as_py()) for column in snapshot.cursor.table(sql).columns)
    return f"edge {uuid} ({tail} -> {head})"


def check_written(transaction: Transaction) -> None:
    """Raise if what was written since the last call breaks a constraint. The caller rolls back."""
    extents = transaction.written.take()
    for graph in transaction.graphs.values() if extents else ():
        for constraint in graph.constraints:
            extent = extents.get(graph.table(constraint.kind))
            resolved = ResolvedConstraint(graph, constraint)
            if extent and extent.ids & resolved.ids:
                among = f"uuid BETWEEN {extent.first} AND {extent.last}"
                if violation := _violation(transaction, resolved, among):
                    raise violation


def check_redefined(snapshot: Snapshot, old: Graph, new: Graph) -> None:
    """Check all elements against each constraint that is new, or whose names mean other things."""
    holding = {
        (constraint.type, len(constraint.properties), ResolvedConstraint(old, constraint).ids)
        for constraint in old.constraints
    }
    for constraint in new.constraints:
        resolved = ResolvedConstraint(new, constraint)
        is_known = (constraint.type, len(constraint.properties), resolved.ids) in holding
        if (
            resolved.schemas
            and not is_known
            and (violation := _violation(snapshot, resolved, None))
        ):
            raise FailedPreconditionError(str(violation))


def _violation(
    snapshot: Snapshot, resolved: ResolvedConstraint, among: str | None
) -> HdcError | None:
    """The first violation by an element that passes the condition `among`, or by any."""
    graph, constraint = resolved.graph, resolved.constraint

    def first(sql: str) -> list[int]:
        found = snapshot.cursor.table(f"{sql} ORDER BY ALL LIMIT 1")
        return [column[0].as_py() for column in found.columns if len(found)]

    def named(uuid: int) -> str:
        return _describe_element(snapshot, graph, constraint.kind, uuid)

    if constraint.type.forbids_nulls:
        condition = f"{among or 'true'} AND NOT ({resolved.has_key})"
        for uuid in first(f"SELECT uuid {resolved.rows} AND {condition}"):
            missing = next(n for n, v in _values(snapshot, resolved, uuid).items() if v is None)
            return InvalidArgumentError(describe_missing(constraint, named(uuid), missing))
    if constraint.type.forbids_repeats and (pair := first(_repeats(resolved, among))):
        values = [*_values(snapshot, resolved, pair[0]).values()]
        return AlreadyExistsError(
            describe_repeat(constraint, " and ".join(map(named, pair)), values)
        )
    return None


def _repeats(resolved: ResolvedConstraint, among: str | None) -> str:
    """SQL for the uuids of two elements for each key that repeats. A key with a null never does."""
    keyed = f"SELECT uuid, {resolved.key} {resolved.rows} AND {resolved.has_key}"
    rows = f"({keyed}) stored"
    if among:
        same = (f"stored.{name} IS NOT DISTINCT FROM written.{name}" for name in resolved.key_names)
        rows += f" SEMI JOIN ({keyed} AND {among}) written ON {' AND '.join(same)}"
    groups = f"GROUP BY {', '.join(resolved.key_names)} HAVING count(*) > 1"
    return f"SELECT min(uuid), max(uuid) FROM {rows} {groups}"


def _values(snapshot: Snapshot, resolved: ResolvedConstraint, uuid: int) -> Mapping[str, object]:
    """One element's values of the constraint's properties, by name."""
    columns = ", ".join(["uuid", *resolved.columns])
    (row,) = snapshot.cursor.table(
        f"SELECT {columns} {resolved.rows} AND uuid = {uuid}"
    ).to_pylist()
    return {
        name: next((row[known.column] for known in found if row[known.column] is not None), None)
        for name, found in resolved.properties.items()
    }


def _literal(value: object) -> str:
    """Dates and decimals as a statement writes them, and not as Python does."""
    return brief(
        value if isinstance(value, str | int | float | bytes | list | tuple) else str(value)
    )
