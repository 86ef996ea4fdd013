"""The bucket queue of delta-stepping: a hierarchical timing wheel (Varghese and Lauck, 1987).

A bucket's number is written in base 64. An entry is filed under the highest digit in which its
bucket differs from the current one, and moves down a level when the search reaches that slot. So
any number of buckets fits in a few hundred slots, and empty ones cost nothing to pass.

A slot is a linked list of fixed-size chunks from one pool. A list is known by its *end*, the index
after its newest entry; 0 is the empty list.

Invariants: each thread has a wheel, which no other touches. No entry is in a bucket before the
current one. Every chunk of a list is full, except the first.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Positions
from hdc_server.kernels.runtime.intrinsics import atomic_add, highest_bit, lowest_bit
from hdc_server.kernels.runtime.jit import inline, kernel

Words = NDArray[np.int64]

#: Either uint32 or float64. A node that is not reached has the largest value of the type.
DistanceArray = NDArray[Any]

CHUNK = 128
_DIGIT_BITS = 6
_DIGITS = 1 << _DIGIT_BITS
_LEVELS = 11
SLOTS = _LEVELS * _DIGITS

#: Greater distances share this bucket, which costs time but never the answer.
LAST_BUCKET = 1 << 62
NO_BUCKET = LAST_BUCKET + 1

# A wheel is one row of words: the end of each slot's list, a bitmap of the slots in use for each
# level, and the end of the list of free chunks.
_IN_USE = SLOTS
_FREE_LIST = _IN_USE + _LEVELS
WHEEL_WORDS = _FREE_LIST + 21  # Whole cache lines, and a gap before the next wheel.


class ChunkPool(NamedTuple):
    """The entries of all wheels. Each is a node and the distance that it was queued with.

    `links[chunk]` is the end of the rest of its list. `allocated[0]` counts the chunks handed out.
    """

    nodes: Positions
    distances: DistanceArray
    links: Words
    allocated: Words


@inline
def bucket_of(distance: float, delta: float) -> int:
    return int(min(distance / delta, LAST_BUCKET))


@inline
def chunk_of(end: int) -> int:
    return (end - 1) // CHUNK


@inline
def has_overflowed(pool: ChunkPool) -> bool:
    """Whether an entry was lost for want of a chunk. The queue must then be rebuilt."""
    return bool(pool.allocated[0] >= len(pool.links))


@inline
def push(
    pool: ChunkPool, wheel: Words, current: int, bucket: int, node: int, distance: float
) -> None:
    """Queue a node in `bucket`. If the pool is full the entry is dropped: see `has_overflowed`."""
    slot = _slot_of(bucket, current)
    end = wheel[slot]
    if end % CHUNK == 0:
        chunk = _allocate_chunk(pool, wheel)
        if chunk >= len(pool.links):
            return
        pool.links[chunk] = end
        wheel[_IN_USE + slot // _DIGITS] |= 1 << (slot % _DIGITS)
        end = chunk * CHUNK
    pool.nodes[np.uint64(end)] = node
    pool.distances[np.uint64(end)] = distance
    wheel[slot] = end + 1


@kernel(allocates=False)
def push_all(
    pool: ChunkPool,
    wheel: Words,
    current: int,
    nodes: Positions,
    distances: DistanceArray,
    delta: float,
) -> None:
    """Queue some nodes with their present distances."""
    for node in nodes:
        push(pool, wheel, current, bucket_of(distances[node], delta), node, distances[node])


@inline
def is_longer(pool: ChunkPool, end: int, chunks: int) -> bool:
    """Whether a list has more than so many chunks. If its owner is popping, that is a guess."""
    while end and chunks:
        end, chunks = pool.links[chunk_of(end)], chunks - 1
    return end != 0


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
def advance_wheel(pool: ChunkPool, wheel: Words, current: int, bucket: int, delta: float) -> None:
    """Make `bucket` the current one. No entry may be in an earlier one."""
    slot = _slot_of(bucket, current)
    end = _detach(wheel, slot) if slot >= _DIGITS else 0
    while end:
        chunk = chunk_of(end)
        for entry in range(chunk * CHUNK, end):
            distance = pool.distances[entry]
            push(pool, wheel, bucket, bucket_of(distance, delta), pool.nodes[entry], distance)
        end = pool.links[chunk]
        free_chunk(pool, wheel, chunk)


@inline
def take_bucket(wheel: Words, current: int) -> int:
    """Empty the current bucket, and return its list."""
    return _detach(wheel, current % _DIGITS)


@inline
def take_small_bucket(pool: ChunkPool, wheel: Words, current: int) -> int:
    """`take_bucket` if that gives a single chunk, else the empty list."""
    end = wheel[current % _DIGITS]
    return take_bucket(wheel, current) if end and not pool.links[chunk_of(end)] else 0


@inline
def free_chunk(pool: ChunkPool, wheel: Words, chunk: int) -> None:
    pool.links[chunk] = wheel[_FREE_LIST]
    wheel[_FREE_LIST] = (chunk + 1) * CHUNK


@inline
def _allocate_chunk(pool: ChunkPool, wheel: Words) -> int:
    if not wheel[_FREE_LIST]:
        return int(atomic_add(pool.allocated, 0, 1))
    chunk = chunk_of(wheel[_FREE_LIST])
    wheel[_FREE_LIST] = pool.links[chunk]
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
