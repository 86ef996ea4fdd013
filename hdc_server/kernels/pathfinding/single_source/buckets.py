"""The queue of delta-stepping: for each thread, a wheel of buckets in several levels.

A bucket's number is written in base 64. An entry is filed under the highest digit in which its
bucket differs from the current one, and moves down when the search reaches that slot. So any
number of buckets fits in a few hundred slots, and empty ones cost nothing to pass.

A slot is a list of fixed chunks from one pool. A list is known by its *end*, the index after its
newest entry; 0 is the empty list. Only its owner touches a wheel.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.pathfinding.single_source.arcs import Labels, Positions
from hdc_server.kernels.runtime.intrinsics import atomic_add, highest_bit, lowest_bit
from hdc_server.kernels.runtime.jit import inline

Words = NDArray[np.int64]

CHUNK = 128
_DIGIT_BITS = 6
_DIGITS = 1 << _DIGIT_BITS
_LEVELS = 11
SLOTS = _LEVELS * _DIGITS

#: Greater distances share this bucket, which costs time but never the answer.
LAST_BUCKET = 1 << 62
NO_BUCKET = LAST_BUCKET + 1

# A wheel is one row of words: the end of each slot's list, a bitmap of the slots in use for each
# level, and the end of the list of spare chunks.
_IN_USE = SLOTS
_SPARE = _IN_USE + _LEVELS
WHEEL_WORDS = _SPARE + 21  # Whole cache lines, and a gap before the next wheel.


class Pool(NamedTuple):
    """Entries hold the distance that a node was queued with, so staleness is an exact test.

    `links[chunk]` is the end of the rest of its list. `taken[0]` counts the chunks handed out.
    """

    nodes: Positions
    distances: Labels
    links: Words
    taken: Words


@inline
def bucket_of(distance: float, delta: float) -> int:
    return int(min(distance / delta, LAST_BUCKET))


@inline
def chunk_of(end: int) -> int:
    return (end - 1) // CHUNK


@inline
def has_overflowed(pool: Pool) -> bool:
    """Whether an entry was lost for want of a chunk. The queue must then be made afresh."""
    return bool(pool.taken[0] >= len(pool.links))


@inline
def push(pool: Pool, wheel: Words, current: int, bucket: int, node: int, distance: float) -> None:
    slot = _slot_of(bucket, current)
    end = wheel[slot]
    if end % CHUNK == 0:
        chunk = _take_chunk(pool, wheel)
        if chunk >= len(pool.links):
            return
        pool.links[chunk] = end
        wheel[_IN_USE + slot // _DIGITS] |= 1 << (slot % _DIGITS)
        end = chunk * CHUNK
    pool.nodes[np.uint64(end)] = node
    pool.distances[np.uint64(end)] = distance
    wheel[slot] = end + 1


@inline
def next_bucket(wheel: Words, current: int) -> int:
    """The first bucket of the first slot in use. No entry of this wheel is in an earlier one."""
    for level in range(_LEVELS):
        if wheel[_IN_USE + level]:
            shift = level * _DIGIT_BITS
            upper_digits = current >> shift & -_DIGITS
            return int((upper_digits | lowest_bit(wheel[_IN_USE + level])) << shift)
    return NO_BUCKET


@inline
def turn(pool: Pool, wheel: Words, current: int, bucket: int, delta: float) -> None:
    """Make `bucket` the current one. No entry may be in an earlier one."""
    slot = _slot_of(bucket, current)
    end = _detach(wheel, slot) if slot >= _DIGITS else 0
    while end:
        chunk = chunk_of(end)
        for entry in range(chunk * CHUNK, end):
            distance = pool.distances[entry]
            push(pool, wheel, bucket, bucket_of(distance, delta), pool.nodes[entry], distance)
        end = pool.links[chunk]
        release(pool, wheel, chunk)


@inline
def take_bucket(wheel: Words, current: int) -> int:
    """Empty the current bucket, and return its list."""
    return _detach(wheel, current % _DIGITS)


@inline
def take_small_bucket(pool: Pool, wheel: Words, current: int) -> int:
    """`take_bucket` if that gives a single chunk, else the empty list."""
    end = wheel[current % _DIGITS]
    return take_bucket(wheel, current) if end and not pool.links[chunk_of(end)] else 0


@inline
def release(pool: Pool, wheel: Words, chunk: int) -> None:
    pool.links[chunk] = wheel[_SPARE]
    wheel[_SPARE] = (chunk + 1) * CHUNK


@inline
def _take_chunk(pool: Pool, wheel: Words) -> int:
    if not wheel[_SPARE]:
        return int(atomic_add(pool.taken, 0, 1))
    chunk = chunk_of(wheel[_SPARE])
    wheel[_SPARE] = pool.links[chunk]
    return chunk


@inline
def _slot_of(bucket: int, current: int) -> int:
    if bucket ^ current < _DIGITS:
        return bucket % _DIGITS
    level = highest_bit(bucket ^ current) // _DIGIT_BITS
    return int(level * _DIGITS + (bucket >> level * _DIGIT_BITS) % _DIGITS)


@inline
def _detach(wheel: Words, slot: int) -> int:
    end = wheel[slot]
    wheel[slot] = 0
    wheel[_IN_USE + slot // _DIGITS] &= ~(1 << (slot % _DIGITS))
    return int(end)
