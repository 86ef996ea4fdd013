"""Bulk loads, which create the schemas, properties and end nodes that they need."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.cancellable import Check
from hdc_server.core.enums import InsertMode, Kind
from hdc_server.core.errors import InvalidArgumentError, brief
from hdc_server.core.types import STRINGS, PropertyType, type_of_field
from hdc_server.formats.id_codes import Codes, encode_ids
from hdc_server.store.catalog import DEFAULT, Graph
from hdc_server.store.conversion import STRING_BYTES
from hdc_server.store.incoming import normalised
from hdc_server.store.schemas import check_name, grow
from hdc_server.store.staging import Group, StagedBatch, stage
from hdc_server.store.transaction import Transaction
from hdc_server.store.writes import ID_BYTES, ROW_GROUP, append, insert, look_up, take_uuids

_KEYS = {Kind.NODE: ("_id",), Kind.EDGE: ("_from", "_to")}
#: Columns of an export that say nothing about the graph: a load numbers its elements anew.
_IGNORED = ("_uuid", "_from_uuid", "_to_uuid")
_SLICE_ROWS = 4 * ROW_GROUP


@dataclass(frozen=True)
class LoadSummary:
    """How many elements were added: in all, and by schema."""

    nodes: int
    edges: int
    node_schemas: Mapping[str, int]
    edge_schemas: Mapping[str, int]


class Loader:
    """One load into one graph, within one transaction."""

    def __init__(self, transaction: Transaction, graph: str, schema: str, zone: tzinfo) -> None:
        self._transaction = transaction
        self._graph = graph
        self._schema = schema
        self._zone = zone
        self._check = transaction.cursor.cancellation.check
        self._added: dict[Kind, dict[str, int]] = {kind: {} for kind in Kind}

    def load(self, nodes: pa.Table | None, edges: pa.Table | None) -> LoadSummary:
        if nodes is not None:
            self._add_nodes(normalised(nodes))
        if edges is not None:
            self._add_edges(normalised(edges))
        node_schemas, edge_schemas = self._added[Kind.NODE], self._added[Kind.EDGE]
        totals = sum(node_schemas.values()), sum(edge_schemas.values())
        return LoadSummary(*totals, node_schemas, edge_schemas)

    def _add_nodes(self, nodes: pa.Table) -> None:
        _check_columns(nodes, Kind.NODE)
        ids, (codes,) = _encode(nodes, Kind.NODE, self._check)
        properties = nodes.drop_columns("_id")
        graph = self._grow(Kind.NODE, properties, self._schema)
        staged = self._stage(graph, Kind.NODE, properties)
        staged.columns["id"] = pa.chunked_array([ids.take(codes)])
        insert(self._transaction, graph, staged, InsertMode.INSERT)

    def _add_edges(self, edges: pa.Table) -> None:
        """A slice at a time, since edges are several times as large in the store's layout."""
        _check_columns(edges, Kind.EDGE)
        ids, (tails, heads) = _encode(edges, Kind.EDGE, self._check)
        uuids = self._end_uuids(ids, tails, heads)
        pa.default_memory_pool().release_unused()  # DuckDB cannot reuse what Arrow keeps.
        properties = edges.drop_columns(["_from", "_to"])
        graph = self._grow(Kind.EDGE, properties, self._schema)
        graph, first = take_uuids(graph, Kind.EDGE, len(edges))
        for start in range(0, len(edges), _SLICE_ROWS):
            stop = min(start + _SLICE_ROWS, len(edges))
            staged = self._stage(graph, Kind.EDGE, properties.slice(start, stop - start))
            if staged.rejected:
                row = min(staged.rejected)
                raise staged.rejected[row].error(f"edge {start + row + 1} of {len(edges)}")
            ends = {"src": uuids[tails[start:stop]], "dst": uuids[heads[start:stop]]}
            own = {"uuid": _uuids(first + start, stop - start), **ends}
            append(self._transaction, graph.table(Kind.EDGE), pa.table(staged.columns | own))
        self._transaction.put(graph)

    def _end_uuids(self, ids: pa.Array, tails: Codes, heads: Codes) -> NDArray[np.uint64]:
        """The uuid of each id. Missing nodes are added in the order in which edges name them."""
        graph = self._transaction.graph(self._graph)
        uuids = np.zeros(len(ids), np.uint64)
        if graph.next_node_uuid > 1:
            stored = look_up(self._transaction, graph.table(Kind.NODE), "id", ids, "uuid")[0]
            uuids[:] = stored.fill_null(0)
        first_use = _first_use(len(ids), tails, heads, self._check)
        missing = np.flatnonzero((uuids == 0) & (first_use < 2 * len(tails)))
        if len(missing):
            missing = missing[np.argsort(first_use[missing])]
            uuids[missing] = self._add_end_nodes(ids.take(missing))
        return uuids

    def _add_end_nodes(self, ids: pa.Array) -> NDArray[np.uint64]:
        """The ids are known to be distinct and new, which spares most of an insert's work."""
        if (row := pc.index(pc.greater(pc.binary_length(ids), ID_BYTES), True).as_py()) >= 0:
            problem = f"_id {brief(ids[row].as_py())} is longer than {ID_BYTES} bytes"
            raise InvalidArgumentError(problem)
        graph = self._grow(Kind.NODE, pa.table({"_id": ids}).drop_columns("_id"), DEFAULT)
        graph, first = take_uuids(graph, Kind.NODE, len(ids))
        uuids = _uuids(first, len(ids))
        schemas = np.full(len(ids), graph.schema(Kind.NODE, DEFAULT).id, np.int32)
        rows = pa.table({"uuid": uuids, "id": ids, "schema": schemas})
        append(self._transaction, graph.table(Kind.NODE), rows)
        self._transaction.put(graph)
        return uuids

    def _grow(self, kind: Kind, rows: pa.Table, schema: str) -> Graph:
        """Create the schemas and properties that the rows need, and count the rows."""
        graph, filled = self._transaction.graph(self._graph), []
        for group in _groups(rows, schema):
            types = {name: _property_type(rows, name) for name in group.values}
            graph = grow(graph, kind, check_name("schema", group.schema), types)
            if group.count:
                added = self._added[kind]
                added[group.schema] = added.get(group.schema, 0) + group.count
                filled.append(graph.schema(kind, group.schema).id)
        return self._transaction.put(graph, filled)

    def _stage(self, graph: Graph, kind: Kind, rows: pa.Table) -> StagedBatch:
        # A slice may be all of one schema, and yet have the empty columns of the others.
        filled = [i for i, column in enumerate(rows.columns) if column.null_count < len(rows)]
        groups = _groups(rows.select(filled), self._schema)
        return stage(graph, kind, groups, self._zone)


