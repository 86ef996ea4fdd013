"""The output buffer that the path enumerators fill, and that Python empties between calls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Positions
from hdc_server.kernels.runtime.jit import inline

Integers = NDArray[np.int64]
Doubles = NDArray[np.float64]
Mask = NDArray[np.bool_]

#: Stands for an edge property that is not in use. It is read-only like the real ones, or numba
#: would compile each kernel twice.
NO_VALUES: Doubles = np.frombuffer(b"")

#: A buffer counts as full at this many nodes. Beyond them it has room for one longest path.
BATCH_NODES = 1 << 16


class PathBuffer(NamedTuple):
    """`size[0]` paths, stored end to end.

    Path `i` has the nodes `starts[i]:starts[i + 1]`. Its edges start at `starts[i] - i`.
    """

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
    """Append the path on a DFS stack, top first: the enumerators search from the target back."""
    path = out.size[0]
    start = out.starts[path]
    for index in range(hops):
        out.nodes[start + index] = nodes[hops - index]
        out.edges[start - path + index] = edges[hops - 1 - index]
    out.nodes[start + hops] = nodes[0]
    out.starts[path + 1] = start + hops + 1
    out.costs[path] = cost
    out.size[0] = path + 1
