"""Turning batches of paths into Arrow rows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from enum import Enum, auto
from itertools import pairwise

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.pathfinding.paths.batches import PathBatch
from hdc_server.core.errors import LimitExceededError
from hdc_server.core.limits import BATCH_BYTES
from hdc_server.core.rows import Rows
from hdc_server.graphs.lookup import string_buffers
from hdc_server.graphs.projection import PATH_POSITIONS, Projection
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.buffer import Integers
from hdc_server.kernels.pathfinding.paths.format_paths import NodeNames, format_paths


class PathFormat(Enum):
    """How a column shows a path. Lists alternate nodes and edges; text is `A--[102]--F`."""

    COST = auto()
    POSITIONS = auto()
    ID_LIST = auto()
    UUID_LIST = auto()
    ID_TEXT = auto()
    UUID_TEXT = auto()


_TYPES = {
    PathFormat.COST: pa.float64(),
    PathFormat.POSITIONS: PATH_POSITIONS,
    PathFormat.ID_LIST: pa.list_(pa.string()),
    PathFormat.UUID_LIST: pa.list_(pa.string()),
    PathFormat.ID_TEXT: pa.string(),
    PathFormat.UUID_TEXT: pa.string(),
}
_WITH_IDS = frozenset({PathFormat.ID_LIST, PathFormat.ID_TEXT})
_AS_TEXT = frozenset({PathFormat.ID_TEXT, PathFormat.UUID_TEXT})

#: A uuid of 20 digits between `--[` and `]--`.
_MAX_EDGE_BYTES = 26
_ID_BYTES_PER_BATCH = BATCH_BYTES // 2
_MAX_TEXT_BYTES = 2**31 - 1


def path_rows(
    projection: Projection, batches: Iterable[PathBatch], columns: Mapping[str, PathFormat]
) -> Rows:
    """One row a path, with a column of each given name and format."""
    schema = pa.schema([(name, _TYPES[path_format]) for name, path_format in columns.items()])
    formats = list(columns.values())
    parts: Iterable[tuple[PathBatch, NodeNames | None]]
    if _WITH_IDS.isdisjoint(formats):
        parts = ((batch, None) for batch in batches)
    else:
        parts = _with_ids(batches, projection.require_ids("a path of _ids"))
    arrays = (
        [_column(projection, batch, ids, path_format) for path_format in formats]
        for batch, ids in parts
    )
    return Rows(schema, (pa.RecordBatch.from_arrays(each, schema=schema) for each in arrays))


def _with_ids(batches: Iterable[PathBatch], ids: pa.Array) -> Iterator[tuple[PathBatch, NodeNames]]:
    """Pair each batch with its nodes' ids, first splitting it if they would take too many bytes."""
    for batch in batches:
        names = _names(ids, batch.nodes)
        if _total_bytes(names) <= _ID_BYTES_PER_BATCH:
            yield batch, names
            continue
        sizes = np.add.reduceat(names.stops - names.starts, batch.starts[:-1])
        firsts = np.unique((np.cumsum(sizes) - sizes) // _ID_BYTES_PER_BATCH, return_index=True)[
            1
        ].tolist()
        for first, stop in pairwise([*firsts, len(batch)]):
            part = batch.slice(first, stop)
            yield part, _names(ids, part.nodes)


def _names(strings: pa.Array, positions: Positions | Integers) -> NodeNames:
    offsets, text = string_buffers(strings)
    indexes = positions.astype(np.intp, copy=False)
    starts, stops = offsets.take(indexes), offsets[1:].take(indexes)
    return NodeNames(starts.astype(np.int64), stops.astype(np.int64), text)


def _total_bytes(names: NodeNames) -> int:
    return int(names.stops.sum() - names.starts.sum())


def _column(
    projection: Projection, batch: PathBatch, ids: NodeNames | None, path_format: PathFormat
) -> pa.Array:
    if path_format is PathFormat.COST:
        return _wrap(pa.float64(), batch.costs)
    if path_format is PathFormat.POSITIONS:
        nodes = _lists(batch.starts, _wrap(pa.uint32(), batch.nodes))
        edges = _lists(batch.edge_starts, _wrap(pa.uint32(), batch.edges))
        return pa.StructArray.from_arrays([nodes, edges], fields=list(PATH_POSITIONS))
    names = ids if ids and path_format in _WITH_IDS else _uuid_names(projection, batch.nodes)
    return _format(projection, batch, names, as_text=path_format in _AS_TEXT)


def _uuid_names(projection: Projection, nodes: Positions) -> NodeNames:
    digits = _wrap(pa.uint64(), projection.node_uuids.at(nodes)).cast(pa.string())
    return _names(digits, np.arange(len(nodes)))


def _format(
    projection: Projection, batch: PathBatch, names: NodeNames, *, as_text: bool
) -> pa.Array:
    capacity = _total_bytes(names) + _MAX_EDGE_BYTES * len(batch.edges)
    if capacity > _MAX_TEXT_BYTES:
        raise LimitExceededError("a path is too long to be written out: its text passes 2 GiB")
    before, after = (b"--[", b"]--") if as_text else (b"", b"")
    text = np.empty(capacity, np.uint8)
    ends = np.zeros(len(batch.nodes) + len(batch.edges) + 1, np.int32)
    format_paths(
        batch.starts,
        names,
        projection.edge_uuids.at(batch.edges),
        np.frombuffer(before, np.uint8),
        np.frombuffer(after, np.uint8),
        text,
        ends,
    )
    text.resize(ends[-1], refcheck=False)
    first_pieces = batch.starts + batch.edge_starts
    if as_text:
        return _strings(ends[first_pieces], text)
    return _lists(first_pieces, _strings(ends, text))


def _wrap(kind: pa.DataType, values: np.ndarray) -> pa.Array:
    """An Arrow array over the same memory. Unlike `pa.array`, this never imports pandas."""
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def _strings(offsets: np.ndarray, text: np.ndarray) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def _lists(starts: Integers, items: pa.Array) -> pa.Array:
    return pa.ListArray.from_arrays(_wrap(pa.int32(), starts.astype(np.int32)), items)
