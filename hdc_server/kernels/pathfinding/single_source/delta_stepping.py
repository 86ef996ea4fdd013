"""Parallel delta-stepping (Meyer and Sanders, 2003), in slices that can be resumed.

Invariants, between any two chunks:

- Every label is the cost of a real path, summed from the source. Labels only fall, atomically.
  So the final labels are the same whatever the order of work, to the last bit.
- A node has either relaxed its arcs up to `bound` from its present label, or is queued with that
  label. Entries with an older label are skipped, not removed.
- Nothing is queued before the current bucket, so the nodes before it are settled.

The members of a group work in phases. Each offers its part of the current bucket, works through
that, and then through what is left of the others'. A small refill of the bucket is drained at
once, without a barrier (bucket fusion: Zhang and others, 2020).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.kernels.pathfinding.single_source.arcs import STRIDE, Arcs, Labels, Positions
from hdc_server.kernels.pathfinding.single_source.buckets import (
    CHUNK,
    NO_BUCKET,
    Pool,
    Words,
    bucket_of,
    chunk_of,
    has_overflowed,
    next_bucket,
    push,
    release,
    take_bucket,
    take_small_bucket,
    turn,
)
from hdc_server.kernels.runtime.barrier import meet
from hdc_server.kernels.runtime.intrinsics import (
    atomic_load,
    atomic_lower,
    atomic_replace,
    prefetch,
    prefetch_to_write,
)
from hdc_server.kernels.runtime.jit import inline, kernel

#: Candidates gathered before any label is read, so that their cache misses overlap.
CANDIDATES = 512
_LOOK_AHEAD = 12

# The words of a member's desk. Anyone may take from the offer; the rest only its owner writes.
OFFER, _PROPOSAL, _WANTS_PAUSE = range(3)
DESK_WORDS = 16

# The columns of the log.
FIRST_BUCKET, BUCKETS, PHASES, REFILLS, NODES, RELAXATIONS = range(6)
LOG_WORDS = 16

#: Work is counted in nodes scanned and arcs relaxed. A phase counts as this many.
PHASE_WORK = 8

#: A member that has waited long at this many barriers ends the slice.
_STALLS_A_SLICE = 32


class Crew(NamedTuple):
    """What the members of a group keep between slices, a row each, and their barrier."""

    wheels: Words
    desks: Words
    candidate_nodes: Positions
    candidate_distances: Labels
    arrivals: Words


@kernel
def run_slice(
    member: int,
    size: int,
    arcs: Arcs,
    labels: Labels,
    pool: Pool,
    crew: Crew,
    delta: float,
    bound: float,
    current: int,
    budget: int,
    logs: Words,
) -> tuple[int, bool]:
    """Step on from bucket `current`, until a member has done `budget` work or the pool is full.

    Return the bucket then current, and whether every node up to `bound` is settled. If the bound
    can be reached, rows must ascend. `logs[member]` gets a row a bucket; its last has all the rest.
    """
    wheel, desk, log = crew.wheels[member], crew.desks[member], logs[member]
    nodes, distances = crew.candidate_nodes[member], crew.candidate_distances[member]
    last = bucket_of(bound, delta)
    row = work = 0
    log[row, FIRST_BUCKET] = current
    while True:
        desk[_PROPOSAL] = current if desk[OFFER] else next_bucket(wheel, current)
        desk[_WANTS_PAUSE] = work >= budget or has_overflowed(pool)
        stalls = meet(crew.arrivals, size)
        bucket, pause = _agree(crew.desks, size)
        if pause or bucket > last:
            return current, not pause
        if bucket != current:
            turn(pool, wheel, current, bucket, delta)
            current = bucket
            if row + 1 < len(log):
                row += 1
                log[row, FIRST_BUCKET] = current
            log[row, BUCKETS] += 1
        desk[OFFER] = desk[OFFER] or take_bucket(wheel, current)
        stalls += meet(crew.arrivals, size)
        log[row, PHASES] += 1
        work += PHASE_WORK + stalls * (budget // _STALLS_A_SLICE)

        while True:
            end = _claim(pool, crew.desks, member, size)
            if not end:
                end = take_small_bucket(pool, wheel, current)
                if not end:
                    break
                log[row, REFILLS] += 1
            first = chunk_of(end) * CHUNK
            end = _drop_stale(arcs, labels, pool, first, end)
            relaxed = _relax(
                arcs, labels, pool, wheel, nodes, distances, first, end, delta, bound, current
            )
            release(pool, wheel, first // CHUNK)
            log[row, NODES] += end - first
            log[row, RELAXATIONS] += relaxed
            work += end - first + relaxed
            if work >= budget:
                break


@inline
def _agree(desks: Words, size: int) -> tuple[int, bool]:
    bucket, pause = NO_BUCKET, False
    for member in range(size):
        bucket = min(bucket, desks[member, _PROPOSAL])
        pause |= desks[member, _WANTS_PAUSE] != 0
    return bucket, pause


@inline
def _claim(pool: Pool, desks: Words, member: int, size: int) -> int:
    """The end of a chunk on offer, or 0. Offers only shrink in a phase, so no end comes back."""
    for _ in range(size):
        desk = desks[member]
        end = atomic_load(desk, OFFER)
        while end:
            if atomic_replace(desk, OFFER, end, pool.links[chunk_of(end)]):
                return int(end)
            end = atomic_load(desk, OFFER)
        member = member + 1 if member + 1 < size else 0
    return 0


@inline
def _drop_stale(arcs: Arcs, labels: Labels, pool: Pool, first: int, end: int) -> int:
    """Close up the entries that are still valid, prefetch their rows, and return their end."""
    for entry in range(np.uint64(first), np.uint64(end)):
        prefetch(labels, pool.nodes[entry])
        prefetch(arcs.offsets, pool.nodes[entry])
    kept = first
    for entry in range(np.uint64(first), np.uint64(end)):
        node, distance = pool.nodes[entry], pool.distances[entry]
        pool.nodes[np.uint64(kept)], pool.distances[np.uint64(kept)] = node, distance
        kept += labels[node] == distance
    for entry in range(np.uint64(first), np.uint64(kept)):
        _prefetch_row(arcs, pool.nodes[entry])
    return kept


@inline
def _prefetch_row(arcs: Arcs, node: int) -> None:
    """The first two strides, which may lie in two cache lines."""
    row = arcs.offsets[node]
    prefetch(arcs.heads, row)
    prefetch(arcs.weights, min(row + 2 * STRIDE - 1, arcs.offsets[node + 1]))


@inline
def _relax(
    arcs: Arcs,
    labels: Labels,
    pool: Pool,
    wheel: Words,
    nodes: Positions,
    distances: Labels,
    first: int,
    end: int,
    delta: float,
    bound: float,
    current: int,
) -> int:
    """Relax the arcs of a run of entries, and return how many."""
    count = relaxed = first - first  # A literal 0 would have numba compile `_improve` twice.
    for entry in range(np.uint64(first), np.uint64(end)):
        # Asking again is measurably quicker: not all of a burst of prefetches arrives.
        _prefetch_row(arcs, pool.nodes[min(entry + np.uint64(_LOOK_AHEAD), np.uint64(end - 1))])
        node, distance = pool.nodes[entry], pool.distances[entry]
        arc, row_end = np.int64(arcs.offsets[node]), arcs.offsets[node + 1]
        has_more = True
        while has_more:
            # Most rows end within one stride, and then no branch depends on their length.
            for _ in range(STRIDE):
                candidate = distance + arcs.weights[np.uint64(arc)]
                nodes[np.uint64(count)] = arcs.heads[np.uint64(arc)]
                distances[np.uint64(count)] = candidate
                is_wanted = (arc < row_end) & (candidate <= bound)
                count += is_wanted
                arc += 1
            has_more = is_wanted & (arc < row_end)
            if count > CANDIDATES - STRIDE:
                _improve(labels, pool, wheel, nodes, distances, count, delta, current)
                relaxed, count = relaxed + count, 0
    _improve(labels, pool, wheel, nodes, distances, count, delta, current)
    return relaxed + count


@inline
def _improve(
    labels: Labels,
    pool: Pool,
    wheel: Words,
    nodes: Positions,
    distances: Labels,
    count: int,
    delta: float,
    current: int,
) -> None:
    """Lower the labels that the candidates beat. They are sifted first, without a branch."""
    for index in range(count):
        prefetch(labels, nodes[index])
    better = 0
    for index in range(count):
        node, distance = nodes[index], distances[index]
        nodes[np.uint64(better)], distances[np.uint64(better)] = node, distance
        better += distance < labels[node]
    for index in range(better):
        prefetch_to_write(labels, nodes[index])
    for index in range(better):
        node, distance = nodes[index], distances[index]
        if atomic_lower(labels, node, distance):
            push(pool, wheel, current, bucket_of(distance, delta), node, distance)
