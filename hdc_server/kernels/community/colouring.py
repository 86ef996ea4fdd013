"""Greedy colouring: in turn, each node takes the lowest colour that its earlier neighbours lack.

In parallel it is the method of Jones and Plassmann (1993), with a node's position as its priority.
Threads take short runs of nodes in order, and a node waits for any earlier neighbour that another
thread has yet to colour.

Invariants:
- A colour is written once, and depends only on earlier nodes'. So there is no conflict to mend, and
  any number of threads gives the serial result. Loops do not count.
- The earliest node without a colour never waits, so the threads cannot deadlock.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.runtime.barrier import IS_BROKEN, Barrier
from hdc_server.kernels.runtime.intrinsics import atomic_add, atomic_load, yield_core
from hdc_server.kernels.runtime.jit import inline, kernel
from hdc_server.kernels.runtime.parallel import Parallel, Progress

_NO_COLOUR = np.iinfo(np.uint32).max
_NODES_PER_RUN = 128
#: Between slices Python checks for cancellation, and may give up the other threads.
_NODES_PER_SLICE = 1 << 15
#: Where more nodes than this wait, most follow their neighbours, and one thread is faster.
_MAX_WAITS_PER_SLICE = _NODES_PER_SLICE // _NODES_PER_RUN // 2
_SPINS = 10_000


def colour(graph: Csr, parallel: Parallel, progress: Progress, *, is_parallel: bool) -> Positions:
    count = graph.node_count
    colours = np.full(count, _NO_COLOUR, np.uint32)
    max_degree = int(np.diff(graph.offsets).max(initial=0))
    threads = count // _NODES_PER_SLICE + 1 if is_parallel else 1
    for start in range(0, count, _NODES_PER_SLICE):
        parallel.cancellation.check()
        span = np.array([start, min(start + _NODES_PER_SLICE, count)])
        with parallel.thread_pool.group(threads) as group:
            marks = np.zeros((group.size, max_degree + 2), np.uint32)
            waits = group.run(_colour_runs, span, graph, colours, marks, group.barrier)
        threads = 1 if sum(waits) > _MAX_WAITS_PER_SLICE else threads
        progress(int(span[1]), count)
    return colours


@kernel(allocates=False)
def _colour_runs(
    thread_id: int,
    _thread_count: int,
    span: NDArray[np.int64],
    graph: Csr,
    colours: Positions,
    marks: Positions,
    barrier: Barrier,
) -> int:
    """Take runs from the front of `span` until it is empty. Return how often a node waited."""
    taken_for, waits = marks[thread_id], 0  # `taken_for[c]` is node + 1 if a neighbour has c.
    spare = len(taken_for) - 1
    while True:
        first = atomic_add(span, 0, _NODES_PER_RUN)
        if first >= span[1]:
            return waits
        for node in range(first, min(first + _NODES_PER_RUN, span[1])):
            for arc in range(graph.offsets[node], graph.offsets[node + 1]):
                head = graph.heads[arc]
                taken = atomic_load(colours, head)
                if (taken == _NO_COLOUR) & (head < node):
                    taken, waits = _wait_for(colours, head, barrier), waits + 1
                taken_for[min(taken, spare)] = node + 1  # A later neighbour has no colour yet.
            lowest = 0
            while taken_for[lowest] == node + 1:
                lowest += 1
            colours[node] = lowest


@inline
def _wait_for(colours: Positions, node: int, barrier: Barrier) -> int:
    spins = 0
    while atomic_load(colours, node) == _NO_COLOUR and not atomic_load(barrier, IS_BROKEN):
        spins += 1
        if spins > _SPINS:
            yield_core()
    return int(colours[node])
