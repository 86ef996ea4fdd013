"""Local moving: put each node in the neighbouring community that gains the most modularity.

A sweep visits the nodes in order. After the first, it visits only those of which a neighbour has
moved (Ozaki, Tezuka and Inaba, 2016). The nodes are cut into blocks, and the blocks into batches
that each hold a small part of the graph. The blocks of a batch run in parallel.

Invariants:
- A block sees its own moves and those of earlier batches, and no others. Blocks and batches depend
  on the graph alone, and a tie goes to the community met first, so any number of threads gives the
  same result. On a small graph a batch is one block, and the method is the serial one.
- A community is numbered as one of the nodes that it began with.
- Two lone nodes in one batch would each join the other's community for ever. So only the later one
  may move (Lu, Halappanavar and Kalyanaraman, 2015).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.community.accumulator import UNSEEN, Accumulator, add
from hdc_server.kernels.community.modularity import sum_by
from hdc_server.kernels.csr import Csr, Doubles, Positions
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel
from hdc_server.kernels.runtime.parallel import Parallel, bounds_by_work, per_thread

_ARCS_PER_BLOCK = 1 << 16
_MIN_BATCHES = 16
_MAX_BLOCKS_PER_BATCH = 32
_LOOK_AHEAD = 16


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Local moving ends once a sweep adds no more than `min_gain` to the modularity."""

    max_sweeps: int
    min_gain: float
    max_levels: int = 2**31
    resolution: float = 1.0


class _State(NamedTuple):
    """`communities` and `volumes` are as the batch began. A block writes its nodes' `chosen`."""

    degrees: Doubles
    communities: Positions
    chosen: Positions
    volumes: Doubles
    is_due: NDArray[np.bool_]
    is_due_next: NDArray[np.bool_]
    total: float
    resolution: float


def blocks_per_batch(graph: Csr) -> int:
    return min(max(graph.arc_count // _ARCS_PER_BLOCK // _MIN_BATCHES, 1), _MAX_BLOCKS_PER_BATCH)


def move_nodes(
    graph: Csr,
    degrees: Doubles,
    communities: Positions,
    schedule: Schedule,
    parallel: Parallel,
    sums: Callable[[], Accumulator],
) -> None:
    """Improve `communities` in place. The total of `degrees` must be above 0."""
    count, total = graph.node_count, float(degrees.sum())
    members = np.empty_like(communities)
    members[communities] = np.arange(count)
    communities[:] = members[communities]
    volumes, due = sum_by(communities, degrees, count), np.ones((2, count), np.bool_)
    state = _State(
        degrees,
        communities,
        communities.copy(),
        volumes,
        due[0],
        due[1],
        total,
        schedule.resolution,
    )
    bounds, width = bounds_by_work(graph.offsets, _ARCS_PER_BLOCK), blocks_per_batch(graph)
    scratch = per_thread(lambda: (sums(), np.zeros(count)))
    for _ in range(schedule.max_sweeps):
        state.is_due[:], state.is_due_next[:], gain = state.is_due_next, False, 0.0
        for first in range(0, len(bounds) - 1, width):
            batch = bounds[first : first + width + 1]
            gains = parallel.for_blocks(
                _choose, len(batch) - 1, batch, graph, state, block_size=1, scratch=scratch
            )
            _commit(batch[0], batch[-1], state)
            gain += sum(gains)
        if gain <= schedule.min_gain:
            break


@kernel(allocates=False)
def _choose(
    block: int,
    _end: int,
    batch: NDArray[np.int64],
    graph: Csr,
    state: _State,
    scratch: tuple[Accumulator, Doubles],
) -> float:
    """Choose a community for each node of a block. Return the gain in modularity."""
    sums, shifts = scratch  # `shifts` is what this block's moves have added to each volume.
    first, end, gain = batch[block], batch[block + 1], 0.0
    for node in range(first, end):
        if not state.is_due[node]:
            continue
        own, degree = state.communities[node], state.degrees[node]
        seen_count = _weigh_neighbours(graph, state, node, first, end, sums)

        # With the node taken out, joining c adds 2 * score(c) / total to the modularity.
        share = state.resolution * (degree / state.total)
        own_score = sums.weights[own] - share * (state.volumes[own] + shifts[own] - degree)
        best, best_score = own, own_score
        sums.weights[own] = UNSEEN
        for index in range(1, seen_count):
            community = sums.seen[index]
            weight, sums.weights[community] = sums.weights[community], UNSEEN
            if weight > best_score:  # Otherwise its volume, a cache miss, cannot matter.
                score = weight - share * (state.volumes[community] + shifts[community])
                if score > best_score:
                    best, best_score = community, score
        if best == own:
            continue
        if end <= best < batch[-1] and _is_alone(state, node) and _is_alone(state, best):
            state.is_due_next[node] = True
            continue

        state.chosen[node] = best
        shifts[own] -= degree
        shifts[best] += degree
        gain += (best_score - own_score) / state.total * 2
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            if not state.is_due_next[graph.heads[arc]]:  # A write takes the line from other cores.
                state.is_due_next[graph.heads[arc]] = True
    for node in range(first, end):
        if state.chosen[node] != state.communities[node]:
            shifts[state.communities[node]] = shifts[state.chosen[node]] = 0.0
    return gain


@inline
def _weigh_neighbours(
    graph: Csr, state: _State, node: int, first: int, end: int, sums: Accumulator
) -> int:
    """Sum the node's arcs by community, its own first. A loop stays inner wherever it goes."""
    seen_count, last = add(sums, 0, state.communities[node], 0.0), np.uint64(len(graph.heads) - 1)
    for arc in range(np.uint64(graph.offsets[node]), np.uint64(graph.offsets[node + 1])):
        prefetch(state.communities, graph.heads[min(arc + np.uint64(_LOOK_AHEAD), last)])
        head = graph.heads[arc]
        community = state.communities[head]
        if np.uint64(head - first) < np.uint64(end - first):
            if head == node:
                continue
            community = state.chosen[head]
        seen_count = add(sums, seen_count, community, graph.weights[arc])
    return seen_count


@inline
def _is_alone(state: _State, node: int) -> bool:
    return bool(state.communities[node] == node and state.volumes[node] == state.degrees[node])


@kernel(allocates=False)
def _commit(start: int, end: int, state: _State) -> None:
    for node in range(start, end):
        if state.chosen[node] != state.communities[node]:
            state.volumes[state.communities[node]] -= state.degrees[node]
            state.volumes[state.chosen[node]] += state.degrees[node]
            state.communities[node] = state.chosen[node]
