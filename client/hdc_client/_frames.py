"""What `Client.load` accepts, as Arrow tables. None of the libraries named here is imported."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hdc_client._errors import InvalidArgumentError

_END_NAMES = (("_from", "_to"), ("source", "target"), ("src", "dst"), ("from", "to"))
_ID_NAMES = (("_id",), ("id",), ("node_id",))


def to_tables(edges: Any, nodes: Any) -> tuple[pa.Table | None, pa.Table | None]:
    """Return the edges and the nodes. A matrix or a networkx graph brings its own nodes."""
    if not (is_sparse_matrix(edges) or is_networkx(edges)):
        return _keyed(edges, "edges", _END_NAMES), _keyed(nodes, "nodes", _ID_NAMES)
    edge_table, node_table = _of_matrix(edges) if is_sparse_matrix(edges) else _of_networkx(edges)
    if nodes is not None:
        raise InvalidArgumentError("a matrix or a networkx graph has its nodes; leave nodes= out")
    return edge_table, node_table


def is_sparse_matrix(data: Any) -> bool:
    return hasattr(type(data), "tocoo")


def is_networkx(data: Any) -> bool:
    return hasattr(type(data), "is_multigraph")


def is_pandas(data: Any) -> bool:
    return hasattr(type(data), "reset_index")


def _keyed(frame: Any, what: str, spellings: tuple[tuple[str, ...], ...]) -> pa.Table | None:
    """The frame as a table, whose ends or ids have the first of `spellings`."""
    if frame is None:
        return None
    table = as_table(frame, what)
    names, keys = table.column_names, spellings[0]
    folded = [name.lower() for name in names]
    found = [spelling for spelling in spellings if set(spelling) <= set(folded)]
    if not found or (len(found) > 1 and keys not in found):
        raise InvalidArgumentError(
            f"the {what} need {' and '.join(keys)} among the columns {names}"
        )
    for key, spelled in zip(keys, found[0], strict=True):
        index = folded.index(spelled)
        table = table.set_column(index, key, _ids(table[index], key))
    return table


def as_table(frame: Any, what: str) -> pa.Table:
    try:
        if is_pandas(frame):
            table = _of_pandas(frame)
        elif isinstance(frame, list | tuple):
            table = pa.table(_columns(list(frame)))
        else:
            table = pa.table(frame.collect() if hasattr(type(frame), "collect") else frame)
    except (pa.ArrowException, AttributeError, TypeError, ValueError) as error:
        kind = type(frame).__name__
        raise InvalidArgumentError(f"cannot load a {kind} as {what}: {error}") from None
    return _without_views(table)


def _without_views(table: pa.Table) -> pa.Table:
    """Polars keeps text in views, for which Arrow lacks most operations."""
    for index, field in enumerate(table.schema):
        if field.type == pa.string_view():
            table = table.set_column(index, field.name, table[index].cast(pa.large_string()))
        elif pa.types.is_dictionary(field.type) and field.type.value_type == pa.string_view():
            plain = pa.dictionary(field.type.index_type, pa.large_string())
            table = table.set_column(index, field.name, table[index].cast(plain))
    return table


def with_named_index(frame: Any) -> Any:
    """A pandas frame with all its data in columns. An index is data only if it has a name."""
    labels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(labels) if labels else frame


def _of_pandas(frame: Any) -> pa.Table:
    frame, columns = with_named_index(frame), []
    for _, series in frame.items():
        try:
            columns.append(pa.array(series, from_pandas=True))
        except (pa.ArrowException, OverflowError):
            columns.append(_array(series.astype(object).where(series.notna(), None)))
    return pa.table(columns, [str(name) for name in frame.columns])


def _ids(values: pa.ChunkedArray, key: str) -> pa.ChunkedArray:
    """Ids, with whole floats as integers: pandas often turns integers into floats."""
    if not pa.types.is_floating(values.type):
        return values
    try:
        return values.cast(pa.int64())
    except pa.ArrowInvalid as error:
        raise InvalidArgumentError(f"{key} must hold text or whole numbers: {error}") from None


def check_matrix(matrix: Any) -> None:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InvalidArgumentError(f"a graph's matrix is square, not {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InvalidArgumentError(f"a matrix of {matrix.dtype} cannot give weights")


def _of_matrix(matrix: Any) -> tuple[pa.Table, pa.Table]:
    """Nodes count from 0, as in scipy. Every stored entry is an edge, a stored zero too."""
    check_matrix(matrix)
    entries = matrix.tocoo()
    weights = entries.data.astype("int32") if matrix.dtype.kind == "b" else entries.data
    edges = pa.table({"_from": entries.row, "_to": entries.col, "weight": weights})
    return edges, pa.table({"_id": pa.arange(0, matrix.shape[0])})


def _of_networkx(graph: Any) -> tuple[pa.Table, pa.Table]:
    """Ids are `str(node)`. An undirected edge is loaded once: search it with no direction."""
    ids = pa.array([str(node) for node in graph], pa.string())
    if pc.count_distinct(ids).as_py() < len(ids):
        raise InvalidArgumentError("two nodes of the graph have the same text, such as 1 and '1'")
    edges = list(graph.edges(data=True))
    ends = {
        key: pa.array([str(edge[index]) for edge in edges], pa.string())
        for index, key in enumerate(("_from", "_to"))
    }
    edge_properties = _columns([attributes for _, _, attributes in edges])
    node_properties = _columns([attributes for _, attributes in graph.nodes(data=True)])
    return pa.table({**edge_properties, **ends}), pa.table({**node_properties, "_id": ids})


def by_name(records: list[Mapping[Any, Any]]) -> dict[str, list[Any]]:
    """The records' values as columns, with None where a record has none."""
    names = dict.fromkeys(name for record in records for name in record)
    return {str(name): [record.get(name) for record in records] for name in names}


def _columns(records: list[Mapping[Any, Any]]) -> dict[str, pa.Array]:
    return {name: _array(values) for name, values in by_name(records).items()}


def _array(items: Iterable[Any]) -> pa.Array:
    """Values of one type keep it; a mixture, or anything Arrow does not know, becomes text."""
    values = list(items)
    try:
        array = pa.array(values)
        if not pa.types.is_struct(array.type):
            return array
    except (pa.ArrowException, OverflowError):
        pass
    return pa.array([None if value is None else str(value) for value in values], pa.string())
