"""Keeps the columns of a graph's tables in step with its catalogue.

Every row pays for every column of its table, to store and to read. So in a wide graph a schema
that has no elements is *deferred*: its properties get their columns when its first element comes.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

from hdc_server.core.enums import Kind
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.types import PropertyType
from hdc_server.store.catalog import Graph, Property
from hdc_server.store.sql import Cursor, sql_type

_SYSTEM_COLUMNS = {
    Kind.NODE: "uuid UBIGINT, id VARCHAR UNIQUE, schema INTEGER",
    Kind.EDGE: "uuid UBIGINT, src UBIGINT, dst UBIGINT, schema INTEGER",
}
#: Fewer columns than this are always added or dropped in place.
_FEW_COLUMNS = 32
#: Each ALTER TABLE copies the table's definition, and DuckDB keeps every copy until the commit.
#: Past this many column definitions in all, it is cheaper to copy the rows once.
_MAX_COPIED_DEFINITIONS = 40_000


def create_table(cursor: Cursor, graph: Graph, kind: Kind) -> None:
    own = (f"{name} {sql_type(known.type)}" for name, known in _columns(graph, kind).items())
    cursor.run(f"CREATE TABLE {graph.table(kind)} ({', '.join([_SYSTEM_COLUMNS[kind], *own])})")


def align_columns(cursor: Cursor, old: Graph, new: Graph, filled: Collection[int]) -> Graph:
    """Change the tables from `old` to `new`, and return `new` with its deferred schemas.

    The schemas whose ids are `filled` are about to get elements.
    """
    deferred = old.deferred.difference(filled)
    if new.schemas is old.schemas and deferred == old.deferred:
        return new if new.deferred == deferred else replace(new, deferred=deferred)
    deferred = deferred.intersection(schema.id for schema in new.schemas)
    for kind in Kind:
        deferred |= _empty_and_growing(cursor, old, new, kind).difference(filled)
    new = replace(new, deferred=deferred)
    for kind in Kind:
        _align(cursor, old, new, kind)
    return new


def _empty_and_growing(cursor: Cursor, old: Graph, new: Graph, kind: Kind) -> frozenset[int]:
    widths = {schema.id: len(schema.properties) for schema in old.schemas}
    growing = frozenset(
        s.id for s in new.schemas_of(kind) if len(s.properties) > widths.get(s.id, 0)
    )
    if not growing or not new.is_wide(kind):
        return frozenset()
    sql = f"SELECT DISTINCT schema FROM {old.table(kind)} WHERE schema IN {sorted(growing)}"
    return growing.difference(cursor.table(sql)[0].to_pylist())


def _columns(graph: Graph, kind: Kind) -> dict[str, Property]:
    return {known.column: known for known in graph.materialised.properties_of(kind)}


def _align(cursor: Cursor, old: Graph, new: Graph, kind: Kind) -> None:
    before, after, table = _columns(old, kind), _columns(new, kind), new.table(kind)
    for column, known in after.items():
        if column in before and known.type != before[column].type:
            _retype(cursor, table, known, before[column].type)
    dropped = [column for column in before if column not in after]
    added = {column: known for column, known in after.items() if column not in before}
    count = len(dropped) + len(added)
    if count >= _FEW_COLUMNS and count * max(len(before), len(after)) > _MAX_COPIED_DEFINITIONS:
        _rebuild(cursor, new, kind, dropped)
    else:
        _alter(cursor, table, dropped, added)


def _alter(cursor: Cursor, table: str, dropped: list[str], added: Mapping[str, Property]) -> None:
    for column in dropped:
        cursor.run(f"ALTER TABLE {table} DROP COLUMN {column}")
    for column, known in added.items():
        cursor.run(f"ALTER TABLE {table} ADD COLUMN {column} {sql_type(known.type)}")


def _rebuild(cursor: Cursor, graph: Graph, kind: Kind, dropped: list[str]) -> None:
    table, excluded = graph.table(kind), f"EXCLUDE ({', '.join(dropped)})" if dropped else ""
    cursor.run(f"CREATE TEMPORARY TABLE kept AS SELECT * {excluded} FROM {table}")
    cursor.run(f"DROP TABLE {table}")
    create_table(cursor, graph, kind)
    cursor.run(f"INSERT INTO {table} BY NAME FROM kept")
    cursor.run("DROP TABLE kept")


def _retype(cursor: Cursor, table: str, known: Property, old: PropertyType) -> None:
    """Change a column's type, unless a value would change, as a large integer does in a double."""
    column, new = known.column, sql_type(known.type)
    changes = f"{column} IS DISTINCT FROM TRY_CAST({column}::{new} AS {sql_type(old)})"
    spoiled = cursor.table(f"SELECT {column} FROM {table} WHERE {changes} LIMIT 1")
    for value in spoiled[0].to_pylist():
        raise InvalidArgumentError(
            f"property {known.name!r} cannot take {known.type} values: it is {old}, and holds "
            f"{value}, which a {known.type} would round"
        )
    cursor.run(f"ALTER TABLE {table} ALTER COLUMN {column} TYPE {new}")
