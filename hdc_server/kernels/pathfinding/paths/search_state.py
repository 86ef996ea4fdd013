"""The two structures that all the searches here share: a filtered CSR and a map over nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Integers, Mask
from hdc_server.kernels.runtime.jit import inline, kernel

#: Indexes of `NodeMap.state`.
SIZE = 0  # How many nodes have a value.
FRONTIER = 1  # In a BFS, where the deepest level starts in `nodes`.
DEPTH = 2  # In a BFS, the hops to that level.
_STATE_SIZE = 3


class FilteredCsr(NamedTuple):
    """A `Csr`'s arrays, edge positions included, with masks by node and edge position.

    A path may start or end on a node that is masked out, but not pass through it. An empty mask
    allows everything.
    """

    offsets: Positions
    heads: Positions
    edges: Positions
    node_mask: Mask
    edge_mask: Mask


class NodeMap(NamedTuple):
    """A map from node to number, usually a distance, that is cleared in time linear in its size.

    `values` has a cell for every node of the graph, infinite if the node is absent. `nodes` lists
    the keys in order of insertion, so a search's origin is `nodes[0]`.
    """

    values: Doubles
    nodes: Positions
    state: Integers


def new_node_map(node_count: int) -> NodeMap:
    state = np.zeros(_STATE_SIZE, np.int64)
    return NodeMap(np.full(node_count, np.inf), np.zeros(node_count, np.uint32), state)


def keys_among(node_map: NodeMap, nodes: Positions) -> Positions:
    """Those of the sorted `nodes` that are in the map, in time that goes by the smaller set."""
    keys = node_map.nodes[: node_map.state[SIZE]]
    if len(nodes) <= len(keys):
        return nodes[node_map.values[nodes] < np.inf]
    return np.sort(keys[nodes.take(nodes.searchsorted(keys), mode="clip") == keys])


@inline
def allows(mask: Mask, index: int) -> bool:
    return len(mask) == 0 or mask[index]


@inline
def put(node_map: NodeMap, node: int, value: float) -> None:
    if node_map.values[node] == np.inf:
        node_map.nodes[node_map.state[SIZE]] = node
        node_map.state[SIZE] += 1
    node_map.values[node] = value


@inline
def clear(node_map: NodeMap) -> None:
    for index in range(node_map.state[SIZE]):
        node_map.values[node_map.nodes[index]] = np.inf
    node_map.state[SIZE] = node_map.state[FRONTIER] = node_map.state[DEPTH] = 0


@kernel(allocates=False)
def reset(node_map: NodeMap, origins: Positions) -> None:
    """Clear the map, and give each of `origins` the value 0."""
    clear(node_map)
    for index in range(len(origins)):
        put(node_map, origins[index], 0.0)
