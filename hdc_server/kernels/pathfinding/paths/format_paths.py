"""Formatting paths as text, straight into the buffers of an Arrow string array.

A path of k edges becomes 2k + 1 *pieces*: node names and edge uuids in turn, with nothing between
them. The caller cuts the same bytes into a string for each piece, or into one for each path.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.pathfinding.paths.buffer import Integers
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

Bytes = NDArray[np.uint8]

_ZERO = ord("0")
_PREFETCH_DISTANCE = 16


class NodeNames(NamedTuple):
    """The name of the `i`th node in a batch of paths is `text[starts[i]:stops[i]]`."""

    starts: Integers
    stops: Integers
    text: Bytes


@kernel(allocates=False)
def format_paths(
    starts: Integers,
    names: NodeNames,
    edge_uuids: NDArray[np.uint64],
    edge_prefix: Bytes,
    edge_suffix: Bytes,
    text: Bytes,
    ends: NDArray[np.int32],
) -> None:
    """Fill `text`, which must have room. Piece `i` of the batch ends at `ends[i + 1]`."""
    at = np.int64(0)
    for path in range(len(starts) - 1):
        for node in range(starts[path], starts[path + 1]):
            prefetch(
                names.text, names.starts[min(node + _PREFETCH_DISTANCE, len(names.starts) - 1)]
            )
            piece = 2 * node - path
            if node > starts[path]:
                at = _copy(edge_prefix, np.int64(0), len(edge_prefix), text, at)
                at = _write_number(edge_uuids[node - path - 1], text, at)
                at = _copy(edge_suffix, np.int64(0), len(edge_suffix), text, at)
                ends[piece] = at
            at = _copy(names.text, names.starts[node], names.stops[node], text, at)
            ends[piece + 1] = at


@inline
def _copy(origin: Bytes, start: np.int64, stop: int, text: Bytes, at: np.int64) -> np.int64:
    for index in range(start, stop):
        text[np.uint64(at)] = origin[np.uint64(index)]
        at += 1
    return at


@inline
def _write_number(number: np.uint64, text: Bytes, at: np.int64) -> np.int64:
    """Write `number` in decimal at `at`, and return where it ends."""
    ten = np.uint64(10)
    end, power, tenth = at + 1, np.uint64(1), number // ten
    while power <= tenth:
        end, power = end + 1, power * ten
    for back in range(end - at):
        text[np.uint64(end - 1 - back)] = np.uint64(_ZERO) + number % ten
        number //= ten
    return end
