"""Extending many paths of one length by an edge each, in a scan that can be suspended.

This is the expand step of a vectorised depth-first search, as in Gupta et al., "Columnar storage
and list-based processing for graph database management systems" (2021).

Invariants:
- Each row of `nodes` and `edges` is a path that obeys the `Repeats`, and so is each extension.
- Extensions come in the order of the rows, and for one row in the order of its last node's arcs.
"""

from __future__ import annotations

from typing import NamedTuple

from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.buffer import Integers, Mask
from hdc_server.kernels.pathfinding.paths.search_state import FilteredCsr
from hdc_server.kernels.runtime.jit import inline, kernel

#: Indexes of the cursor.
ROW = 0
_ARCS_DONE = 1  # Of that row.


class Repeats(NamedTuple):
    """What a path may have twice. `first_node` is the first node, as the last."""

    edges: bool
    nodes: bool
    first_node: bool


@kernel(allocates=False)
def find_extensions(
    csr: FilteredCsr,
    nodes: Positions,
    edges: Positions,
    is_wanted: Mask,
    repeats: Repeats,
    cursor: Integers,
    rows: Integers,
    slots: Integers,
    max_steps: int,
) -> int:
    """Write the row and the arc of each extension, until `rows` is full. Return how many."""
    hops, count, steps = edges.shape[1], 0, 0
    for row in range(cursor[ROW], len(nodes)):
        last = nodes[row, hops]
        is_closed = not repeats.nodes and hops > 0 and last == nodes[row, 0]
        if is_wanted[row] and not is_closed:
            first = int(csr.offsets[last])
            for slot in range(first + cursor[_ARCS_DONE], int(csr.offsets[last + 1])):
                if count == len(rows) or steps > max_steps:
                    cursor[ROW], cursor[_ARCS_DONE] = row, slot - first
                    return count
                steps += 1 + hops
                if not repeats.edges and _has(edges, row, 0, csr.edges[slot]):
                    continue
                if repeats.nodes or not _has(nodes, row, int(repeats.first_node), csr.heads[slot]):
                    rows[count], slots[count] = row, slot
                    count += 1
        cursor[_ARCS_DONE] = 0
    cursor[ROW] = len(nodes)
    return count


@inline
def _has(paths: Positions, row: int, first: int, element: int) -> bool:
    is_found = False
    for place in range(first, paths.shape[1]):
        is_found |= paths[row, place] == element
    return is_found
