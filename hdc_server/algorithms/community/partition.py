"""The tables, stats and outputs of every algorithm that puts each node in one community."""

from __future__ import annotations

from functools import cache

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.algorithms.framework.declaration import Output, summary
from hdc_server.algorithms.framework.result import (
    NODES,
    ArrayTable,
    Holds,
    Result,
    TableValues,
    per_node,
)
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.community.accumulator import BYTES_PER_NODE_AND_THREAD

COMMUNITIES = "communities"

#: `size` is that of the row's community, in both tables.
PARTITION_COLUMNS = {
    "node": Holds.NODE,
    "community": pa.int64(),
    "size": pa.int64(),
    "members": Holds.NODE_LIST,
}
PARTITION_STATS = dict.fromkeys(["nodes", "communities", "largest", "smallest"], pa.int64())

#: The outputs of v4 and v5. There, `order` acts only on `stream({mode: 2})`.
COMMUNITY_OF_NODE = Output({"_{id}": "node", "community_id": "community"})
_SIZES = {"community_id": "community", "count": "size"}
SORTED_SIZES = Output(_SIZES, order_by="size", table=COMMUNITIES)
PARTITION_FILES = {
    "filename_community_id": COMMUNITY_OF_NODE,
    "filename_ids": Output({"community_id": "community", "_{id}s": "members"}, table=COMMUNITIES),
    "filename_num": Output(_SIZES, table=COMMUNITIES),
}
V6_PARTITION_STATS = summary(
    nodeCount="nodes",
    communityCount="communities",
    largestCommunitySize="largest",
    smallestCommunitySize="smallest",
)


def partition_result(communities: NDArray[np.uint32], **constants: float) -> Result:
    """The tables and stats of a partition, given each node's community.

    `communities` numbers them from 0, with no gaps. `constants` are both columns and stats.
    """

    @cache
    def sizes() -> NDArray[np.intp]:
        return np.bincount(communities)

    def members() -> pa.Array:
        offsets = np.append(0, sizes().cumsum()).astype(np.int32)
        return pa.ListArray.from_arrays(offsets, communities.argsort(kind="stable").astype("u4"))

    def by_community() -> TableValues:
        return {"community": np.arange(len(sizes())), "size": sizes(), "members": members}

    def stats() -> TableValues:
        largest = sizes().max(initial=0)
        counts = len(communities), len(sizes()), largest, sizes().min(initial=largest)
        return dict(zip(PARTITION_STATS, counts, strict=True)) | constants

    by_node = per_node(
        len(communities), community=communities, size=lambda: sizes()[communities], **constants
    )
    return Result({NODES: by_node, COMMUNITIES: ArrayTable(by_community)}, stats)


def accumulator_bytes(graph: GraphView, _params: object) -> int:
    """The memory in which the threads sum weights by community, for `Algorithm.more_bytes`."""
    return BYTES_PER_NODE_AND_THREAD * graph.node_count * graph.thread_pool.threads
