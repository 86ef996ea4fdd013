"""Inserts. Each row is checked against the graph and against the rows before it."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.enums import InsertMode, Kind
from hdc_server.core.errors import LimitExceededError, brief
from hdc_server.store.catalog import Graph
from hdc_server.store.changes import update_column
from hdc_server.store.constraints import describe_key
from hdc_server.store.keys import identify_edges, reject_violations
from hdc_server.store.staging import (
    Group,
    Mask,
    Reason,
    Rejection,
    StagedBatch,
    grow_open_graph,
    stage,
)
from hdc_server.store.transaction import Snapshot, Transaction

__all__ = [
    "BatchOutcome",
    "Reason",
    "Rejection",
    "append",
    "insert",
    "insert_groups",
    "look_up",
    "take_uuids",
]

Uuids = NDArray[np.uint64]

ID_BYTES = 128
#: DuckDB compresses and writes out this many rows as soon as it has them.
ROW_GROUP = 122_880
_FEW_KEYS = 32
_LAST_UUID = 2**64 - 2  # The largest number is null to Ultipa's drivers.
_ENDS = {"src": ("_from", Reason.UNKNOWN_TAIL), "dst": ("_to", Reason.UNKNOWN_HEAD)}


@dataclass(frozen=True)
class BatchOutcome:
    """The uuid of each row and, for nodes, its id; both are null for a rejected row.

    `inserted` counts the new elements. The other accepted rows changed stored ones.
    """

    uuids: pa.Array
    ids: pa.Array | None
    rejected: dict[int, Rejection]
    inserted: int


def look_up(snapshot: Snapshot, table: str, key: str, values: pa.Array, columns: str) -> pa.Table:
    """For each of `values`, the columns of the row with that key, or nulls."""
    wanted = pc.unique(values).drop_null()
    select = f"SELECT {key} AS found, {columns} FROM {table} WHERE {key} IN"
    if 0 < len(wanted) <= _FEW_KEYS:  # Only a written-out list makes DuckDB use its index.
        keys = {f"k{number}": value for number, value in enumerate(wanted.to_pylist())}
        rows = snapshot.cursor.table(f"{select} (${', $'.join(keys)})", **keys)
    else:
        rows = snapshot.cursor.table(f"{select} (FROM wanted)", wanted=pa.table({"key": wanted}))
    positions = pc.index_in(values, value_set=rows["found"].combine_chunks())
    return rows.drop_columns("found").take(positions)


def take_uuids(graph: Graph, kind: Kind, count: int, above: int = 0) -> tuple[Graph, int]:
    """Reserve `count` uuids, all greater than `above`, and return the first."""
    first = max(graph.next_node_uuid if kind is Kind.NODE else graph.next_edge_uuid, above + 1)
    if first + count - 1 > _LAST_UUID:
        raise LimitExceededError(f"graph {graph.name!r} has used up its {kind} uuids")
    if kind is Kind.NODE:
        return replace(graph, next_node_uuid=first + count), first
    return replace(graph, next_edge_uuid=first + count), first


def append(transaction: Transaction, table: str, rows: pa.Table) -> None:
    """Append rows through a reader. DuckDB would keep a table in memory until the commit."""
    if len(rows):
        added = pa.RecordBatchReader.from_batches(rows.schema, iter(rows.to_batches(ROW_GROUP)))
        transaction.cursor.run(f"INSERT INTO {table} BY NAME FROM added", added=added)
        transaction.written.note(table, rows["uuid"], pc.unique(rows["schema"]).to_pylist())


def insert_groups(
    transaction: Transaction,
    graph: Graph,
    kind: Kind,
    groups: Sequence[Group],
    mode: InsertMode,
    *,
    zone: tzinfo,
    grows: bool,
    partly: bool = False,
) -> BatchOutcome:
    """Insert named values. If the graph `grows`, it gets the schemas and properties they need."""
    groups = list(groups)
    for place, group in enumerate(groups if grows else ()):
        graph, groups[place] = grow_open_graph(graph, kind, group)
    graph = transaction.put(graph, [graph.schema(kind, g.schema).id for g in groups if g.count])
    return insert(transaction, graph, stage(graph, kind, groups, zone), mode, partly=partly)


def insert(
    transaction: Transaction,
    graph: Graph,
    staged: StagedBatch,
    mode: InsertMode,
    *,
    partly: bool = False,
) -> BatchOutcome:
    """Store a staged batch. A rejected row raises, unless the staged batch may go in `partly`."""
    if staged.kind is Kind.NODE:
        _check_ids(staged)
    else:
        _resolve_ends(transaction, graph, staged)
        if graph.edge_key and mode is not InsertMode.INSERT and staged.count:
            identify_edges(transaction, graph, staged)
    stored = _find_stored(transaction, graph, staged, mode)
    leaders = _find_leaders(staged, mode)
    _reject_late_keys(staged, leaders, stored)
    if not partly:
        staged.require_all_accepted()
    elif graph.constraints:
        reject_violations(transaction, graph, staged, stored["uuid"], leaders, mode)
        leaders = _find_leaders(staged, mode)

    accepted = staged.accepted()
    is_new = accepted & _is_null(stored["uuid"]) & (leaders == np.arange(staged.count))
    graph, uuids = _assign_uuids(graph, staged, stored["uuid"], is_new)
    uuids = uuids[leaders]
    columns = {**staged.columns, "uuid": pa.array(uuids, mask=~accepted)}
    if staged.kind is Kind.NODE:
        columns["id"] = _assign_ids(staged, stored["id"], is_new).take(
            pa.array(leaders, mask=~accepted)
        )
    append(transaction, graph.table(staged.kind), pa.table(columns).filter(is_new))
    _rewrite(transaction, graph, staged, uuids, accepted & ~is_new, mode)
    transaction.put(graph)
    rejected = dict(sorted(staged.rejected.items()))
    return BatchOutcome(columns["uuid"], columns.get("id"), rejected, int(is_new.sum()))


def _is_null(values: pa.Array) -> Mask:
    return np.asarray(values.is_null(), np.bool_)


def _rows_where(condition: pa.Array) -> list[int]:
    rows: list[int] = np.flatnonzero(np.asarray(condition.fill_null(False))).tolist()
    return rows


def _check_ids(staged: StagedBatch) -> None:
    """An empty id asks for a generated one, as no id does."""
    ids = staged.column("id", pa.string())
    lengths = pc.binary_length(ids)
    for row in _rows_where(pc.greater(lengths, ID_BYTES)):
        problem = f"_id {brief(ids[row].as_py())} is longer than {ID_BYTES} bytes"
        staged.reject(row, Reason.OTHER, problem)
    staged.columns["id"] = pc.if_else(pc.equal(lengths, 0), None, ids)


def _resolve_ends(snapshot: Snapshot, graph: Graph, staged: StagedBatch) -> None:
    """Leave in `src` and `dst` the uuids of the nodes that each edge names by id or by uuid."""

    def look_up_both(key: str, suffix: str, type: pa.DataType) -> tuple[pa.Array, pa.Array]:
        named = pa.table({end: staged.column(end + suffix, type) for end in _ENDS})
        named = pa.chunked_array([chunk for end in _ENDS for chunk in named[end].chunks], type)
        if named.null_count == len(named):
            return named, pa.nulls(len(named), pa.uint64())
        return named, look_up(snapshot, graph.table(Kind.NODE), key, named, "uuid")[0]

    ids, by_id = look_up_both("id", "_id", pa.string())
    uuids, by_uuid = look_up_both("uuid", "", pa.uint64())
    found = pc.if_else(ids.is_null(), by_uuid, by_id)
    for end, own in zip(_ENDS, (slice(staged.count), slice(staged.count, None)), strict=True):
        _settle_end(staged, end, ids[own], uuids[own], found[own])


def _settle_end(
    staged: StagedBatch, end: str, ids: pa.Array, uuids: pa.Array, found: pa.Array
) -> None:
    name, reason = _ENDS[end]
    for row in _rows_where(pc.not_equal(found, uuids)):
        staged.reject(row, reason, f"{name} and {name}_uuid name different nodes")
    for row in _rows_where(found.is_null()):
        given = ids[row].as_py() if ids[row].is_valid else uuids[row].as_py()
        if given is None:
            staged.reject(row, Reason.OTHER, f"an edge needs {name} or {name}_uuid")
        else:
            staged.reject(
                row, reason, f"{name} names the node {brief(given)}, which does not exist"
            )
    staged.columns.pop(f"{end}_id", None)
    staged.columns[end] = found


def _keys(staged: StagedBatch) -> list[str]:
    """The columns by which some row of the staged batch names an element."""
    columns = staged.columns
    return [
        key for key in ("id", "uuid") if key in columns and columns[key].null_count < staged.count
    ]


def _identity(kind: Kind) -> dict[str, pa.DataType]:
    """What an overwrite or an upsert may not change."""
    own = {"id": pa.string()} if kind is Kind.NODE else {"src": pa.uint64(), "dst": pa.uint64()}
    return {"uuid": pa.uint64(), "schema": pa.int32(), **own}


def _clash(staged: StagedBatch, row: int, key: str, problem: str) -> None:
    reason, named = Reason.DUPLICATE_ID, f"_{key} {brief(staged.columns[key][row].as_py())}"
    values = {name: column[row].as_py() for name, column in staged.edge_key.items()}
    if values and None not in values.values():
        reason, named = Reason.REPEATED_KEY, f"the EDGE KEY {describe_key(values)}"
    staged.reject(row, reason, f"the {staged.kind} with {named} {problem}")


def _reject_other_identity(staged: StagedBatch, key: str, others: pa.Table, problem: str) -> None:
    labels = {"uuid": "_uuid", "id": "_id", "src": "_from", "dst": "_to", "schema": "schema"}
    for column in others.column_names:
        if column in staged.columns:
            for row in _rows_where(pc.not_equal(staged.columns[column], others[column])):
                _clash(staged, row, key, f"{problem}, with another {labels[column]}")


def _find_stored(
    snapshot: Snapshot, graph: Graph, staged: StagedBatch, mode: InsertMode
) -> pa.Table:
    """The identity of the stored element that each row names, or nulls."""
    identity = _identity(staged.kind)
    stored = pa.table({name: pa.nulls(staged.count, type) for name, type in identity.items()})
    for key in _keys(staged):
        table = graph.table(staged.kind)
        found = look_up(snapshot, table, key, staged.columns[key], ", ".join(identity))
        if mode is InsertMode.INSERT:
            for row in _rows_where(found["uuid"].is_valid()):
                _clash(staged, row, key, "already exists")
        _reject_other_identity(staged, key, found, "already exists")
        stored = pa.table({name: pc.coalesce(stored[name], found[name]) for name in identity})
    return stored


def _find_leaders(staged: StagedBatch, mode: InsertMode) -> NDArray[np.int64]:
    """For each row, the first accepted row of the staged batch that names the same element."""
    rows = np.arange(staged.count)
    leaders = rows
    for key in _keys(staged):
        values = pc.if_else(staged.accepted(), staged.columns[key], None)
        found = pc.index_in(values, value_set=values, skip_nulls=True)
        first = np.where(_is_null(found), rows, np.asarray(found.fill_null(0)))
        if mode is InsertMode.INSERT:
            for row in np.flatnonzero(first != rows).tolist():
                _clash(staged, row, key, "is given twice")
        else:
            named = [name for name in _identity(staged.kind) if name in staged.columns]
            earlier = pa.table({name: staged.columns[name].take(first) for name in named})
            _reject_other_identity(staged, key, earlier, "is given twice")
        leaders = np.minimum(leaders, first)
    return leaders[leaders]


def _reject_late_keys(staged: StagedBatch, leaders: NDArray[np.int64], stored: pa.Table) -> None:
    """Reject rows that give an _id or a _uuid to a new element whose first row gave none."""
    for key in _keys(staged):
        is_absent = _is_null(staged.columns[key])
        for row in np.flatnonzero(~is_absent & is_absent[leaders] & _is_null(stored[key])).tolist():
            _clash(staged, row, key, f"is given twice, first without that _{key}")


def _assign_uuids(
    graph: Graph, staged: StagedBatch, stored: pa.Array, is_new: Mask
) -> tuple[Graph, Uuids]:
    known = pc.coalesce(stored, staged.column("uuid", pa.uint64()))
    uuids = np.asarray(known.fill_null(0), np.uint64).copy()
    unnumbered = is_new & _is_null(known)
    count = int(unnumbered.sum())
    graph, first = take_uuids(graph, staged.kind, count, int(uuids[is_new].max(initial=0)))
    uuids[unnumbered] = np.arange(count, dtype=np.uint64) + np.uint64(first)
    return graph, uuids


def _assign_ids(staged: StagedBatch, stored: pa.Array, is_new: Mask) -> pa.Array:
    ids = pa.chunked_array(pc.coalesce(stored, staged.columns["id"])).combine_chunks()
    unnamed = is_new & _is_null(ids)
    generated = [secrets.token_hex(12) for _ in range(unnamed.sum())]
    return pc.replace_with_mask(ids, unnamed, pa.array(generated, pa.string()))


def _rewrite(
    transaction: Transaction,
    graph: Graph,
    staged: StagedBatch,
    uuids: Uuids,
    rows: Mask,
    mode: InsertMode,
) -> None:
    """Apply the rows that name an element which exists by now."""
    schema_ids = np.asarray(staged.columns["schema"])
    present = set(np.unique(schema_ids[rows]).tolist())
    for schema in (schema for schema in graph.schemas if schema.id in present):
        for known in schema.properties:
            chosen = rows & (schema_ids == schema.id)
            if mode is InsertMode.UPSERT:
                chosen &= staged.given.get(known.column, known.column in staged.columns)
            if chosen.any():
                values = staged.column(known.column, pa.null()).filter(chosen)
                update_column(transaction, graph.table(staged.kind), known, uuids[chosen], values)
