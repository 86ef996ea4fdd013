"""From a snapshot of the store to a projection. No other module of `graphs` needs DuckDB."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.enums import Kind
from hdc_server.graphs.definition import Definition
from hdc_server.graphs.from_arrow import from_catalogued
from hdc_server.graphs.projection import Positions, Projection
from hdc_server.store.catalog import Graph
from hdc_server.store.sql import sql_type
from hdc_server.store.transaction import Snapshot

_BATCH_ROWS = 1 << 17
_ABSENT = np.iinfo(np.uint32).max

#: With one weight in use. The last is a guess, for a list or another value of no fixed width.
_BYTES_PER_NODE, _BYTES_PER_EDGE, _BYTES_PER_VALUE = 64, 40, 32


def estimate_bytes(snapshot: Snapshot, graph: Graph, definition: Definition) -> int:
    """Roughly what the projection will hold once it has been searched."""
    held, total = definition.restrict(graph).materialised, 0
    for kind, row_bytes in ((Kind.NODE, _BYTES_PER_NODE), (Kind.EDGE, _BYTES_PER_EDGE)):
        properties = held.properties_of(kind)
        texts = [f"sum(strlen({p.column}))" for p in properties if p.type.arrow == pa.string()]
        found = snapshot.cursor.aggregate(["count(*)", *texts], _chosen_rows(graph, held, kind))
        count, *lengths = (int(number or 0) for number in found)
        total += count * (row_bytes + sum(_width(p.type.arrow) for p in properties)) + sum(lengths)
    return total


def _width(type: pa.DataType) -> int:
    """The bytes of one value; for text, of its offset."""
    if pa.types.is_primitive(type) or pa.types.is_decimal(type):
        return max(int(type.bit_width) // 8, 1)
    return 4 if type == pa.string() else _BYTES_PER_VALUE


def from_store(snapshot: Snapshot, graph: Graph, definition: Definition, label: str) -> Projection:
    """Copy the part of a stored graph that `definition` chooses."""
    held = definition.restrict(graph)
    nodes = _read_nodes(snapshot, graph, definition)
    node_uuids = np.asarray(nodes["uuid"])
    edges = pa.concat_tables(read_edges(snapshot, graph, held.materialised, node_uuids))
    edges = _in_uuid_order(edges)
    return from_catalogued(held, nodes, edges, label, definition.direction)


def _read_nodes(snapshot: Snapshot, graph: Graph, definition: Definition) -> pa.Table:
    """The chosen nodes in uuid order: uuid, schema, id if it is loaded, and properties."""
    held = definition.restrict(graph).materialised
    columns = ["uuid", "schema", *(["id"] if definition.load_id else [])]
    columns += [known.column for known in held.properties_of(Kind.NODE)]
    sql = f"SELECT {', '.join(columns)} {_chosen_rows(graph, held, Kind.NODE)}"
    return _in_uuid_order(snapshot.cursor.table(sql))


def read_edges(
    snapshot: Snapshot, graph: Graph, held: Graph, node_uuids: NDArray[np.uint64]
) -> Iterator[pa.Table]:
    """The chosen edges between held nodes, in one table or more, in no fixed order.

    The columns are uuid, schema, the properties, and tail and head as positions.
    """
    properties = [known.column for known in held.properties_of(Kind.EDGE)]
    items = [
        f"NULL::{sql_type(known.type)} AS {known.column}"
        if s.id in graph.deferred
        else known.column
        for s in held.schemas_of(Kind.EDGE)
        for known in s.properties
    ]
    columns = ", ".join(["uuid", "schema", "src", "dst", *items])
    sql = f"SELECT {columns} {_chosen_rows(graph, held, Kind.EDGE)}"
    locate = _locator(node_uuids)

    def positioned(rows: pa.RecordBatch) -> pa.Table:
        tails, heads = locate(np.asarray(rows["src"])), locate(np.asarray(rows["dst"]))
        # Copies, because any one column would keep the whole of DuckDB's batch alive.
        kept = {name: pa.concat_arrays([rows[name]]) for name in ("uuid", "schema", *properties)}
        table = pa.table(kept | {"tail": tails, "head": heads})
        inside = np.maximum(tails, heads) < len(node_uuids)
        return table if inside.all() else table.filter(inside)

    yield positioned(pa.RecordBatch.from_pylist([], snapshot.cursor.table(f"{sql} LIMIT 0").schema))
    for batch in snapshot.cursor.batches(sql, _BATCH_ROWS, {}):
        yield positioned(batch)


def _chosen_rows(graph: Graph, held: Graph, kind: Kind) -> str:
    chosen = [schema.id for schema in held.materialised.schemas_of(kind)]
    if len(chosen) == len(graph.materialised.schemas_of(kind)):
        return f"FROM {graph.table(kind)}"
    return f"FROM {graph.table(kind)} WHERE schema IN ({', '.join(map(str, [-1, *chosen]))})"


def _locator(node_uuids: NDArray[np.uint64]) -> Callable[[NDArray[np.uint64]], Positions]:
    """A function from uuids to positions, which are out of range for nodes that are not held."""
    count = len(node_uuids)
    first, last = (node_uuids[0], node_uuids[-1]) if count else (np.uint64(1), np.uint64(1))
    span = int(last - first) + 1
    if span > 8 * count + 1024:  # Only explicit uuids, or a small part of a graph, are this sparse.
        known = pa.array(node_uuids)
        return lambda uuids: np.asarray(
            pc.index_in(uuids, value_set=known).cast(pa.uint32()).fill_null(_ABSENT)
        )

    def offsets(uuids: NDArray[np.uint64]) -> NDArray[np.uint64]:
        """A uuid below the first wraps round, and so comes to `span` as those above do."""
        shifted = uuids - first
        return np.minimum(shifted, np.uint64(span), out=shifted)

    if span == count:
        return lambda uuids: offsets(uuids).astype(np.uint32)
    positions = np.full(span + 1, _ABSENT, np.uint32)
    positions[offsets(node_uuids).view(np.int64)] = np.arange(count, dtype=np.uint32)
    return lambda uuids: positions[offsets(uuids).view(np.int64)]


def _in_uuid_order(rows: pa.Table) -> pa.Table:
    """The store is in uuid order already, but for explicit uuids and rewritten lists."""
    uuids = rows["uuid"]
    if len(rows) < 2 or pc.all(pc.less(uuids[:-1], uuids[1:])).as_py():
        return rows
    return rows.sort_by("uuid")
