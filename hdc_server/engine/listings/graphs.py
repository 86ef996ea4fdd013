"""The rows that list graphs, servers and algorithms. A row has the columns of all dialects."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from hdc_server.algorithms import registry
from hdc_server.algorithms.framework.declaration import Algorithm
from hdc_server.core.enums import Dialect, Kind
from hdc_server.core.errors import NotFoundError, brief, nearest
from hdc_server.core.types import PropertyType
from hdc_server.engine.inventory import Inventory, ProjectionInfo
from hdc_server.language.statements import Show
from hdc_server.query.dialects import DIALECT_FLAGS
from hdc_server.query.replies import Session
from hdc_server.store.catalog import DEFAULT, Graph, Property, Schema
from hdc_server.store.counts import Counts

Row = Mapping[str, object]


@dataclass(frozen=True)
class ShowRequest:
    """A `show` statement, who asks it, and where the answers are."""

    inventory: Inventory
    statement: Show
    session: Session

    def about(self, kind: Kind | None) -> ShowRequest:
        """This request, narrowed to one kind of element if one is given."""
        return self if kind is None else replace(self, statement=replace(self.statement, kind=kind))

    def graph(self) -> Graph:
        return self.inventory.store(self.session).graph(self.session.graph)

    def schemas(self) -> list[Schema]:
        """The schemas of the current graph that the statement asks for."""
        graph, kind, name = self.graph(), self.statement.kind, self.statement.name
        if kind is not None and name is not None:
            return [graph.schema(kind, name)]
        return [s for s in graph.schemas if kind in (None, s.kind) and name in (None, s.name)]


def graphs(request: ShowRequest) -> list[Row]:
    store, name = request.inventory.store(request.session), request.statement.name
    if name is not None:
        return [_graph(store.graph(name), request)]
    rows = []
    for graph in store.graphs():
        with suppress(NotFoundError):  # It was dropped before it could be counted.
            rows.append(_graph(graph, request))
    return rows


def _graph(graph: Graph, request: ShowRequest) -> Row:
    counts = request.inventory.counts(replace(request.session, graph=graph.name))
    is_open = DIALECT_FLAGS[request.session.dialect].is_open(graph)
    labels = [s.kind for s in graph.schemas if _is_label(s, graph, counts, request.session.dialect)]
    return {
        "id": graph.id,
        "name": graph.name,
        "description": graph.description,
        "status": "NORMAL",
        "mounted": "MOUNTED",
        "current": graph.name == request.session.graph,
        "schema_free": is_open,
        "mode": "OPEN" if is_open else "CLOSED",
        "nodes": counts.total(Kind.NODE),
        "edges": counts.total(Kind.EDGE),
        "node_label_count": labels.count(Kind.NODE),
        "edge_label_count": labels.count(Kind.EDGE),
        "meta_version": graph.version,
        # A stored graph is never split: it has one shard, and no function chooses it.
        "shards": "1",
        "slot_num": 1,
        "replica_num": 1,
        "partition_by": "",
    }


def _is_label(schema: Schema, graph: Graph, counts: Counts, dialect: Dialect) -> bool:
    """Whether a schema is listed as a label.

    Every graph has the schemas named default, but open graphs and v6 know no such labels.
    """
    if schema.name != DEFAULT or counts.of(schema.kind)[DEFAULT]:
        return True
    if DIALECT_FLAGS[dialect].is_open(graph):
        return False
    return dialect is not Dialect.V6 or bool(schema.properties)


def schemas(request: ShowRequest) -> list[Row]:
    counts = request.inventory.counts(request.session)
    return [_schema(schema, counts) for schema in request.schemas()]


def labels(request: ShowRequest) -> list[Row]:
    graph, counts = request.graph(), request.inventory.counts(request.session)
    return [
        _schema(schema, counts)
        for schema in request.schemas()
        if request.statement.name or _is_label(schema, graph, counts, request.session.dialect)
    ]


def _schema(schema: Schema, counts: Counts) -> Row:
    return {
        "id": schema.id,
        "name": schema.name,
        "kind": schema.kind.upper(),
        "description": schema.description,
        "status": "CREATED",
        "total": counts.of(schema.kind).get(schema.name, 0),
        "properties": [_property(schema, known) for known in schema.properties],
        "definitions": ", ".join(f"{p.name} {_gql_type(p.type)}" for p in schema.properties),
    }


def _gql_type(held: PropertyType) -> str:
    return str(held).upper() if held.item is None else f"LIST<{_gql_type(held.item)}>"


def schema_counts(request: ShowRequest) -> list[Row]:
    """Nodes by schema, edges by their own schema and those of their ends, and the two totals."""
    asked = {(schema.kind, schema.name) for schema in request.schemas()}
    with_edges = request.statement.kind is not Kind.NODE
    counts = request.inventory.counts(request.session, by_ends=with_edges)
    rows = [(Kind.NODE, name, "", "", count) for name, count in counts.nodes.items()]
    rows += [(Kind.EDGE, *schemas, count) for schemas, count in counts.by_ends.items()]
    totals = [(f"total_{kind}s", "", "", "", counts.total(kind)) for kind in Kind]
    return [
        {"type": type, "schema": name, "from_schema": tail, "to_schema": head, "count": count}
        for type, name, tail, head, count in (*(row for row in rows if row[:2] in asked), *totals)
    ]


def properties(request: ShowRequest) -> list[Row]:
    return [_property(schema, known) for schema in request.schemas() for known in schema.properties]


def _property(schema: Schema, known: Property) -> Row:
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


def hdc_servers(request: ShowRequest) -> list[Row]:
    """Every HDC server is this process, so none has an address of its own or can be down."""
    known, name = request.inventory.hdc_servers, request.statement.server
    if name is not None and name not in known:
        raise NotFoundError(f"there is no HDC server {brief(name)}{nearest(name, known)}")
    return [
        {"name": server, "addr": "", "status": "ACTIVE"}
        for server in known
        if name in (None, server)
    ]


def hdc_graphs(request: ShowRequest) -> list[Row]:
    servers = {server["name"] for server in hdc_servers(request)}
    held = request.inventory.hdc_graphs(request.session)
    return _projections([info for info in held if info.server in servers], request, "HDC graph")


def distributed_projections(request: ShowRequest) -> list[Row]:
    held = request.inventory.hdc_graphs(request.session)
    return _projections([info for info in held if info.server is None], request, "projection")


def _projections(held: list[ProjectionInfo], request: ShowRequest, noun: str) -> list[Row]:
    name = request.statement.name
    names = [info.name for info in held]
    if name is not None and name not in names:
        raise NotFoundError(
            f"graph {request.session.graph!r} has no {noun} {brief(name)}{nearest(name, names)}"
        )
    return [_projection(info) for info in held if name in (None, info.name)]


def _projection(info: ProjectionInfo) -> Row:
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


def algorithms(request: ShowRequest) -> list[Row]:
    hdc_servers(request)  # Each server that exists has every algorithm.
    dialect, name = request.session.dialect, request.statement.name
    known = registry.algorithms(dialect)
    if name is not None and name not in known:
        hint = nearest(name, known) or f"; it has {', '.join(known)}"
        raise NotFoundError(f"{dialect} has no algorithm {brief(name)}{hint}")
    return [_algorithm(known[each], dialect) for each in known if name in (None, each)]


def _algorithm(algorithm: Algorithm[Any], dialect: Dialect) -> Row:
    spelling, modes = algorithm.dialects[dialect], sorted(algorithm.modes(dialect))
    summary = {"name": spelling.name, "description": algorithm.description, "version": "1.0.0"}
    parameters = {parameter.name: parameter.description for parameter in spelling.parameters}
    return {
        "name": spelling.name,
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
