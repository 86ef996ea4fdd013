"""Parallel delta-stepping (Meyer and Sanders, 2003), in slices that can be resumed.

Nodes wait in buckets of width `delta`, by tentative distance. The threads empty the nearest bucket
together, in phases: each works through its own part of the bucket, and then steals from the
others. A small refill of the bucket is drained at once, without a barrier (bucket fusion: Zhang
and others, 2020).

Invariants, between any two chunks:

- Every distance is the cost of a real path, summed from the source. Distances only fall,
  atomically. So the final ones are the same whatever the order of work, to the last bit.
- A node has either relaxed its arcs up to `bound` from its present distance, or is queued with that
  distance. Entries with an older one are stale: they are skipped, not removed.
- Nothing is queued before the current bucket, so the nodes before it are settled.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.kernels.csr import PADDING, Csr, Positions
from hdc_server.kernels.pathfinding.single_source.buckets import (
    CHUNK,
    NO_BUCKET,
    ChunkPool,
    DistanceArray,
    Words,
    advance_wheel,
    bucket_of,
    chunk_of,
    free_chunk,
    has_overflowed,
    is_longer,
    next_bucket,
    push,
    take_bucket,
    take_small_bucket,
)
from hdc_server.kernels.pathfinding.single_source.candidates import write_candidates
from hdc_server.kernels.runtime.barrier import Barrier, barrier_wait
from hdc_server.kernels.runtime.intrinsics import (
    atomic_load,
    atomic_min,
    compare_and_swap,
    prefetch,
    prefetch_to_write,
)
from hdc_server.kernels.runtime.jit import inline, kernel

#: Candidates gathered before any distance is read, so that their cache misses overlap.
CANDIDATES = 512
_LOOK_AHEAD = 12

# A thread's control words. Any thread may pop from the work list; only the owner writes the others.
WORK_LIST, _NEXT_BUCKET, _WANTS_PAUSE = range(3)
CONTROL_WORDS = 16

# The columns of the log.
FIRST_BUCKET, BUCKETS, PHASES, REFILLS, NODES, RELAXATIONS = range(6)
LOG_WORDS = 16

#: Work is counted in nodes scanned and arcs relaxed. A phase counts as this many.
PHASE_WORK = 8

#: A thread that has waited long at this many barriers ends the slice, since a core is contended.
_MAX_STALLS = 32


class ThreadState(NamedTuple):
    """What the threads keep between slices. Each array has a row for each thread."""

    wheels: Words
    controls: Words
    candidate_nodes: Positions
    candidate_distances: DistanceArray


@kernel(allocates=False)
def run_slice(
    thread_id: int,
    thread_count: int,
    csr: Csr,
    distances: DistanceArray,
    pool: ChunkPool,
    state: ThreadState,
    barrier: Barrier,
    delta: float,
    bound: float,
    current: int,
    budget: int,
    kept: int,
    logs: Words,
) -> tuple[int, bool]:
    """Go on from bucket `current`, until a thread has done `budget` work or the pool is full.

    Return the bucket then current, and whether every node up to `bound` is settled. Arcs that lead
    beyond the bound are skipped; if there can be any, the rows must be sorted by weight.
    The last `kept` chunks of a thread's part of a bucket are not stolen.
    `logs[thread_id]` gets a row of counts for each bucket, and its last row takes all that remain.
    """
    wheel, control, log = state.wheels[thread_id], state.controls[thread_id], logs[thread_id]
    nodes, candidates = state.candidate_nodes[thread_id], state.candidate_distances[thread_id]
    last = bucket_of(bound, delta)
    row = work = 0
    log[row, FIRST_BUCKET] = current
    while True:
        # All threads agree on the nearest bucket that any has work in, and on whether to pause.
        control[_NEXT_BUCKET] = current if control[WORK_LIST] else next_bucket(wheel, current)
        control[_WANTS_PAUSE] = work >= budget or has_overflowed(pool)
        stalls = barrier_wait(barrier, thread_count)
        bucket, pause = _reduce_votes(state.controls, thread_count)
        if pause or bucket > last:
            return current, not pause
        if bucket != current:
            advance_wheel(pool, wheel, current, bucket, delta)
            current = bucket
            if row + 1 < len(log):
                row += 1
                log[row, FIRST_BUCKET] = current
            log[row, BUCKETS] += 1
        # Each publishes its part of that bucket, and then all work until none of it is left.
        control[WORK_LIST] = control[WORK_LIST] or take_bucket(wheel, current)
        stalls += barrier_wait(barrier, thread_count)
        log[row, PHASES] += 1
        work += PHASE_WORK + stalls * (budget // _MAX_STALLS)

        while True:
            end = _pop_or_steal(pool, state.controls, thread_id, thread_count, kept)
            if not end:
                end = take_small_bucket(pool, wheel, current)
                if not end:
                    break
                log[row, REFILLS] += 1
            first = chunk_of(end) * CHUNK
            end = _drop_stale(csr, distances, pool, first, end)
            relaxed = _relax(
                csr, distances, pool, wheel, nodes, candidates, first, end, delta, bound, current
            )
            free_chunk(pool, wheel, first // CHUNK)
            log[row, NODES] += end - first
            log[row, RELAXATIONS] += relaxed
            work += end - first + relaxed
            if work >= budget:
                break


@inline
def _reduce_votes(controls: Words, thread_count: int) -> tuple[int, bool]:
    """The least of the threads' next buckets, and whether any wants to pause."""
    bucket, pause = NO_BUCKET, False
    for thread_id in range(thread_count):
        bucket = min(bucket, controls[thread_id, _NEXT_BUCKET])
        pause |= controls[thread_id, _WANTS_PAUSE] != 0
    return bucket, pause


