"""A compiled expression: SQL, with its type."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal

from hdc_server.core.enums import Kind
from hdc_server.core.errors import InvalidArgumentError, LimitExceededError, brief
from hdc_server.query.expressions import types
from hdc_server.query.expressions.types import ELEMENTS, Type, list_of
from hdc_server.store.conversion import RANGES

VARIES = object()

#: An edge's fields for the ids of its ends, which are not stored, and for their uuids, which are.
END_IDS = {"src_id": "src", "dst_id": "dst"}

#: Some operators repeat an operand, so nesting them doubles the SQL each time.
_MAX_SQL_LENGTH = 64 << 20


@dataclass(frozen=True, slots=True)
class Value:
    """A compiled expression. `constant` is its Python value, if that is known before any row is.

    If it `is_column`, its SQL is just the name of a column of the select.

    A node, edge, record or fixed path may also have `parts`: its fields as separate values, so
    that DuckDB reads only those that a query uses. A path's parts are its elements, in order.
    A long constant list also has an `item_table`: see `LongConstants`.
    """

    sql: str
    type: Type
    constant: object = VARIES
    parts: Mapping[str, Value] | None = None
    is_column: bool = False
    item_table: str | None = None

    def __post_init__(self) -> None:
        if len(self.sql) > _MAX_SQL_LENGTH:
            raise LimitExceededError("the expression is too large to evaluate")

    @property
    def is_constant(self) -> bool:
        return self.constant is not VARIES


NULL = Value("NULL", types.NULL, None)


def null_of(type: Type) -> Value:
    return Value(f"NULL::{type.sql}", type, None)


def boolean(sql: str) -> Value:
    return Value(f"({sql})", types.BOOL)


def text_sql(text: str) -> str:
    return f"decode(unhex('{text.encode().hex()}'))"


def scalar(value: object) -> Value:
    """A constant that is neither a list nor a record."""
    match value:
        case None:
            return NULL
        case bool():
            return Value(str(value), types.BOOL, value)
        case int():
            return _integer(value)
        case float() | Decimal():
            return Value(f"'{float(value)!r}'::DOUBLE", types.DOUBLE, float(value))
        case str():
            return Value(text_sql(value), types.STRING, value)
        case bytes():
            return Value(f"unhex('{value.hex()}')", types.BLOB, value)
        case datetime():
            plain = value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value
            return Value(f"TIMESTAMP '{plain.isoformat(' ')}'", types.DATETIME, value)
        case date():
            return Value(f"DATE '{value.isoformat()}'", Type("date"), value)
    raise InvalidArgumentError(f"{brief(value)} is not a value that a query can use")


def _integer(value: int) -> Value:
    for type in (types.INT64, types.UINT64):
        low, high = RANGES[type.name]
        if low <= value <= high:
            return Value(f"({value})::{type.sql}", type, value)
    raise InvalidArgumentError(f"the number {brief(value)} is out of range for 64 bits")


def with_operands_bound(build: Callable[..., Value], *operands: Value) -> Value:
    """Compute the operands first, and build a value from them.

    `build` may then repeat them without doubling their SQL, and use them in a lambda, where DuckDB
    allows no subquery. Columns stay as they are, and so do constants beside an operand that varies:
    that spares a copy for each row.
    """
    varies = not all(operand.is_constant for operand in operands)
    names = {
        place: f"o{place}"
        for place, operand in enumerate(operands)
        if operand.item_table or not (operand.is_column or (varies and operand.is_constant))
    }
    built = build(
        *(Value(f"once.{names[p]}", o.type) if p in names else o for p, o in enumerate(operands))
    )
    if not names:
        return built
    members = ", ".join(f"{name}: {operands[place].sql}" for place, name in names.items())
    return Value(f"list_transform([{{{members}}}], lambda once: {built.sql})[1]", built.type)


def part(value: Value, name: str) -> Value:
    """A field of an element, a record or a path."""
    _, type = value.type.fields[value.type.places[name]]
    if value.parts is None:
        return Value(f"({value.sql}).{value.type.slot(name)}", type)
    if value.type.name == "path":
        elements = list(value.parts.values())[name == "edges" :: 2]
        return Value(f"[{', '.join(element.sql for element in elements)}]::{type.sql}", type)
    return value.parts[name] if name in value.parts else _end_id(value, END_IDS[name])


def _end_id(edge: Value, end: str) -> Value:
    """Look up the id of an end. That costs a join, so it is done only where the id is used."""
    assert edge.type.graph is not None
    nodes = edge.type.graph.table(Kind.NODE)
    return Value(f"(SELECT id FROM {nodes} WHERE uuid = {part(edge, end).sql})", types.STRING)


def composite(type: Type, parts: Mapping[str, Value]) -> Value:
    """An element, a record or a path, from its parts."""
    loose = Value("", type, parts=parts)
    members = ", ".join(f"{type.slot(name)} := {part(loose, name).sql}" for name, _ in type.fields)
    sql = f"struct_pack({members})"
    if type.name in ELEMENTS or type.name == "path":  # They are null where a match was optional.
        first = parts["0"] if type.name == "path" else loose
        sql = f"CASE WHEN {part(first, 'uuid').sql} IS NOT NULL THEN {sql} END"
    return Value(sql, type, parts=parts)


def path_type(node: Type, edge: Type) -> Type:
    return Type("path", fields=(("nodes", list_of(node)), ("edges", list_of(edge))))


def path_through(type: Type, route: Sequence[Value]) -> Value:
    """The path along a route: a node, then for each step an edge or a path, and a node."""
    steps = route[1::2]
    if all(step.type.name == "edge" for step in steps):
        return composite(type, {str(place): element for place, element in enumerate(route)})
    if len(steps) == 1:
        return steps[0]
    nodes, edges = [f"[{route[0].sql}]"], []
    for step, node in zip(steps, route[2::2], strict=True):
        is_edge = step.type.name == "edge"
        nodes.append(f"[{node.sql}]" if is_edge else f"{step.sql}.nodes[2:]")
        edges.append(f"[{step.sql}]" if is_edge else f"{step.sql}.edges")
    return Value(f"struct_pack(nodes := {' || '.join(nodes)}, edges := {' || '.join(edges)})", type)


def identity(value: Value) -> Value:
    """What stands for a value in comparisons, grouping and sorting: for elements, their uuids."""
    if value.type.name in ELEMENTS:
        return part(value, "uuid")
    if value.type.item and value.type.item.name in ELEMENTS:
        return Value(f"list_transform({value.sql}, lambda x: x.uuid)", list_of(types.UINT64))
    if value.type.name == "path":
        nodes, edges = (identity(part(value, name)) for name in ("nodes", "edges"))
        present = identity(value.parts["0"]) if value.parts else part(value, "nodes")
        sql = f"CASE WHEN {present.sql} IS NOT NULL THEN [{nodes.sql}, {edges.sql}] END"
        return Value(sql, list_of(nodes.type))
    return value


def canonical(value: Value) -> Value:
    """Mixed values are JSON, which spells equal ones apart: 1 and 1.0, or keys in another order."""
    if value.type.name != "any":
        return value
    normal = rf"regexp_replace(json_normalize({value.sql}), '^(-?\d+)\.0$', '\1')"
    return Value(f"({normal})::JSON", value.type, value.constant)


def columns_of(value: Value, name: str = "") -> dict[str, Value]:
    """A table's columns; any other value is one column, under `name`."""
    if value.type.name == "table":
        return {column: part(value, column) for column, _ in value.type.fields}
    return {name: value}
