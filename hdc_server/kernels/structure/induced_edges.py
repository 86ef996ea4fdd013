"""The edges among some nodes, by one scan of those nodes' rows.

Invariant: every arc's edge is written, but the count passes it only if its head is a member. So the
loop has no branch to mispredict, and needs room for all the rows' arcs.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.runtime.jit import kernel


def edges_to_members(graph: Csr, tails: Positions, is_member: NDArray[np.bool_]) -> Positions:
    """The edges that lead from one of `tails` to a member. `graph` must have its edges' numbers."""
    found = np.empty((graph.offsets[1:][tails] - graph.offsets[tails]).sum(), np.uint32)
    return found[: _scan_rows(graph, tails, is_member, found)]


@kernel(allocates=False)
def _scan_rows(graph: Csr, tails: Positions, is_member: NDArray[np.bool_], found: Positions) -> int:
    count = 0
    for tail in tails:
        for arc in range(graph.offsets[tail], graph.offsets[tail + 1]):
            found[count] = graph.edges[arc]
            count += is_member[graph.heads[arc]]
    return count
