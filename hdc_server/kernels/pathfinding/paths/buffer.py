"""Where the enumerating kernels put paths."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.runtime.jit import inline

Positions = NDArray[np.uint32]
Integers = NDArray[np.int64]
Doubles = NDArray[np.float64]
Mask = NDArray[np.bool_]

#: A buffer is full once it has this many nodes. Beyond them it has room for the longest path.
BATCH_NODES = 1 << 16


class PathBuffer(NamedTuple):
    """Path `i` has the nodes `starts[i]:starts[i + 1]`. Its edges start at `starts[i] - i`."""

    size: Integers
    starts: Integers
    nodes: Positions
    edges: Positions
    costs: Doubles


@inline
def is_full(out: PathBuffer) -> bool:
    return bool(out.starts[out.size[0]] >= BATCH_NODES)


@inline
def append_path(
    out: PathBuffer, nodes: Positions, edges: Positions, hops: int, cost: float
) -> None:
    """Add the path on a stack. Stacks grow from the target, so the top is the source."""
    path = out.size[0]
    start = out.starts[path]
    for index in range(hops):
        out.nodes[start + index] = nodes[hops - index]
        out.edges[start - path + index] = edges[hops - 1 - index]
    out.nodes[start + hops] = nodes[0]
    out.starts[path + 1] = start + hops + 1
    out.costs[path] = cost
    out.size[0] = path + 1
