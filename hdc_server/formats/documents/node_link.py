"""A graph as one JSON value: node-link data, or just an array of edges.

d3, networkx, vis.js, graphology, Cytoscape and the JSON Graph Format each have a variant.
"""

from __future__ import annotations

import json
import re
from dataclasses import replace
from typing import Any

import pyarrow as pa

from hdc_server.formats.headers import Header, end_candidates, parse_header
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.json_lines import parse_json, table_of
from hdc_server.formats.raw_table import Cells, RawTable
from hdc_server.formats.strings import json_text

_START = re.compile(rb'\s*+(?:\[\s*[{\]]|(\{\s*"[^\r\n]*+)\s*+)')
_EDGE_LISTS = ("links", "edges", "relationships", "arcs")
_NODE_LISTS = ("nodes", "vertices")
_WRAPPERS = ("graph", "elements", "data")
_NESTED_ATTRIBUTES = ("data", "attributes", "metadata", "properties")
_ID_KEYS = ("id", "key", "_id", "name", "label")
_FORMAT = "node-link JSON"
_NO_EDGES = {"source": "_from", "target": "_to"}

Json = dict[str, Any]


def is_json_document(source: InputFile) -> bool:
    """In JSON Lines, the first line is a whole object, and an edge or a node."""
    start = _START.match(source.data)
    if start is None or start[1] is None:
        return start is not None
    try:
        first = json.loads(start[1])
    except (ValueError, RecursionError):
        return True
    is_nested = all(isinstance(value, dict) for value in first.values()) or "adjacency" in first
    return start.end() == len(source.data) and (is_nested or _graph_in(first) is not None)


def read_json_document(source: InputFile) -> RawTable:
    value = parse_json(source, source.data, 1, "this seems to be JSON")
    if isinstance(value, list):
        return _raw_table(source, "JSON array", "item", _flattened(source, value, "item"))
    graph = _graph_in(value)
    if graph is None:
        problem = "this is JSON, but not node-link JSON: it has no list named links or edges"
        raise source.error(problem)
    links = _flattened(source, _first_of(graph, _EDGE_LISTS), "edge")
    listed = _first_of(graph, _NODE_LISTS) or []
    if isinstance(listed, dict):
        listed = [{"id": k, **v} if isinstance(v, dict) else k for k, v in listed.items()]
    nodes = [node if isinstance(node, dict) else {"id": node} for node in listed]
    nodes = _flattened(source, nodes, "node")
    ends = _end_keys(links)
    key = _id_key(source, nodes, links, ends)
    edges = _raw_table(source, _FORMAT, "edge", links, {} if links else _NO_EDGES)
    return replace(
        edges,
        nodes=_raw_table(source, _FORMAT, "node", nodes, {key: "_id"}) if key else None,
        undirected=_is_undirected(graph) or _is_undirected(value),
    )


def _graph_in(value: Json) -> Json | None:
    graphs = value.get("graphs")
    only = graphs if isinstance(graphs, list) and len(graphs) == 1 else []
    for graph in (value, *map(value.get, _WRAPPERS), *only):
        if isinstance(graph, dict) and isinstance(_first_of(graph, _EDGE_LISTS), list):
            return graph
    return None


def _first_of(graph: Json, names: tuple[str, ...]) -> Any:
    found = (value for key, value in graph.items() if key.lower() in names)
    return next((value for value in found if isinstance(value, list | dict)), None)


def _is_undirected(graph: Json) -> bool:
    options = graph.get("options")
    return graph.get("directed") is False or (
        isinstance(options, dict) and options.get("type") == "undirected"
    )


def _flattened(source: InputFile, items: list[Any], noun: str) -> list[Json]:
    """The objects, with the attributes that some variants keep in an inner object."""
    flat = []
    for number, item in enumerate(items, 1):
        if isinstance(item, list) and len(item) in (2, 3) and noun == "edge":
            item = dict(zip(("source", "target", "weight"), item, strict=False))
        if not isinstance(item, dict):
            raise source.error("expected a JSON object", f"{noun} {number}")
        for name in _NESTED_ATTRIBUTES:
            if isinstance(inner := item.get(name), dict):
                del item[name]
                item |= {key: value for key, value in inner.items() if key not in item}
        for key in ("id", "source", "target"):
            if isinstance(item.get(key), list):  # networkx's nodes may be tuples.
                item[key] = json_text(item[key])
        flat.append(item)
    return flat


def _end_keys(links: list[Json]) -> list[str]:
    """d3 replaces each end with the node itself, so that is undone here."""
    names = list(links[0]) if links else []
    pairs = end_candidates([parse_header(name) for name in names])
    ends = [names[index] for index in pairs[0]] if len(pairs) == 1 else []
    for link in links:
        for end in ends:
            if isinstance(node := link.get(end), dict):
                link[end] = next((node[key] for key in _ID_KEYS if key in node), None)
    return ends


def _id_key(source: InputFile, nodes: list[Json], links: list[Json], ends: list[str]) -> str | None:
    """The key by which the links name the nodes. If they go by position, they are renamed."""
    used = [link.get(end) for link in links for end in ends]
    named = set(map(str, used))
    shared = [key for key in nodes[0] if all(key in node for node in nodes)] if nodes else []
    usual = [key for name in _ID_KEYS for key in shared if key.lower() == name]
    by_position = all(type(end) is int and 0 <= end < len(nodes) for end in used)
    for key in usual if by_position else (*usual, *shared):
        if named <= {str(node[key]) for node in nodes}:
            return key
    if not by_position or not nodes:
        if nodes and not usual:
            source.note("its nodes have no id, so only its edges are read")
        return next(iter(usual), None)
    source.note("its edges name nodes by their position in the list, from 0")
    if "id" not in shared:
        for position, node in enumerate(nodes):
            node["id"] = position
    for link in links:
        link.update({end: nodes[link[end]]["id"] for end in ends})
    return "id"


def _raw_table(
    source: InputFile,
    format_name: str,
    noun: str,
    rows: list[Json],
    markers: dict[str, str] | None = None,
) -> RawTable:
    """The keys in `markers` are the first columns."""
    markers = markers or {}
    table = (
        table_of(rows) if rows else pa.table({key: pa.array([], pa.string()) for key in markers})
    )
    names = [*markers, *(name for name in table.column_names if name not in markers)]
    return RawTable(
        source=source,
        format=format_name,
        table=table.select(names),
        cells=Cells.TYPED,
        place=lambda row: f"{noun} {row + 1}",
        headers=tuple(Header(name, markers.get(name, "")) for name in names) if markers else None,
    )
