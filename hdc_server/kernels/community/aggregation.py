"""The graph of a partition's communities, which is the next level of Louvain's method or Leiden's.

Invariants:
- The arcs within a community become its loop, so every volume and inner weight is kept, and with
  them the modularity.
- A thread merges whole communities, each in the order of its nodes and their arcs. So any number of
  threads gives the same bits.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.community.accumulator import UNSEEN, Accumulator, add
from hdc_server.kernels.csr import PADDING, Csr, Positions
from hdc_server.kernels.runtime.intrinsics import atomic_load, prefetch
from hdc_server.kernels.runtime.jit import kernel
from hdc_server.kernels.runtime.parallel import Parallel, bounds_by_work

_ARCS_PER_BLOCK = 1 << 17


class Members(NamedTuple):
    """Community c has `nodes[offsets[c]:offsets[c + 1]]`; `arcs` counts their arcs likewise.

    Block b of a parallel loop is the communities from `blocks[b]` up to `blocks[b + 1]`.
    """

    offsets: NDArray[np.int64]
    nodes: Positions
    arcs: NDArray[np.int64]
    blocks: NDArray[np.int64]


def renumber(communities: Positions) -> int:
    """Number the communities from 0, in the order of their first nodes. Return how many."""
    return _renumber(communities, np.full(len(communities), -1, np.int32))


@kernel(allocates=False)
def _renumber(communities: Positions, numbers: NDArray[np.int32]) -> int:
    count = 0
    for node in range(len(communities)):
        if numbers[communities[node]] < 0:
            numbers[communities[node]] = count
            count += 1
        communities[node] = numbers[communities[node]]
    return count


def members_of(graph: Csr, communities: Positions) -> Members:
    """The communities must be numbered from 0, with no gaps."""
    offsets = np.append(0, np.bincount(communities).cumsum())
    arcs = np.append(0, np.bincount(communities, np.diff(graph.offsets)).cumsum()).astype(np.int64)
    nodes = np.empty_like(communities)
    _place_members(communities, offsets.copy(), nodes)
    return Members(offsets, nodes, arcs, bounds_by_work(arcs, _ARCS_PER_BLOCK))


def first_level(graph: Csr) -> Csr:
    """The graph with arrays of the types that `aggregate` makes, so each kernel compiles once."""
    weights = np.ascontiguousarray(graph.weights, float)
    return graph._replace(heads=np.ascontiguousarray(graph.heads), weights=weights)


def aggregate(
    graph: Csr, communities: Positions, parallel: Parallel, sums: Callable[[], Accumulator]
) -> Csr:
    members = members_of(graph, communities)
    # Each block has room for all its nodes' arcs. What it does not fill is never paged in.
    lengths, no_edges = np.zeros(len(members.offsets), np.uint32), np.empty(0, np.uint32)
    roomy = Csr(lengths, np.empty(graph.arc_count, np.uint32), np.empty(graph.arc_count), no_edges)
    arguments = graph, communities, members, roomy, parallel.cancellation.flag
    filled = parallel.for_blocks(
        _merge_rows, len(members.blocks) - 1, *arguments, block_size=1, scratch=sums
    )
    heads, weights = (
        np.concatenate([*(array[slice(*span)] for span in filled), np.zeros(PADDING, array.dtype)])
        for array in (roomy.heads, roomy.weights)
    )
    return Csr(lengths.cumsum(dtype=np.uint32), heads, weights, no_edges)


@kernel(allocates=False)
def _place_members(communities: Positions, cursors: NDArray[np.int64], nodes: Positions) -> None:
    for node in range(len(communities)):
        nodes[cursors[communities[node]]] = node
        cursors[communities[node]] += 1


@kernel(allocates=False)
def _merge_rows(
    block: int,
    _end: int,
    graph: Csr,
    communities: Positions,
    members: Members,
    roomy: Csr,
    cancelled: NDArray[np.int64],
    sums: Accumulator,
) -> tuple[int, int]:
    """Write each community's row, and its length in place of its end. Return the slots filled."""
    first = slot = members.arcs[members.blocks[block]]
    for row in range(members.blocks[block], members.blocks[block + 1]):
        seen_count = 0
        for index in range(members.offsets[row], members.offsets[row + 1]):
            if atomic_load(cancelled, 0):
                break
            node = members.nodes[index]
            upcoming = graph.offsets[members.nodes[min(index + 2, len(members.nodes) - 1)]]
            prefetch(graph.heads, upcoming)
            prefetch(graph.weights, upcoming)
            for arc in range(graph.offsets[node], graph.offsets[node + 1]):
                community = communities[graph.heads[arc]]
                seen_count = add(sums, seen_count, community, graph.weights[arc])
        for index in range(seen_count):
            community = sums.seen[index]
            roomy.heads[slot], roomy.weights[slot] = community, sums.weights[community]
            sums.weights[community] = UNSEEN
            slot += 1
        roomy.offsets[row + 1] = seen_count
    return first, slot
