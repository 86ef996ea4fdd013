"""What pair searches share: the part of a graph that they may use, and a number for some nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Integers, Mask, Positions
from hdc_server.kernels.runtime.jit import inline, kernel

#: Indexes of `Labels.state`: the nodes labelled and, for a breadth-first search, where its
#: frontier starts in `order` and how many hops out that is.
SIZE, FRONTIER, RADIUS = range(3)


class Region(NamedTuple):
    """Rows of steps in one direction. A path may end on a closed node, but not pass through it.

    An empty mask leaves everything open.
    """

    offsets: Integers
    neighbours: Positions
    edges: Positions
    open_nodes: Mask
    open_edges: Mask


class Labels(NamedTuple):
    """`values` is infinite but for the nodes listed in `order`, so clearing costs only those."""

    values: Doubles
    order: Positions
    state: Integers


@inline
def is_open(mask: Mask, index: int) -> bool:
    return len(mask) == 0 or mask[index]


@inline
def label(labels: Labels, node: int, value: float) -> None:
    if labels.values[node] == np.inf:
        labels.order[labels.state[SIZE]] = node
        labels.state[SIZE] += 1
    labels.values[node] = value


@inline
def clear(labels: Labels) -> None:
    for index in range(labels.state[SIZE]):
        labels.values[labels.order[index]] = np.inf
    labels.state[SIZE] = labels.state[FRONTIER] = labels.state[RADIUS] = 0


@kernel
def restart(labels: Labels, origins: Positions) -> None:
    """Leave no label but a zero on each of `origins`."""
    clear(labels)
    for index in range(len(origins)):
        label(labels, origins[index], 0.0)
