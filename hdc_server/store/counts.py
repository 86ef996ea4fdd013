"""How many elements a graph holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from hdc_server.core.enums import Kind
from hdc_server.store.catalog import DEFAULT, Graph
from hdc_server.store.transaction import Snapshot


@dataclass(frozen=True)
class Counts:
    """The numbers of nodes and edges, by schema name.

    `by_ends`, if asked for, is keyed by the schemas of the edge, its tail and its head.
    """

    nodes: Mapping[str, int]
    edges: Mapping[str, int]
    by_ends: Mapping[tuple[str, str, str], int]

    def of(self, kind: Kind) -> Mapping[str, int]:
        return self.nodes if kind is Kind.NODE else self.edges

    def total(self, kind: Kind) -> int:
        return sum(self.of(kind).values())

    def by_label(self, kind: Kind) -> dict[str, int]:
        """Only the labels in use. An element of the schema `default` has no label."""
        return {name: count for name, count in self.of(kind).items() if count and name != DEFAULT}


def count_elements(snapshot: Snapshot, graph: Graph, *, by_ends: bool) -> Counts:
    names = {schema.id: schema.name for schema in graph.schemas}
    nodes, edges = graph.table(Kind.NODE), graph.table(Kind.EDGE)

    def tally(sql: str) -> list[tuple[int, ...]]:
        return list(zip(*snapshot.cursor.table(sql).to_pydict().values(), strict=True))

    def by_schema(kind: Kind) -> dict[str, int]:
        found = tally(f"SELECT schema, count(*) FROM {graph.table(kind)} GROUP BY ALL")
        empty = {schema.name: 0 for schema in graph.schemas_of(kind)}
        return empty | {names[schema]: count for schema, count in found}

    triples = f"""
        SELECT e.schema AS e, a.schema AS a, b.schema AS b, count(*) FROM {edges} e
        JOIN {nodes} a ON a.uuid = e.src JOIN {nodes} b ON b.uuid = e.dst GROUP BY ALL ORDER BY ALL
    """
    ends = {(names[e], names[a], names[b]): n for e, a, b, n in (tally(triples) if by_ends else ())}
    return Counts(by_schema(Kind.NODE), by_schema(Kind.EDGE), ends)


def count_values(snapshot: Snapshot, graph: Graph, kind: Kind) -> dict[str, dict[str, int]]:
    """How many elements have a value, by schema and property. Those that none has are left out."""
    stored = graph.materialised
    columns = [known.column for known in stored.properties_of(kind)]
    found = snapshot.cursor.aggregate([f"count({c})" for c in columns], f"FROM {graph.table(kind)}")
    row = dict(zip(columns, found, strict=True))
    counts = {
        schema.name: {p.name: row[p.column] for p in schema.properties if row[p.column]}
        for schema in stored.schemas_of(kind)
    }
    return {name: own for name, own in counts.items() if own}
