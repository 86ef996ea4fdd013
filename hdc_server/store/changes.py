"""Updates and deletes. The caller records the change with `Transaction.put`."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.core.enums import Kind
from hdc_server.core.errors import FailedPreconditionError, brief
from hdc_server.store.catalog import Graph, Property, Schema
from hdc_server.store.transaction import Transaction


def update_column(
    transaction: Transaction,
    table: str,
    property: Property,
    uuids: NDArray[np.uint64],
    values: pa.Array,
) -> None:
    """Set one property of some elements. Where one is named twice, the later value stands."""
    distinct, from_end = np.unique(uuids[::-1], return_index=True)
    changes = pa.table({"uuid": distinct, "value": values.take(len(uuids) - 1 - from_end)})
    transaction.cursor.run(
        f"UPDATE {table} SET {property.column} = changes.value "
        f"FROM changes WHERE {table}.uuid = changes.uuid",
        changes=changes,
    )
    transaction.written.note(table, changes["uuid"], [property.id])


def delete_edges(transaction: Transaction, graph: Graph, uuids: pa.Array) -> int:
    doomed = pa.table({"uuid": uuids})
    return _delete(transaction, graph.table(Kind.EDGE), "uuid IN (FROM doomed)", doomed=doomed)


def delete_nodes(
    transaction: Transaction, graph: Graph, uuids: pa.Array, *, detach: bool
) -> tuple[int, int]:
    """Return how many nodes went, and how many edges with them."""
    nodes, edges = graph.table(Kind.NODE), graph.table(Kind.EDGE)
    doomed = pa.table({"uuid": uuids})
    edge_count = 0
    for end in ("src", "dst"):
        attached = f"{end} IN (FROM doomed)"
        if detach:
            edge_count += _delete(transaction, edges, attached, doomed=doomed)
            continue
        first = (
            f"SELECT id FROM {nodes} WHERE uuid = (SELECT min({end}) FROM {edges} WHERE {attached})"
        )
        for connected in transaction.cursor.table(first, doomed=doomed)["id"].to_pylist():
            raise FailedPreconditionError(
                f"node {brief(connected)} still has edges; delete them first, or use detach"
            )
    return _delete(transaction, nodes, "uuid IN (FROM doomed)", doomed=doomed), edge_count


def truncate(transaction: Transaction, graph: Graph, kind: Kind, schema: Schema | None) -> None:
    """Delete the elements of one kind or schema. Nodes take their edges with them."""
    nodes, edges = graph.table(Kind.NODE), graph.table(Kind.EDGE)
    chosen = "true" if schema is None else f"schema = {schema.id}"
    if kind is Kind.NODE:
        doomed = f"(SELECT uuid FROM {nodes} WHERE {chosen})"
        _delete(transaction, edges, f"src IN {doomed} OR dst IN {doomed}" if schema else "true")
    _delete(transaction, graph.table(kind), chosen)


def _delete(transaction: Transaction, table: str, condition: str, **bindings: object) -> int:
    return transaction.cursor.run(f"DELETE FROM {table} WHERE {condition}", **bindings)
