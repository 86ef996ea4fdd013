"""A graph in memory: the data behind an HDC graph, or behind a search of the stored graph."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.core.terms import Direction
from hdc_server.store.catalog import Graph

Positions = NDArray[np.uint32]

#: A path as the positions of its elements.
PATH_POSITIONS = pa.struct([("nodes", pa.list_(pa.uint32())), ("edges", pa.list_(pa.uint32()))])


@dataclass(frozen=True, eq=False)
class Projection:
    """An immutable snapshot. Elements are known by position, and positions are in uuid order.

    `graph` is the stored graph's catalogue, cut down to the schemas and properties held here.
    `node_values` and `edge_values` are keyed by `Property.column`, and are null for elements
    of other schemas. `label` names this graph in messages: "HDC graph 'h'" or "graph 'g'".
    """

    label: str
    graph: Graph
    direction: Direction
    node_uuids: NDArray[np.uint64]
    node_ids: pa.Array | None
    node_schemas: NDArray[np.int32]
    node_values: Mapping[str, pa.Array]
    edge_uuids: NDArray[np.uint64]
    edge_schemas: NDArray[np.int32]
    tails: Positions
    heads: Positions
    edge_values: Mapping[str, pa.Array]

    @property
    def node_count(self) -> int:
        return len(self.node_uuids)

    @property
    def edge_count(self) -> int:
        return len(self.tails)

    def edge_uuids_at(self, positions: Positions | slice) -> NDArray[np.uint64]:
        return self.edge_uuids[positions]

    def edge_schemas_at(self, positions: Positions | slice) -> NDArray[np.int32]:
        return self.edge_schemas[positions]

    @property
    def nbytes(self) -> int:
        """The memory held now, cached views included."""
        arrays = (
            self.node_uuids, self.node_schemas, self.edge_uuids, self.edge_schemas, self.tails,
            self.heads, *self.node_values.values(), *self.edge_values.values(),
        )  # fmt: skip
        return sum(array.nbytes for array in arrays) + (self.node_ids or pa.nulls(0)).nbytes
