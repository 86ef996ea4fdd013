"""What there is to list about graphs and servers. A fact is one row, before columns are chosen."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from hdc_server.algorithms import registry
from hdc_server.algorithms.framework.declaration import Algorithm
from hdc_server.core.enums import Dialect, Kind
from hdc_server.core.errors import NotFoundError, brief, nearest
from hdc_server.core.types import PropertyType
from hdc_server.engine.inventory import Inventory, ProjectionInfo
from hdc_server.language.statements import Show
from hdc_server.query.replies import Session
from hdc_server.store.catalog import Graph, Property, Schema

Fact = Mapping[str, object]


@dataclass(frozen=True)
class Inquiry:
    """A `show` statement, who asks it, and where the answers are."""

    inventory: Inventory
    statement: Show
    session: Session

    def about(self, kind: Kind | None) -> Inquiry:
        """This inquiry, narrowed to one kind of element if one is given."""
        return self if kind is None else replace(self, statement=replace(self.statement, kind=kind))

    def schemas(self) -> list[Schema]:
        """The schemas of the current graph that the statement asks for."""
        graph = self.inventory.graph(self.session.graph)
        kind, name = self.statement.kind, self.statement.name
        if kind is not None and name is not None:
            return [graph.schema(kind, name)]
        return [s for s in graph.schemas if kind in (None, s.kind) and name in (None, s.name)]


def graphs(inquiry: Inquiry) -> list[Fact]:
    inventory, name = inquiry.inventory, inquiry.statement.name
    if name is not None:
        return [_graph(inventory.graph(name), inquiry)]
    facts = []
    for graph in inventory.graphs():
        with suppress(NotFoundError):  # It was dropped before it could be counted.
            facts.append(_graph(graph, inquiry))
    return facts


def _graph(graph: Graph, inquiry: Inquiry) -> Fact:
    counts = inquiry.inventory.counts(replace(inquiry.session, graph=graph.name))
    is_open = inquiry.session.dialect is Dialect.V6 if graph.open is None else graph.open
    return {
        "id": graph.id,
        "name": graph.name,
        "description": graph.description,
        "status": "NORMAL",
        "mounted": "MOUNTED",
        "current": graph.name == inquiry.session.graph,
        "schema_free": is_open,
        "mode": "OPEN" if is_open else "CLOSED",
        "nodes": sum(counts.nodes.values()),
        "edges": sum(counts.edges.values()),
        "node_label_count": len(graph.schemas_of(Kind.NODE)),
        "edge_label_count": len(graph.schemas_of(Kind.EDGE)),
        "meta_version": graph.version,
        # A stored graph is never split: it has one shard, and no function chooses it.
        "shards": "1",
        "slot_num": 1,
        "partition_by": "",
    }


def schemas(inquiry: Inquiry) -> list[Fact]:
    counts = inquiry.inventory.counts(inquiry.session)
    totals = {Kind.NODE: counts.nodes, Kind.EDGE: counts.edges}
    return [
        {
            "id": schema.id,
            "name": schema.name,
            "kind": schema.kind.upper(),
            "description": schema.description,
            "status": "CREATED",
            "total": totals[schema.kind].get(schema.name, 0),
            "properties": [_property(schema, known) for known in schema.properties],
            "definitions": ", ".join(f"{p.name} {_gql_type(p.type)}" for p in schema.properties),
        }
        for schema in inquiry.schemas()
    ]


def _gql_type(held: PropertyType) -> str:
    return str(held).upper() if held.item is None else f"LIST<{_gql_type(held.item)}>"


def schema_counts(inquiry: Inquiry) -> list[Fact]:
    """Nodes by schema, and edges by their own schema and those of their ends."""
    asked = {(schema.kind, schema.name) for schema in inquiry.schemas()}
    with_edges = inquiry.statement.kind is not Kind.NODE
    counts = inquiry.inventory.counts(inquiry.session, by_ends=with_edges)
    rows = [(Kind.NODE, name, "", "", count) for name, count in counts.nodes.items()]
    rows += [(Kind.EDGE, *schemas, count) for schemas, count in counts.by_ends.items()]
    return [
        {"type": kind, "schema": name, "from_schema": tail, "to_schema": head, "count": count}
        for kind, name, tail, head, count in rows
        if (kind, name) in asked
    ]


def properties(inquiry: Inquiry) -> list[Fact]:
    return [_property(schema, known) for schema in inquiry.schemas() for known in schema.properties]


def _property(schema: Schema, known: Property) -> Fact:
    # Flags are text even inside JSON, where the drivers compare them with "true".
    return {
        "id": str(known.id),
        "name": known.name,
        "type": str(known.type),
        "lte": str(known.lte).lower(),
        "read": "true",
        "write": "true",
        "schema": schema.name,
        "description": known.description,
        "encrypt": "",
    }


def hdc_servers(inquiry: Inquiry) -> list[Fact]:
    """Every HDC server is this process, so none has an address of its own or can be down."""
    known, name = inquiry.inventory.hdc_servers, inquiry.statement.server
    if name is not None and name not in known:
        raise NotFoundError(f"there is no HDC server {brief(name)}{nearest(name, known)}")
    return [
        {"name": server, "addr": "", "status": "ACTIVE"}
        for server in known
        if name in (None, server)
    ]


def hdc_graphs(inquiry: Inquiry) -> list[Fact]:
    servers = {server["name"] for server in hdc_servers(inquiry)}
    held = inquiry.inventory.hdc_graphs(inquiry.session)
    return _projections([info for info in held if info.server in servers], inquiry, "HDC graph")


def distributed_projections(inquiry: Inquiry) -> list[Fact]:
    held = inquiry.inventory.hdc_graphs(inquiry.session)
    return _projections([info for info in held if info.server is None], inquiry, "projection")


def _projections(held: list[ProjectionInfo], inquiry: Inquiry, noun: str) -> list[Fact]:
    name = inquiry.statement.name
    names = [info.name for info in held]
    if name is not None and name not in names:
        raise NotFoundError(
            f"graph {inquiry.session.graph!r} has no {noun} {brief(name)}{nearest(name, names)}"
        )
    return [_projection(info) for info in held if name in (None, info.name)]


def _projection(info: ProjectionInfo) -> Fact:
    sizes = {"node_count": info.node_count, "edge_count": info.edge_count, "bytes": info.nbytes}
    return {
        "name": info.name,
        "graph_name": info.graph,
        "status": info.status,
        "stats": as_json(sizes),
        "shards": as_json([dict(shard) for shard in info.shards]),
        "is_default": info.is_default,
        "hdc_server_name": info.server,
        "hdc_server_status": "ACTIVE",
        "config": as_json(dict(info.options)),
    }


def algorithms(inquiry: Inquiry) -> list[Fact]:
    return [_algorithm(entry) for entry in registry.algorithms(inquiry.session.dialect)]


def _algorithm(algorithm: Algorithm) -> Fact:
    modes = sorted(map(str, algorithm.modes))
    summary = {
        "name": algorithm.name,
        "description": algorithm.description,
        "version": algorithm.version,
    }
    parameters = {parameter.name: parameter.description for parameter in algorithm.parameters}
    return {
        "name": algorithm.name,
        "type": "algo",
        "description": as_json(summary),
        "params": as_json({"parameters": parameters}),
        "param": as_json({**summary, "parameters": parameters, "result_opt": ",".join(modes)}),
        "algorithm": {**summary, "parameters": as_json(parameters)},
        "write_support_type": ",".join(modes),
        "can_rollback": False,
        "config_context": "",
    }


def as_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=_plain)


def _plain(value: object) -> object:
    return dict(value) if isinstance(value, Mapping) else str(value)
