"""Tables of edges and nodes as `GraphData`, the form that every kind of input is brought to."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from hdc_server.embedded import columns
from hdc_server.embedded.columns import Columns
from hdc_server.formats.headers import named_column

WEIGHT = "weight"


@dataclass(frozen=True, kw_only=True)
class GraphData:
    """A graph whose ids are still the caller's.

    `ids` has the listed nodes, the tails and the heads, each under its description for messages.
    `weight` is one of `edge_columns`. `notes` are what the caller should be warned of.
    `has_rows` says that each edge is a row of the caller's table or list.
    """

    ids: Columns
    edge_columns: Columns
    node_columns: Columns = field(default_factory=dict)
    weight: str | None
    is_directed: bool = True
    has_rows: bool = False
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ColumnNames:
    """The columns that the caller named. Whatever is None is recognised."""

    source: str | None = None
    target: str | None = None
    weight: str | None = None
    is_weighted: bool = True


def of_tables(edges: Any, nodes: Any, names: ColumnNames) -> GraphData:
    edge_columns = columns.columns_of(edges, "edges")
    ends = columns.end_columns(edge_columns, names.source, names.target)
    tails, heads = (edge_columns.pop(end) for end in ends)
    nodes = [] if nodes is None else nodes
    is_one_column = (
        isinstance(nodes, range | pa.Array | pa.ChunkedArray)
        or len(getattr(nodes, "shape", ())) == 1
    )
    node_columns = columns.columns_of({"id": nodes} if is_one_column else nodes, "nodes")
    ids = node_columns.pop(columns.id_column(node_columns))
    if names.weight is None:
        found = named_column(list(edge_columns), WEIGHT)
        weight = None if found is None else list(edge_columns)[found]
    else:
        weight = columns.find_column(edge_columns, names.weight, "weight")
    return GraphData(
        has_rows=True,
        ids={"the nodes": ids, f"column {ends[0]!r}": tails, f"column {ends[1]!r}": heads},
        edge_columns=edge_columns,
        node_columns=node_columns,
        weight=weight,
    )