def _uuids(first: int, count: int) -> NDArray[np.uint64]:
    return np.arange(count, dtype=np.uint64) + np.uint64(first)


def _check_columns(rows: pa.Table, kind: Kind) -> None:
    names = rows.column_names
    for key in _KEYS[kind]:
        if key not in names:
            raise InvalidArgumentError(f"the {kind}s have no column {key}, only {brief(names)}")
    for name in names:
        if names.count(name) > 1:
            raise InvalidArgumentError(f"the {kind}s have two columns named {brief(name)}")
        if name in ("", "_id", "_from", "_to") and name not in _KEYS[kind]:
            raise InvalidArgumentError(f"the {kind}s cannot have a column named {name!r}")


def _encode(rows: pa.Table, kind: Kind, check: Check) -> tuple[pa.Array, list[Codes]]:
    """The distinct ids that the rows name, and each key column as positions among them."""
    for name in _KEYS[kind]:
        type = type_of_field(pa.field(name, rows[name].type))
        if type.name not in STRINGS and not pa.types.is_integer(type.arrow):
            problem = f"{name} must hold text or whole numbers, not {rows[name].type}"
            raise InvalidArgumentError(problem)
    ids, columns = encode_ids([rows[name] for name in _KEYS[kind]], check)
    if (empty := pc.index(ids, "").as_py()) >= 0:
        for name, codes in zip(_KEYS[kind], columns, strict=True):
            for row in np.flatnonzero(codes == empty)[:1]:
                raise InvalidArgumentError(f"{kind} {row + 1} of {len(rows)} has no {name}")
    return ids, columns


def _first_use(id_count: int, tails: Codes, heads: Codes, check: Check) -> NDArray[np.int64]:
    first = np.full(id_count, 2 * len(tails), np.int64)
    for start in range(0, len(tails), _SLICE_ROWS):
        check()
        stop = min(start + _SLICE_ROWS, len(tails))
        positions = np.arange(2 * start, 2 * stop, 2)
        np.minimum.at(first, tails[start:stop], positions)
        np.minimum.at(first, heads[start:stop], positions + 1)
    return first


def _groups(rows: pa.Table, schema: str) -> list[Group]:
    """Split by `_schema`. Among several schemas, each gets the properties it has values for."""
    values = {name: rows[name] for name in rows.column_names if name not in ("_schema", *_IGNORED)}
    if "_schema" not in rows.column_names or not len(rows):
        return [Group(schema, len(rows), values)]
    if type_of_field(rows.field("_schema")).name not in STRINGS:
        raise InvalidArgumentError(f"_schema must hold text, not {rows['_schema'].type}")
    names = rows["_schema"].cast(pa.string())
    names = pc.if_else(pc.equal(names, ""), None, names).fill_null(schema)
    encoded = names.dictionary_encode().combine_chunks()
    if len(encoded.dictionary) == 1:
        return [Group(encoded.dictionary[0].as_py(), len(rows), values)]
    groups = []
    for code, name in enumerate(encoded.dictionary.to_pylist()):
        positions = np.flatnonzero(np.asarray(encoded.indices) == code)
        own = {key: column.take(positions) for key, column in values.items()}
        used = {key: column for key, column in own.items() if column.null_count < len(column)}
        groups.append(Group(name, len(positions), used, positions))
    return groups


def _property_type(rows: pa.Table, name: str) -> PropertyType:
    type = type_of_field(rows.field(name))
    if type.name == "string":
        longest = pc.max(pc.binary_length(rows[name].cast(pa.large_string()))).as_py() or 0
        if longest > STRING_BYTES:
            return PropertyType("text")
    return type
