"""Each kind of data that `graph` takes, as the columns of its edges and of its nodes."""

from __future__ import annotations

from typing import Any

import numpy as np

from hdc_client import _frames as frames
from hdc_server.core.errors import InvalidArgumentError, NotFoundError, brief, nearest
from hdc_server.embedded.files import is_path, of_files
from hdc_server.embedded.tables import WEIGHT, ColumnNames, GraphData, of_tables


def read(edges: Any, nodes: Any, names: ColumnNames) -> GraphData:
    is_matrix = frames.is_sparse_matrix(edges) or isinstance(edges, np.ndarray)
    if is_matrix or frames.is_networkx(edges):
        if any(given is not None for given in (nodes, names.source, names.target)):
            raise InvalidArgumentError(
                "a matrix or a networkx graph has its own nodes and ends; "
                "leave nodes=, source= and target= out"
            )
        return _of_matrix(edges, names.weight) if is_matrix else _of_networkx(edges, names.weight)
    if is_path(edges) or is_path(nodes):
        return of_files(edges, nodes, names)
    data = of_tables(edges, nodes, names)
    if _may_be_matrix(edges):
        data.notes.append("the lists were read as edges; if they are a matrix, pass a numpy array")
    return data


def _may_be_matrix(rows: object) -> bool:
    """Whether rows that read as edges are also square, with zeros on the diagonal."""
    return (
        isinstance(rows, list)
        and len(rows) > 1
        and all(
            isinstance(row, list) and len(row) == len(rows) and row[index] == 0
            for index, row in enumerate(rows)
        )
    )


def _of_matrix(matrix: Any, weight: str | None) -> GraphData:
    """As in scipy: a sparse matrix's stored zero is an edge, and a dense one's 0 or inf is none."""
    frames.check_matrix(matrix)
    if weight not in (None, WEIGHT):
        raise NotFoundError(f"a matrix's values are its weights, so it has no {brief(weight)}")
    if frames.is_sparse_matrix(matrix):
        entries = matrix.tocsr().tocoo()  # Sums the repeated entries of a COO matrix.
        tails, heads, weights = entries.row, entries.col, entries.data
    else:
        values = np.asarray(matrix)
        is_masked = isinstance(matrix, np.ma.MaskedArray)
        is_edge = ~np.ma.getmaskarray(matrix) if is_masked else (values != 0) & (values != np.inf)
        (tails, heads), weights = is_edge.nonzero(), values[is_edge]
    return GraphData(
        ids={"the nodes": np.arange(matrix.shape[0]), "the rows": tails, "the columns": heads},
        edge_columns={WEIGHT: weights},
        weight=WEIGHT,
    )


def _of_networkx(graph: Any, weight: str | None) -> GraphData:
    """As in networkx, an edge that lacks the weight weighs 1."""
    edges = list(graph.edges(data=True))
    tails, heads, attributes = ([edge[index] for edge in edges] for index in range(3))
    edge_columns, name = frames.by_name(attributes), WEIGHT if weight is None else weight
    if name in edge_columns:
        key = next(key for each in attributes for key in each if str(key) == name)
        edge_columns[name] = [each.get(key, 1) for each in attributes]
    elif edges and name != WEIGHT:
        raise NotFoundError(f"no edge has the weight {brief(name)}{nearest(name, edge_columns)}")
    return GraphData(
        ids={"the nodes": list(graph), "the edges' starts": tails, "the edges' ends": heads},
        edge_columns=edge_columns,
        node_columns=frames.by_name([each for _, each in graph.nodes(data=True)]),
        weight=name if name in edge_columns else None,
        is_directed=graph.is_directed(),
    )
