"""What the server and rank 0 say to each other. Each order gets one answer before the next is sent.

A table of edges has the columns uuid, tail and head, and then numeric properties. Nodes are known
by position, and a projection by its `key`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.core.enums import Direction
from hdc_server.graph.weights import Columns
from hdc_server.store.catalog import Graph

#: Sent while an order is under way, to cut it short. It has no answer of its own.
CANCEL = "cancel"

#: Starts the line that a rank prints when it meets an error, before it exits.
LAST_WORDS = "hdc rank {rank} failed: "

#: What a rank's witness prints when the rank has ended, and the argument that asks for one.
DEATH_NOTICE, WITNESSED = "hdc rank {rank} ended", "--witnessed"

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Member:
    """One rank. Rank 0 starts by sending a list of them all."""

    rank: int
    host: str
    pid: int

    def __str__(self) -> str:
        return f"rank {self.rank} (pid {self.pid} on {self.host})"


@dataclass(frozen=True)
class ShardSize:
    """Edges are counted as `out` where their tail is, and as `in` where their head is."""

    node_count: int
    edge_in_count: int
    edge_out_count: int
    bytes: int


@dataclass(frozen=True)
class Found:
    """`overflowed` is a node whose cost is too great for a double, if there is one."""

    reached: int
    greatest: float
    overflowed: int | None
    costs: NDArray[np.float64] | None
    trace: pa.Table | None
    shards: list[ShardSize]


@dataclass(frozen=True)
class BadWeights:
    """The first edge of each shard that has a weight which cannot be searched."""

    edges: pa.Table


@dataclass(frozen=True)
class Order(Generic[Answer]):
    key: int


@dataclass(frozen=True)
class Append(Order[None]):
    """Deal these edges out to the owners of their tails."""

    edges: pa.Table


@dataclass(frozen=True)
class Seal(Order[list[ShardSize]]):
    """All the edges have been sent."""

    graph: Graph
    node_count: int


@dataclass(frozen=True)
class Forget(Order[None]):
    """Free the shards, sealed or not."""


@dataclass(frozen=True, kw_only=True)
class Find(Order[Found | BadWeights]):
    """Run delta-stepping. Unless `wants_costs`, the costs stay on the ranks."""

    source: int
    direction: Direction
    columns: Columns
    delta: float | None
    wants_costs: bool
    wants_trace: bool


@dataclass(frozen=True)
class Tighten(Order[pa.Table]):
    """Return the edges that lie on shortest paths, given the cost of every node."""

    direction: Direction
    columns: Columns
    costs: NDArray[np.float64]
