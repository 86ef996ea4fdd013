"""Bulk loads, which create the schemas, properties and end nodes that they need."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.errors import InvalidArgumentError, brief
from hdc_server.core.terms import InsertMode, Kind
from hdc_server.core.types import TEXTS, PropertyType, type_of_field
from hdc_server.store.catalog import DEFAULT
from hdc_server.store.drafts import Draft, Group, make_draft
from hdc_server.store.schemas import check_name, grow
from hdc_server.store.transaction import Transaction
from hdc_server.store.values import STRING_BYTES
from hdc_server.store.writes import append, insert, look_up, take_uuids

_KEYS = {Kind.NODE: ("_id",), Kind.EDGE: ("_from", "_to")}
#: Columns of an export that say nothing about the graph: a load numbers its elements anew.
_IGNORED = ("_uuid", "_from_uuid", "_to_uuid")
_SLICE_ROWS = 1 << 21

Codes = NDArray[np.int32]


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
        self._added: dict[Kind, dict[str, int]] = {kind: {} for kind in Kind}

    def load(self, nodes: pa.Table | None, edges: pa.Table | None) -> LoadSummary:
        if nodes is not None:
            self._add_nodes(nodes, self._schema)
        if edges is not None:
            self._add_edges(edges)
        node_schemas, edge_schemas = self._added[Kind.NODE], self._added[Kind.EDGE]
        totals = sum(node_schemas.values()), sum(edge_schemas.values())
        return LoadSummary(*totals, node_schemas, edge_schemas)

    def _add_nodes(self, nodes: pa.Table, schema: str) -> pa.Array:
        _check_columns(nodes, Kind.NODE)
        draft = self._draft(Kind.NODE, nodes.drop_columns("_id"), schema)
        draft.columns["id"] = _ids(nodes["_id"], Kind.NODE, "_id").cast(pa.string())
        graph = self._transaction.graph(self._graph)
        return insert(self._transaction, graph, draft, InsertMode.INSERT).uuids

    def _add_edges(self, edges: pa.Table) -> None:
        _check_columns(edges, Kind.EDGE)
        ids, tails, heads = _encode_ends(edges)
        uuids = self._end_uuids(ids, tails, heads)
        draft = self._draft(Kind.EDGE, edges.drop_columns(["_from", "_to"]), self._schema)
        draft.require_all_accepted()
        graph, first = take_uuids(self._transaction.graph(self._graph), Kind.EDGE, draft.count)
        for start in range(0, draft.count, _SLICE_ROWS):
            stop = min(start + _SLICE_ROWS, draft.count)
            rows = {name: values[start:stop] for name, values in draft.columns.items()}
            rows["uuid"] = np.arange(start, stop, dtype=np.uint64) + np.uint64(first)
            rows["src"], rows["dst"] = uuids[tails[start:stop]], uuids[heads[start:stop]]
            append(self._transaction, graph.table(Kind.EDGE), pa.table(rows))
        self._transaction.put(graph)

    def _end_uuids(self, ids: pa.Array, tails: Codes, heads: Codes) -> NDArray[np.uint64]:
        """The uuid of each id. Missing nodes are added in the order in which edges name them."""
        table = self._transaction.graph(self._graph).table(Kind.NODE)
        stored = look_up(self._transaction, table, "id", ids, "uuid")[0]
        uuids = np.asarray(stored.fill_null(0), np.uint64).copy()
        if stored.null_count:
            first_use = _first_use(len(ids), tails, heads)
            missing = np.flatnonzero(np.asarray(stored.is_null()) & (first_use < 2 * len(tails)))
            missing = missing[np.argsort(first_use[missing])]
            uuids[missing] = self._add_nodes(pa.table({"_id": ids.take(missing)}), DEFAULT)
        return uuids

    def _draft(self, kind: Kind, rows: pa.Table, schema: str) -> Draft:
        groups = _groups(rows, schema)
        graph = self._transaction.graph(self._graph)
        for group in groups:
            types = {name: _property_type(rows, name) for name in group.values}
            graph = grow(graph, kind, check_name("schema", group.schema), types)
            if group.count:
                self._added[kind][group.schema] = (
                    self._added[kind].get(group.schema, 0) + group.count
                )
        return make_draft(self._transaction.put(graph), kind, groups, self._zone)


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


def _ids(values: pa.ChunkedArray, kind: Kind, name: str) -> pa.ChunkedArray:
    """Check a column of ids, which may be text or whole numbers, plain or in a dictionary."""
    type = type_of_field(pa.field(name, values.type))
    if type.name not in TEXTS and not pa.types.is_integer(type.arrow):
        raise InvalidArgumentError(f"{name} must hold text or whole numbers, not {values.type}")
    absent = values.is_null()
    if type.name in TEXTS and not pa.types.is_null(values.type):
        absent = pc.or_kleene(absent, pc.is_in(values, value_set=pa.array([""])))
    if (row := pc.index(absent, True).as_py()) >= 0:
        raise InvalidArgumentError(f"{kind} {row + 1} of {len(values)} has no {name}")
    return values


def _encode_ends(edges: pa.Table) -> tuple[pa.Array, Codes, Codes]:
    """The distinct ids, and each edge's tail and head as a place among them."""

    def encode(name: str) -> pa.DictionaryArray:
        values = _ids(edges[name], Kind.EDGE, name)
        if pa.types.is_string_view(values.type) or pa.types.is_null(values.type):
            values = values.cast(pa.string())
        return values.dictionary_encode().combine_chunks()

    with ThreadPoolExecutor(2) as pool:
        tails, heads = pool.map(encode, _KEYS[Kind.EDGE])
    both = pa.concat_arrays([end.dictionary.cast(pa.string()) for end in (tails, heads)])
    merged = both.dictionary_encode(null_encoding="encode")
    places = np.asarray(merged.indices)
    head_places = places[len(tails.dictionary) :]
    return (
        merged.dictionary,
        places[np.asarray(tails.indices)],
        head_places[np.asarray(heads.indices)],
    )


