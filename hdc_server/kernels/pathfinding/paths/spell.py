"""Writing paths as text, straight into the buffers of an Arrow string array."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.pathfinding.paths.buffer import Integers
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

Bytes = NDArray[np.uint8]
Uuids = NDArray[np.uint64]

_ZERO = ord("0")
_LOOK_AHEAD = 16


class Names(NamedTuple):
    """The text of node `i` of a batch is `text[starts[i]:stops[i]]`."""

    starts: Integers
    stops: Integers
    text: Bytes


@kernel
def spell_paths(
    starts: Integers,
    names: Names,
    edge_uuids: Uuids,
    before_edge: Bytes,
    after_edge: Bytes,
    text: Bytes,
    ends: NDArray[np.int32],
) -> None:
    """Write nodes and edges by turns. Piece `i` of the whole batch stops at `ends[i + 1]`."""
    at = np.int64(0)
    for path in range(len(starts) - 1):
        for node in range(starts[path], starts[path + 1]):
            prefetch(names.text, names.starts[min(node + _LOOK_AHEAD, len(names.starts) - 1)])
            piece = 2 * node - path
            if node > starts[path]:
                at = _copy(before_edge, np.int64(0), len(before_edge), text, at)
                at = _write_number(edge_uuids[node - path - 1], text, at)
                at = _copy(after_edge, np.int64(0), len(after_edge), text, at)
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
    ten = np.uint64(10)
    end, power, tenth = at + 1, np.uint64(1), number // ten
    while power <= tenth:
        end, power = end + 1, power * ten
    for back in range(end - at):
        text[np.uint64(end - 1 - back)] = np.uint64(_ZERO) + number % ten
        number //= ten
    return end
