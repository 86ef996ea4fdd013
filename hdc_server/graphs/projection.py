"""A graph in memory: the data behind an HDC graph, or behind a search of the stored graph."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.core.enums import Direction
from hdc_server.core.errors import InvalidArgumentError, LimitExceededError
from hdc_server.graphs.cache import DerivedCache
from hdc_server.graphs.csr import read_only
from hdc_server.graphs.uuids import Uuids
from hdc_server.kernels.csr import Positions
from hdc_server.store.catalog import Graph

__all__ = ["NODE_POSITION", "PATH_POSITIONS", "Positions", "Projection"]

#: A node as its position.
NODE_POSITION = pa.struct([("position", pa.uint32())])
#: A path as the positions of its elements.
PATH_POSITIONS = pa.struct([("nodes", pa.list_(pa.uint32())), ("edges", pa.list_(pa.uint32()))])

#: Positions and CSR offsets take 32 bits, and an undirected edge is two arcs.
_MAX_ELEMENTS = 2**31 - 1


class Projection:
    """An immutable snapshot. Elements are known by position, and positions are in uuid order.

    `graph` is the stored graph's catalogue, cut down to the schemas and properties held here.
    `node_values` and `edge_values` are keyed by `Property.column`, and are null for elements
    of other schemas. `label` names this graph in messages: "HDC graph 'h'" or "graph 'g'".
    The schemas of elements that all have the same take no memory.
    """

    #: How messages name an edge. `row` is its position.
    edge_description = "edge {uuid} ({ends})"

    def __init__(
        self,
        *,
        label: str,
        graph: Graph,
        direction: Direction,
        node_uuids: NDArray[np.uint64] | Uuids,
        node_ids: pa.Array | None,
        node_schemas: NDArray[np.int32],
        node_values: Mapping[str, pa.Array],
        edge_uuids: NDArray[np.uint64],
        edge_schemas: NDArray[np.int32],
        tails: Positions,
        heads: Positions,
        edge_values: Mapping[str, pa.Array],
    ) -> None:
        if max(len(node_uuids), len(tails)) > _MAX_ELEMENTS:
            raise LimitExceededError(f"{label} has more than {_MAX_ELEMENTS:,} nodes or edges")
        self.label = label
        self.graph = graph
        self.direction = direction
        self.node_uuids = node_uuids if isinstance(node_uuids, Uuids) else Uuids(node_uuids)
        self.node_ids = node_ids
        self.node_schemas = _shared_if_uniform(node_schemas)
        self.node_values = node_values
        self.tails = read_only(tails, np.uint32)
        self.heads = read_only(heads, np.uint32)
        self.edge_values = edge_values
        self.cache = DerivedCache()
        self.edge_uuids = Uuids(edge_uuids)
        self._edge_schemas = _shared_if_uniform(edge_schemas)

    @property
    def node_count(self) -> int:
        return len(self.node_uuids)

    @property
    def edge_count(self) -> int:
        return len(self.tails)

    def edge_schemas_at(self, positions: Positions | slice) -> NDArray[np.int32]:
        return np.ascontiguousarray(self._edge_schemas[positions])

    def followed(self, asked: Direction | None) -> Direction:
        """The direction that a search takes. Unset, it is whatever this graph was loaded with."""
        if asked is None or asked is self.direction:
            return self.direction
        if self.direction is not Direction.BOTH:
            raise InvalidArgumentError(
                f"{self.label} was loaded with direction '{self.direction}', "
                f"so it cannot be searched in direction '{asked}'"
            )
        return asked

    def require_ids(self, needed_for: str) -> pa.Array:
        if self.node_ids is None:
            raise InvalidArgumentError(
                f"{needed_for} needs node ids, but {self.label} was loaded with load_id: false"
            )
        return self.node_ids

    def describe_node(self, position: int) -> str:
        if self.node_ids is None:
            return f"_uuid {self.node_uuids[position]}"
        return repr(self.node_ids[position].as_py())

    def describe_edge(self, position: int) -> str:
        tail, head = (self.describe_node(int(ends[position])) for ends in (self.tails, self.heads))
        uuid, ends = self.edge_uuids[position], f"{tail} -> {head}"
        return self.edge_description.format(uuid=uuid, row=position, ends=ends)

    @property
    def nbytes(self) -> int:
        """The memory held now, the cache included."""
        return self._array_bytes + self.cache.nbytes

    @cached_property
    def _array_bytes(self) -> int:
        parts = [
            self.node_uuids, self.node_ids, self.node_schemas, *self.node_values.values(),
            self.edge_uuids, self._edge_schemas, self.tails, self.heads, *self.edge_values.values(),
        ]  # fmt: skip
        return sum(map(_bytes_held, parts))


def _bytes_held(part: Any) -> int:
    is_implicit = part is None or getattr(part, "strides", ()) == (0,)
    return 0 if is_implicit else int(part.nbytes)


def _shared_if_uniform(values: NDArray[np.int32]) -> NDArray[np.int32]:
    if len(values) and values.strides != (0,) and values.min() == values.max():
        return np.broadcast_to(values[0], len(values))
    return values
