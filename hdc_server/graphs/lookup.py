"""Finding a node's position from its `_id` or `_uuid`."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.core.errors import NotFoundError, brief
from hdc_server.graphs.projection import Positions, Projection
from hdc_server.kernels import id_table

#: Up to this many nodes, a dictionary costs less than compiling the hash table's kernels.
_MAX_DICTIONARY_NODES = 2048
_MIN_IDS_AT_ONCE = 64


def node_by_uuid(projection: Projection, uuid: int) -> int:
    """The position of a node. It raises `NotFoundError` if there is none."""
    positions = projection.node_uuids.positions_of(np.array([uuid], np.uint64))
    if not len(positions):
        raise NotFoundError(f"{projection.label} has no node with _uuid {uuid}")
    return int(positions[0])


def node_by_id(projection: Projection, node_id: str) -> int:
    """The position of a node. It raises `NotFoundError` if there is none."""
    ids = projection.require_ids("finding a node by its _id")
    if len(ids) <= _MAX_DICTIONARY_NODES:
        position = projection.cache.get(_IdDictionary, (), lambda: _IdDictionary(ids)).find(node_id)
    else:
        position = projection.cache.get(_IdTable, (), lambda: _IdTable(ids)).find(node_id)
    if position < 0:
        raise NotFoundError(f"{projection.label} has no node with _id {brief(node_id)}")
    return position


def nodes_by_ids(projection: Projection, node_ids: Sequence[str] | pa.Array) -> Positions:
    """`node_by_id` for each. Many are found by one kernel. An array must be of large strings."""
    ids = projection.require_ids("finding a node by its _id")
    if len(ids) > _MAX_DICTIONARY_NODES and len(node_ids) >= _MIN_IDS_AT_ONCE:
        with suppress(UnicodeError):  # No node has such an id, as the loop below will say.
            table = projection.cache.get(_IdTable, (), lambda: _IdTable(ids))
            is_arrow = isinstance(node_ids, pa.Array)
            positions = table.find_all(
                node_ids if is_arrow else pa.array(node_ids, pa.large_string())
            )
            if positions.min() >= 0:
                return positions.astype(np.uint32)
    return np.array([node_by_id(projection, str(each)) for each in node_ids], np.uint32)


class _IdDictionary:
    def __init__(self, ids: pa.Array) -> None:
        self._positions = {node_id: position for position, node_id in enumerate(ids.to_pylist())}
        self.nbytes: int = ids.nbytes

    def find(self, node_id: str) -> int:
        return self._positions.get(node_id, -1)


class _IdTable:
    """An open-addressed table of positions, over the bytes that Arrow already holds."""

    def __init__(self, ids: pa.Array) -> None:
        self._starts, self._text = string_buffers(ids)
        self._slots = np.zeros(len(ids) * 4 // 3 + 1, np.uint32)
        self.nbytes = self._slots.nbytes
        id_table.fill(self._slots, self._starts, self._text)

    def find(self, node_id: str) -> int:
        wanted = np.frombuffer(node_id.encode(errors="surrogatepass"), np.uint8)
        return id_table.find(self._slots, self._starts, self._text, wanted)

    def find_all(self, node_ids: pa.Array) -> NDArray[np.int64]:
        positions, wanted = np.empty(len(node_ids), np.int64), string_buffers(node_ids)
        id_table.find_all(self._slots, self._starts, self._text, *wanted, positions)
        return positions


def string_buffers(strings: pa.Array) -> tuple[NDArray[Any], NDArray[np.uint8]]:
    """Where each string starts, and the bytes of all. Neither is a copy."""
    _, offsets, text = strings.buffers()
    width = np.int64 if pa.types.is_large_string(strings.type) else np.int32
    starts = np.frombuffer(offsets.slice(0), width)[strings.offset :][: len(strings) + 1]
    characters = np.frombuffer(text, np.uint8)
    starts.flags.writeable = characters.flags.writeable = False
    return starts, characters
