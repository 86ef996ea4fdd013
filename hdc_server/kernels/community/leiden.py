"""The Leiden method (Traag, Waltman and van Eck, 2019).

It is Louvain's, with a step between local moving and aggregation. Refinement splits each community
into well-connected parts, by merging lone nodes at random. The parts become the next level's nodes,
and start there in the communities that they came from.

Invariants:
- A node joins only a part that it has an edge to, so each node of each level is connected.
- Stopping early can leave a community in pieces. They are parted at the end, which never lowers the
  modularity. So every community is connected.
- A thread refines whole communities, and a random choice depends only on the level, the node and
  the part. So any number of threads gives the same result.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.community.accumulator import UNSEEN, Accumulator, add, new_accumulator
from hdc_server.kernels.community.aggregation import (
    Members,
    aggregate,
    first_level,
    members_of,
    renumber,
)
from hdc_server.kernels.community.local_moving import Schedule, move_nodes
from hdc_server.kernels.community.louvain import Partition
from hdc_server.kernels.community.modularity import modularity, sum_by, total_weight, weigh_nodes
from hdc_server.kernels.csr import Csr, Doubles, Positions
from hdc_server.kernels.runtime.intrinsics import atomic_load
from hdc_server.kernels.runtime.jit import inline, kernel
from hdc_server.kernels.runtime.parallel import Parallel, Progress, per_thread
from hdc_server.kernels.runtime.random import uniform


class _Parts(NamedTuple):
    """A part is numbered as its first node. `cuts` is its weight to the rest of its community."""

    of_node: Positions
    is_lone: NDArray[np.bool_]
    volumes: Doubles
    cuts: Doubles
    community_volumes: Doubles
    total: float
    resolution: float
    theta: float
    seed: int


def leiden(
    graph: Csr,
    degrees: Doubles,
    schedule: Schedule,
    parallel: Parallel,
    progress: Progress,
    *,
    theta: float,
) -> Partition:
    """A part that gains `q` is chosen in proportion to exp(q / theta); with 0, the best one is."""
    graph, node_count, levels = first_level(graph), graph.node_count, 0
    coarse_nodes, communities = np.tile(np.arange(node_count, dtype=np.uint32), (2, 1))
    if not total_weight(degrees):
        return Partition(communities, 0.0, levels)
    sums = per_thread(lambda: new_accumulator(node_count))
    while levels < schedule.max_levels:
        move_nodes(graph, degrees, communities, schedule, parallel, sums)
        if renumber(communities) == graph.node_count:
            break
        parts = _refine(graph, communities, schedule.resolution, theta, levels, parallel, sums)
        if renumber(parts) == graph.node_count:
            break
        graph, degrees = aggregate(graph, parts, parallel, sums), sum_by(parts, degrees)
        coarse_nodes, communities = parts[coarse_nodes], _inherited(communities, parts)
        levels += 1
        progress(node_count - graph.node_count, node_count)
    pieces = _connected_pieces(graph, communities)
    quality = modularity(graph, pieces, parallel, schedule.resolution)
    return Partition(pieces[coarse_nodes], quality, levels)


def _inherited(communities: Positions, parts: Positions) -> Positions:
    """The community of each part."""
    of_part = np.empty(parts.max() + 1, np.uint32)
    of_part[parts] = communities
    return of_part


def _refine(
    graph: Csr,
    communities: Positions,
    resolution: float,
    theta: float,
    seed: int,
    parallel: Parallel,
    sums: Callable[[], Accumulator],
) -> Positions:
    count, members = graph.node_count, members_of(graph, communities)
    degrees, cuts, loops = weigh_nodes(graph, communities, parallel)
    inner = degrees - cuts - loops
    alone = np.arange(count, dtype=np.uint32), np.ones(count, np.bool_), degrees, inner
    volumes = sum_by(communities, degrees)
    parts = _Parts(*alone, volumes, float(volumes.sum()), resolution, theta, seed)
    arguments = graph, communities, members, parts, parallel.cancellation.flag
    parallel.for_blocks(
        _merge_lone, len(members.blocks) - 1, *arguments, block_size=1, scratch=sums
    )
    return parts.of_node


@kernel(allocates=False)
def _merge_lone(
    block: int,
    _end: int,
    graph: Csr,
    communities: Positions,
    members: Members,
    parts: _Parts,
    cancelled: NDArray[np.int64],
    sums: Accumulator,
) -> None:
    """Have each lone, well-connected node of the block's communities join a part that gains."""
    first, end = members.offsets[members.blocks[block]], members.offsets[members.blocks[block + 1]]
    for index in range(first, end):
        if atomic_load(cancelled, 0):
            return
        node = members.nodes[index]
        community = communities[node]
        if not (parts.is_lone[node] and _is_well_connected(parts, node, community)):
            continue
        seen_count = 0
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            head = graph.heads[arc]
            if communities[head] == community and head != node:
                seen_count = add(sums, seen_count, parts.of_node[head], graph.weights[arc])

        share = parts.resolution * (parts.volumes[node] / parts.total)
        best, best_key, best_weight = node, -np.inf, 0.0
        for place in range(seen_count):
            part = sums.seen[place]
            weight, sums.weights[part] = sums.weights[part], UNSEEN
            gain = (weight - share * parts.volumes[part]) / parts.total * 2
            if gain > 0 and _is_well_connected(parts, part, community):
                # The greatest of these keys is a draw in proportion to exp(gain / theta).
                key = gain - parts.theta * math.log(-math.log(uniform(parts.seed, node, part)))
                if key > best_key:
                    best, best_key, best_weight = part, key, weight
        if best != node:
            parts.of_node[node], parts.is_lone[best] = best, False
            parts.volumes[best] += parts.volumes[node]
            parts.cuts[best] += parts.cuts[node] - 2 * best_weight


@inline
def _is_well_connected(parts: _Parts, part: int, community: int) -> bool:
    """Whether parting it from its community would not raise the modularity."""
    rest = parts.community_volumes[community] - parts.volumes[part]
    return bool(parts.cuts[part] >= parts.resolution * (parts.volumes[part] / parts.total) * rest)


def _connected_pieces(graph: Csr, communities: Positions) -> Positions:
    pieces = np.full_like(communities, graph.node_count)
    _label_pieces(graph, communities, pieces, np.empty_like(pieces))
    return pieces


@kernel(allocates=False)
def _label_pieces(graph: Csr, communities: Positions, pieces: Positions, stack: Positions) -> None:
    """Search within the community of each node that is not yet in a piece."""
    unlabelled, count = len(pieces), 0
    for root in range(len(pieces)):
        if pieces[root] != unlabelled:
            continue
        pieces[root], stack[0], size = count, root, 1
        while size:
            size -= 1
            node = stack[size]
            for arc in range(graph.offsets[node], graph.offsets[node + 1]):
                head = graph.heads[arc]
                if pieces[head] == unlabelled and communities[head] == communities[node]:
                    pieces[head], stack[size] = count, head
                    size += 1
        count += 1
