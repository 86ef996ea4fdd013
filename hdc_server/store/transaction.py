"""Consistent views of the store: one to read, and one to write.

Each graph has two tables. A property's column is null in the rows of other schemas.

    nodes_G(uuid, id, schema, p3, p4, ...)
    edges_G(uuid, src, dst, schema, p5, ...)     src and dst are node uuids
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Self

from hdc_server.core.enums import Kind
from hdc_server.core.errors import AlreadyExistsError, NotFoundError, brief, nearest
from hdc_server.store.catalog import Graph
from hdc_server.store.columns import align_columns, create_table
from hdc_server.store.sql import Cursor
from hdc_server.store.written import Written


def named(graphs: Mapping[str, Graph], name: str) -> Graph:
    if name not in graphs:
        raise NotFoundError(f"graph {brief(name)} does not exist{nearest(name, graphs)}")
    return graphs[name]


class Snapshot:
    """The catalogue and the data as they stood at one moment.

    `committed` differs from `graphs` only for a transaction, in the graphs that it has written to.
    """

    def __init__(
        self, cursor: Cursor, graphs: Mapping[str, Graph], committed: Mapping[str, Graph]
    ) -> None:
        self.cursor = cursor
        self.graphs = graphs
        self.committed = committed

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
        self.written = Written()
        super().__init__(cursor, self._graphs, graphs)

    def create_graph(self, name: str, *, description: str = "", open: bool | None = False) -> Graph:
        self._require_free(name)
        number = self.cursor.table("SELECT nextval('graph_ids')")[0][0].as_py()
        graph = Graph(number, name, description, open)
        for kind in Kind:
            create_table(self.cursor, graph, kind)
        self._graphs[name] = graph
        return graph

    def drop_graph(self, name: str) -> None:
        graph = self.graph(name)
        for kind in Kind:
            self.cursor.run(f"DROP TABLE {graph.table(kind)}")
        del self._graphs[name]

    def put(self, graph: Graph, filled: Collection[int] = ()) -> Graph:
        """Record a graph's new catalogue, or just that its data changed; its tables follow.

        `filled` has the ids of the schemas that are about to get elements.
        """
        old = next(known for known in self._graphs.values() if known.id == graph.id)
        if graph.name != old.name:
            self._require_free(graph.name)
            del self._graphs[old.name]
        graph = align_columns(self.cursor, old, graph, filled)
        self._graphs[graph.name] = replace(graph, version=old.version + 1)
        return self._graphs[graph.name]

    def _require_free(self, name: str) -> None:
        if name in self._graphs:
            raise AlreadyExistsError(f"graph {name!r} already exists")
