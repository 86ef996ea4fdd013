"""Between the rounds of contraction: the graph that remains, and the rows of the nodes that left.

Each round copies the remaining graph into new, dense arrays. Rounds remove a fixed share of it, so
the copies add up to a few of the whole, and the witness searches get a graph that fits the cache.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.runtime.jit import inline, kernel

#: The new number of a node that has been contracted.
GONE = 0xFFFFFFFF


class Arcs(NamedTuple):
    """A list of arcs, with their ids."""

    tails: Positions
    heads: Positions
    weights: NDArray[np.float64]
    ids: Positions


@kernel(allocates=False)
def rebuild(old: Csr, added: Arcs, numbers: Positions, links: NDArray[np.int64], new: Csr) -> None:
    """Fill `new` with the old and the added arcs between the nodes that stay, renumbered.

    Loops are dropped, and of parallel arcs all but the lightest. `links` is scratch, all -1, with
    two cells for each old node and one for each added arc.
    """
    count = len(numbers)
    first_added, slots, next_added = links[:count], links[count : 2 * count], links[2 * count :]
    for arc in range(len(added.tails)):
        next_added[arc] = first_added[added.tails[arc]]
        first_added[added.tails[arc]] = arc
    end = new.offsets[0] = 0
    for node in range(count):
        if numbers[node] == GONE:
            continue
        start = end
        for arc in range(old.offsets[node], old.offsets[node + 1]):
            head = numbers[old.heads[arc]]
            _write(new, end, head, old.weights[arc], old.edges[arc])
            end += head != GONE
        extra = first_added[node]
        if extra >= 0:
            for slot in range(start, end):
                slots[new.heads[slot]] = slot
        while extra >= 0:
            head, weight = numbers[added.heads[extra]], added.weights[extra]
            if slots[head] >= start:
                if weight < new.weights[slots[head]]:
                    _write(new, slots[head], head, weight, added.ids[extra])
            elif head != numbers[node]:
                _write(new, end, head, weight, added.ids[extra])
                slots[head] = end
                end += 1
            extra = next_added[extra]
        new.offsets[numbers[node] + 1] = end


@kernel(allocates=False)
def take_rows(
    csr: Csr, nodes: Positions, positions: Positions, levels: NDArray[np.float64], rows: Csr
) -> None:
    """Copy the rows of contracted nodes, with `positions` for heads. Raise those heads' levels."""
    end = 0
    for node in nodes:
        for arc in range(csr.offsets[node], csr.offsets[node + 1]):
            head = csr.heads[arc]
            _write(rows, end, positions[head], csr.weights[arc], csr.edges[arc])
            levels[head] = max(levels[head], levels[node] + 1)
            end += 1


@kernel(allocates=False)
def longest_path(csr: Csr, costs: NDArray[np.float64]) -> float:
    """The greatest cost of a path, where arcs lead to lower numbers. `costs` is zeroed scratch."""
    longest = 0.0
    for node in range(len(costs)):
        for arc in range(csr.offsets[node], csr.offsets[node + 1]):
            costs[node] = max(costs[node], costs[csr.heads[arc]] + csr.weights[arc])
        longest = max(longest, costs[node])
    return longest


@inline
def _write(csr: Csr, slot: int, head: int, weight: float, arc_id: int) -> None:
    at = np.uint64(slot)
    csr.heads[at], csr.weights[at], csr.edges[at] = head, weight, arc_id
