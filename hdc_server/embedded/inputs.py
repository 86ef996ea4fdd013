"""Each kind of data that `graph` takes, as the columns of its edges and of its nodes."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hdc_client import _frames as frames
from hdc_server.core.errors import InvalidArgumentError, NotFoundError, brief, nearest
from hdc_server.embedded import columns
from hdc_server.embedded.columns import Columns
from hdc_server.formats.headers import named_column

WEIGHT = "weight"


@dataclass(frozen=True, kw_only=True)
class GraphData:
    """A graph whose ids are still the caller's.

    `ids` has the listed nodes, the tails and the heads, each under its description for messages.
    `weight` is one of `edge_columns`. `notes` are what the caller should be warned of.
    """

    ids: Columns
    edge_columns: Columns
    node_columns: Columns = field(default_factory=dict)
    weight: str | None
    is_directed: bool = True
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class ColumnNames:
    """The columns that the caller named. Whatever is None is recognised."""

    source: str | None
    target: str | None
    weight: str | None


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
        from hdc_server.embedded.files import read_files

        return read_files(edges, nodes, names)
    return of_tables(edges, nodes, names)


def is_path(data: object) -> bool:
    return isinstance(data, str | os.PathLike)


def of_tables(edges: Any, nodes: Any, names: ColumnNames) -> GraphData:
    edge_columns = columns.columns_of(edges, "edges")
    ends = columns.end_columns(edge_columns, names.source, names.target)
    tails, heads = (edge_columns.pop(end) for end in ends)
    is_one_column = getattr(nodes, "ndim", 0) == 1 or isinstance(nodes, range)
    listed = {"id": [] if nodes is None else nodes} if nodes is None or is_one_column else nodes
    node_columns = columns.columns_of(listed, "nodes")
    ids = node_columns.pop(columns.id_column(node_columns))
    if names.weight is None:
        found = named_column(list(edge_columns), WEIGHT)
        weight = None if found is None else list(edge_columns)[found]
    else:
        weight = columns.find_column(edge_columns, names.weight, "weight")
    return GraphData(
        ids={"the nodes": ids, f"column {ends[0]!r}": tails, f"column {ends[1]!r}": heads},
        edge_columns=edge_columns,
        node_columns=node_columns,
        weight=weight,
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
    edge_columns, name = frames.by_name(attributes), weight or WEIGHT
    if name in edge_columns:
        edge_columns[name] = [each.get(name, 1) for each in attributes]
    elif edges and name != WEIGHT:
        raise NotFoundError(f"no edge has the weight {brief(name)}{nearest(name, edge_columns)}")
    return GraphData(
        ids={"the nodes": list(graph), "the edges' starts": tails, "the edges' ends": heads},
        edge_columns=edge_columns,
        node_columns=frames.by_name([each for _, each in graph.nodes(data=True)]),
        weight=name if name in edge_columns else None,
        is_directed=graph.is_directed(),
    )