def _first_use(id_count: int, tails: Codes, heads: Codes) -> NDArray[np.int64]:
    first = np.full(id_count, 2 * len(tails), np.int64)
    for start in range(0, len(tails), _SLICE_ROWS):
        stop = min(start + _SLICE_ROWS, len(tails))
        places = np.arange(2 * start, 2 * stop, 2)
        np.minimum.at(first, tails[start:stop], places)
        np.minimum.at(first, heads[start:stop], places + 1)
    return first


def _groups(rows: pa.Table, schema: str) -> list[Group]:
    """Split by `_schema`. Among several schemas, each gets the properties it has values for."""
    values = {name: rows[name] for name in rows.column_names if name not in ("_schema", *_IGNORED)}
    if "_schema" not in rows.column_names or not len(rows):
        return [Group(schema, len(rows), values)]
    if type_of_field(rows.field("_schema")).name not in TEXTS:
        raise InvalidArgumentError(f"_schema must hold text, not {rows['_schema'].type}")
    names = rows["_schema"].cast(pa.string())
    names = pc.if_else(pc.equal(names, ""), None, names).fill_null(schema)
    encoded = names.dictionary_encode().combine_chunks()
    if len(encoded.dictionary) == 1:
        return [Group(encoded.dictionary[0].as_py(), len(rows), values)]
    groups = []
    for code, name in enumerate(encoded.dictionary.to_pylist()):
        places = np.flatnonzero(np.asarray(encoded.indices) == code)
        own = {key: column.take(places) for key, column in values.items()}
        used = {key: column for key, column in own.items() if column.null_count < len(column)}
        groups.append(Group(name, len(places), used, places))
    return groups


def _property_type(rows: pa.Table, name: str) -> PropertyType:
    type = type_of_field(rows.field(name))
    if type.name == "string":
        longest = pc.max(pc.binary_length(rows[name].cast(pa.large_string()))).as_py() or 0
        if longest > STRING_BYTES:
            return PropertyType("text")
    return type
