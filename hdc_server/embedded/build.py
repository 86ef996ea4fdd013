"""`graph`, which builds a `Graph` from the caller's data."""

from __future__ import annotations

import warnings
from dataclasses import replace
from types import EllipsisType
from typing import Any

import pyarrow as pa

from hdc_client._graph import Graph
from hdc_server.core.errors import InvalidArgumentError, brief
from hdc_server.core.options import BOOLEAN, Option, check, integer
from hdc_server.embedded import columns, inputs
from hdc_server.embedded.local_graph import GraphArrays, LocalGraph
from hdc_server.embedded.node_ids import number_nodes
from hdc_server.embedded.public_errors import with_public_errors
from hdc_server.embedded.tables import ColumnNames, GraphData

_GRAPH_OPTIONS = (Option("directed", BOOLEAN, default=True), Option("threads", integer(1)))


@with_public_errors
def graph(
    edges: Any,
    *,
    weight: str | EllipsisType | None = ...,
    directed: bool = True,
    source: str | None = None,
    target: str | None = None,
    nodes: Any = None,
    threads: int | None = None,
) -> Graph:
    """A graph to search in this process, made from a copy of the caller's data.

    `edges` is a pandas or Polars frame, an Arrow table, a list of tuples, a scipy or numpy matrix,
    a networkx graph, or the path of a file that `hdc import` reads. `source` and `target` name the
    columns of the ends, if they have unusual names. `nodes` adds a table or a list of nodes.

    The weight is the column `weight`; by default, a matrix's values or a column named weight.
    With none, or with `weight=None`, costs count hops. Edges are followed outwards, unless
    `directed` is False or the data says that it is undirected.

    >>> g = hdc_server.graph({"from": [1, 2, 1], "to": [2, 3, 3], "km": [2, 3, 9]}, weight="km")
    >>> g.distances(1)
    array([0., 2., 5.])
    """
    options = check("graph()", _GRAPH_OPTIONS, {"directed": directed, "threads": threads})
    named = None if weight is ... else weight
    if not isinstance(named, str | int | None):
        raise InvalidArgumentError(f"weight= is the name of one column, not {brief(named)}")
    source, target, named = (
        None if name is None else str(name) for name in (source, target, named)
    )
    data = inputs.read(
        edges, nodes, ColumnNames(source, target, named, is_weighted=weight is not None)
    )
    if weight is None:
        data = replace(data, weight=None)
    arrays, notes = _numbered(data)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    is_directed = data.is_directed and bool(options["directed"])
    return LocalGraph(arrays, data.weight, is_directed, options["threads"])


def _numbered(data: GraphData) -> tuple[GraphArrays, list[str]]:
    ids, (_, tails, heads) = number_nodes(data.ids)
    edge_columns, notes = dict(data.edge_columns), list(data.notes)
    if data.weight is not None:
        weights = columns.as_weights(edge_columns[data.weight], data.weight)
        edge_columns[data.weight] = weights
        notes += columns.left_out({data.weight: weights})
    node_values = {
        name: pa.concat_arrays([values, pa.nulls(len(ids.arrow) - len(values), values.type)])
        for name, values in columns.as_properties(data.node_columns, numbers_only=False).items()
    }
    edge_values = columns.as_properties(edge_columns, numbers_only=True)
    unusable = frozenset(edge_columns.keys() - edge_values.keys())
    return GraphArrays(ids, tails, heads, node_values, edge_values, unusable, data.has_rows), notes
