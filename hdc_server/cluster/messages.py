"""The protocol between the server and rank 0. Each message gets one reply before the next is sent.

Nodes are known by position, and a projection by its `key`. Edges travel as an Arrow table with the
columns uuid, tail and head, and then the numeric properties.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.core.enums import Direction
from hdc_server.graphs.weights import Columns
from hdc_server.kernels.centrality.pagerank import Formula
from hdc_server.store.catalog import Graph

#: Stops the work on the last message, which still gets its reply. This gets none.
CANCEL = "cancel"

#: Starts the line that a rank prints when it meets an error, before it exits.
ERROR_PREFIX = "hdc rank {rank} failed: "

#: Has each rank start its monitor.
MONITOR_FLAG = "--monitor"

_EDGE_COLUMNS = pa.schema({"uuid": pa.uint64(), "tail": pa.uint32(), "head": pa.uint32()})
NO_EDGES = pa.Table.from_batches([], _EDGE_COLUMNS)

Reply = TypeVar("Reply")


@dataclass(frozen=True)
class RankInfo:
    """Where one rank runs. On connecting, rank 0 sends a list of them all."""

    rank: int
    host: str
    pid: int

    def __str__(self) -> str:
        return f"rank {self.rank} (pid {self.pid} on {self.host})"


@dataclass(frozen=True)
class ShardSize:
    """One rank's share. An edge counts as `out` on its tail's rank, and as `in` on its head's."""

    node_count: int
    edge_in_count: int
    edge_out_count: int
    bytes: int


@dataclass(frozen=True)
class SearchReply:
    """The outcome of `RunSearch`. `overflowed` is a node whose cost is too great for a double."""

    reached: int
    max_distance: float
    overflowed: int | None
    costs: NDArray[np.float64] | None
    trace: pa.Table | None
    shards: list[ShardSize]


@dataclass(frozen=True)
class PerNodeReply:
    """A number for every node, by position."""

    values: NDArray[np.float64]
    shards: list[ShardSize]


@dataclass(frozen=True)
class ProgressNotice:
    """How far the work on a message is. Any number of these may come before its reply."""

    done: int
    total: int


@dataclass(frozen=True)
class BadWeights:
    """A refusal of `RunSearch`: each shard's first edge with a negative, NaN or infinite weight."""

    edges: pa.Table


@dataclass(frozen=True)
class Message(Generic[Reply]):
    """Work for all the ranks, on the projection `key`."""

    key: int


@dataclass(frozen=True)
class AppendEdges(Message[None]):
    """Send each of these edges to the rank that owns its tail."""

    edges: pa.Table


@dataclass(frozen=True)
class BuildShards(Message[list[ShardSize]]):
    """Make each rank's shard from the edges that have been appended."""

    graph: Graph
    node_count: int


@dataclass(frozen=True)
class DropShards(Message[None]):
    """Free the shards, or the edges appended so far."""


@dataclass(frozen=True, kw_only=True)
class RunSearch(Message[SearchReply | BadWeights]):
    """Run delta-stepping. Unless `wants_costs`, the costs stay on the ranks."""

    source: int
    direction: Direction
    columns: Columns
    delta: float | None
    wants_costs: bool
    wants_trace: bool


@dataclass(frozen=True)
class CollectTightEdges(Message[pa.Table]):
    """Return the edges that lie on shortest paths, given the cost of every node."""

    direction: Direction
    columns: Columns
    costs: NDArray[np.float64]


@dataclass(frozen=True)
class CollectBadWeights(Message[pa.Table]):
    """Return each shard's first edge with a negative, NaN or infinite weight."""

    columns: Columns


@dataclass(frozen=True)
class SumWeights(Message[PerNodeReply]):
    """Return the total weight of the arcs that leave each node."""

    direction: Direction
    columns: Columns


@dataclass(frozen=True)
class RunPageRank(Message[PerNodeReply]):
    """Return each node's PageRank."""

    direction: Direction
    columns: Columns
    formula: Formula


@dataclass(frozen=True)
class CollectForest(Message[pa.Table]):
    """Return a forest with the same weak components. Its edges' uuids mean nothing."""


def edge_fields(edges: pa.Table) -> dict[str, Any]:
    """The arguments that give a `Projection` a table's edges. Their schemas are not kept."""
    uuids = np.asarray(edges["uuid"])
    if (uuids[1:] < uuids[:-1]).any():
        return edge_fields(edges.take(uuids.argsort(kind="stable")))
    properties = edges.drop_columns(_EDGE_COLUMNS.names)
    return {
        "edge_uuids": uuids,
        "edge_schemas": np.broadcast_to(np.int32(-1), len(edges)),
        "tails": np.asarray(edges["tail"]),
        "heads": np.asarray(edges["head"]),
        "edge_values": {name: edges[name].combine_chunks() for name in properties.column_names},
    }
