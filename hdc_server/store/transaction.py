"""Consistent views of the store: one to read, and one to write.

Each graph has two tables. A property's column is null in the rows of other schemas.

    nodes_G(uuid, id, schema, p3, p4, ...)
    edges_G(uuid, src, dst, schema, p5, ...)     src and dst are node uuids
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

from hdc_server.core.enums import Kind
from hdc_server.core.errors import (
    AlreadyExistsError,
    InvalidArgumentError,
    NotFoundError,
    brief,
    nearest,
)
from hdc_server.core.types import PropertyType
from hdc_server.store.catalog import Graph, Property
from hdc_server.store.sql import Cursor, sql_type

_SYSTEM_COLUMNS = {
    Kind.NODE: "uuid UBIGINT, id VARCHAR UNIQUE, schema INTEGER",
    Kind.EDGE: "uuid UBIGINT, src UBIGINT, dst UBIGINT, schema INTEGER",
}


def named(graphs: Mapping[str, Graph], name: str) -> Graph:
    if name not in graphs:
        raise NotFoundError(f"graph {brief(name)} does not exist{nearest(name, graphs)}")
    return graphs[name]


class Snapshot:
    """The catalogue and the data as they stood at one moment."""

    def __init__(self, cursor: Cursor, graphs: Mapping[str, Graph]) -> None:
        self.cursor = cursor
        self.graphs = graphs

    def graph(self, name: str) -> Graph:
        return named(self.graphs, name)

    def close(self) -> None:
        self.cursor.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Transaction(Snapshot):
    """The one write in progress. It sees its own changes; others see all of them or none."""

    def __init__(self, cursor: Cursor, graphs: Mapping[str, Graph]) -> None:
        self._graphs = dict(graphs)
        super().__init__(cursor, self._graphs)

    def create_graph(self, name: str, *, description: str = "", open: bool | None = False) -> Graph:
        self._require_free(name)
        number = self.cursor.table("SELECT nextval('graph_ids')")[0][0].as_py()
        graph = Graph(number, name, description, open)
        for kind, columns in _SYSTEM_COLUMNS.items():
            self.cursor.run(f"CREATE TABLE {graph.table(kind)} ({columns})")
        self._graphs[name] = graph
        return graph

    def drop_graph(self, name: str) -> None:
        graph = self.graph(name)
        for kind in Kind:
            self.cursor.run(f"DROP TABLE {graph.table(kind)}")
        del self._graphs[name]

    def put(self, graph: Graph) -> Graph:
        """Record a graph's new catalogue, or just that its data changed; its tables follow."""
        old = next(known for known in self._graphs.values() if known.id == graph.id)
        if graph.name != old.name:
            self._require_free(graph.name)
            del self._graphs[old.name]
        if graph.schemas is not old.schemas:
            for kind in Kind:
                self._align_columns(old, graph, kind)
        self._graphs[graph.name] = replace(graph, version=old.version + 1)
        return self._graphs[graph.name]

    def _require_free(self, name: str) -> None:
        if name in self._graphs:
            raise AlreadyExistsError(f"graph {name!r} already exists")

    def _align_columns(self, old: Graph, new: Graph, kind: Kind) -> None:
        before = {known.column: known.type for known in old.properties_of(kind)}
        after = {known.column: known for known in new.properties_of(kind)}
        table = new.table(kind)
        for column in before.keys() - after.keys():
            self.cursor.run(f"ALTER TABLE {table} DROP COLUMN {column}")
        for column, known in after.items():
            if column not in before:
                self.cursor.run(f"ALTER TABLE {table} ADD COLUMN {column} {sql_type(known.type)}")
            elif known.type != before[column]:
                self._retype(table, known, before[column])

    def _retype(self, table: str, known: Property, old: PropertyType) -> None:
        """No stored value may change on the way, as a large whole number would in a double."""
        column, new = known.column, sql_type(known.type)
        changes = f"{column} IS DISTINCT FROM TRY_CAST({column}::{new} AS {sql_type(old)})"
        spoiled = self.cursor.table(f"SELECT {column} FROM {table} WHERE {changes} LIMIT 1")
        for value in spoiled[0].to_pylist():
            raise InvalidArgumentError(
                f"property {known.name!r} cannot take {known.type} values: it is {old}, and holds "
                f"{value}, which a {known.type} would round"
            )
        self.cursor.run(f"ALTER TABLE {table} ALTER COLUMN {column} TYPE {new}")