@inline
def _pop_or_steal(
    pool: ChunkPool, controls: Words, thread_id: int, thread_count: int, kept: int
) -> int:
    """Pop a chunk from this thread's list, or steal one. Return its end, or 0 if none is left.

    Lists only shrink within a phase, so the compare-and-swap is free of ABA.
    """
    for turn in range(thread_count):
        control = controls[thread_id]
        end = atomic_load(control, WORK_LIST)
        while is_longer(pool, end, kept if turn else 0):
            if compare_and_swap(control, WORK_LIST, end, pool.links[chunk_of(end)]):
                return int(end)
            end = atomic_load(control, WORK_LIST)
        thread_id = thread_id + 1 if thread_id + 1 < thread_count else 0
    return 0


@inline
def _drop_stale(csr: Csr, distances: DistanceArray, pool: ChunkPool, first: int, end: int) -> int:
    """Move the entries that are not stale to the front, prefetch their rows, return their end."""
    for entry in range(np.uint64(first), np.uint64(end)):
        prefetch(distances, pool.nodes[entry])
        prefetch(csr.offsets, pool.nodes[entry])
    kept = first
    for entry in range(np.uint64(first), np.uint64(end)):
        node, distance = pool.nodes[entry], pool.distances[entry]
        pool.nodes[np.uint64(kept)], pool.distances[np.uint64(kept)] = node, distance
        kept += distances[node] == distance
    for entry in range(np.uint64(first), np.uint64(kept)):
        _prefetch_row(csr, pool.nodes[entry])
    return kept


@inline
def _prefetch_row(csr: Csr, node: int) -> None:
    """Prefetch the first arcs of a node, which may lie in two cache lines."""
    row = csr.offsets[node]
    prefetch(csr.heads, row)
    prefetch(csr.weights, min(row + 2 * PADDING - 1, csr.offsets[node + 1]))


@inline
def _relax(
    csr: Csr,
    distances: DistanceArray,
    pool: ChunkPool,
    wheel: Words,
    nodes: Positions,
    candidates: DistanceArray,
    first: int,
    end: int,
    delta: float,
    bound: float,
    current: int,
) -> int:
    """Relax the arcs of a run of entries, and return how many."""
    count = relaxed = first - first  # A literal 0 would have numba compile a callee twice.
    for entry in range(np.uint64(first), np.uint64(end)):
        # Prefetching again is measurably quicker: the processor drops part of a burst.
        _prefetch_row(csr, pool.nodes[min(entry + np.uint64(_LOOK_AHEAD), np.uint64(end - 1))])
        node, distance = pool.nodes[entry], pool.distances[entry]
        arc, row_end = np.int64(csr.offsets[node]), np.int64(csr.offsets[node + np.uint64(1)])
        has_more = True
        while has_more:
            # Most rows end within one pass, and then no branch depends on their length.
            within = write_candidates(
                csr.heads, csr.weights, arc, nodes, candidates, count, distance, bound
            )
            count += min(within, int(row_end - arc))
            arc += PADDING
            has_more = (within == PADDING) & (arc < row_end)
            if count > CANDIDATES - PADDING:
                _apply_candidates(distances, pool, wheel, nodes, candidates, count, delta, current)
                relaxed, count = relaxed + count, 0
    _apply_candidates(distances, pool, wheel, nodes, candidates, count, delta, current)
    return relaxed + count


@inline
def _apply_candidates(
    distances: DistanceArray,
    pool: ChunkPool,
    wheel: Words,
    nodes: Positions,
    candidates: DistanceArray,
    count: int,
    delta: float,
    current: int,
) -> None:
    """Lower and queue the nodes that the candidates improve. The filter has no branch."""
    for index in range(count):
        prefetch(distances, nodes[index])
    better = 0
    for index in range(count):
        node, distance = nodes[index], candidates[index]
        nodes[np.uint64(better)], candidates[np.uint64(better)] = node, distance
        better += distance < distances[node]
    for index in range(better):
        prefetch_to_write(distances, nodes[index])
    for index in range(better):
        node, distance = nodes[index], candidates[index]
        if atomic_min(distances, node, distance):
            push(pool, wheel, current, bucket_of(distance, delta), node, distance)
