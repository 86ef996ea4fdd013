"""Paths as Arrow columns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from enum import Enum, auto

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.paths.batches import PathBatch
from hdc_server.core.errors import LimitExceededError
from hdc_server.core.limits import BATCH_BYTES
from hdc_server.core.rows import Rows
from hdc_server.kernels.paths.buffer import Integers
from hdc_server.kernels.paths.spell import Names, spell_paths
from hdc_server.projection.graph import PATH_POSITIONS, Projection
from hdc_server.projection.lookup import _string_buffers as string_buffers


class Form(Enum):
    """What a column says of a path. Lists alternate nodes and edges; text is `A--[102]--F`."""

    COST = auto()
    POSITIONS = auto()
    ID_LIST = auto()
    UUID_LIST = auto()
    ID_TEXT = auto()
    UUID_TEXT = auto()


_TYPES = {
    Form.COST: pa.float64(),
    Form.POSITIONS: PATH_POSITIONS,
    Form.ID_LIST: pa.list_(pa.string()),
    Form.UUID_LIST: pa.list_(pa.string()),
    Form.ID_TEXT: pa.string(),
    Form.UUID_TEXT: pa.string(),
}
_WITH_IDS = frozenset({Form.ID_LIST, Form.ID_TEXT})
_AS_TEXT = frozenset({Form.ID_TEXT, Form.UUID_TEXT})

#: The longest that an edge gets: a uuid of 20 digits between `--[` and `]--`.
_EDGE_BYTES = 26
_MOST_TEXT_BYTES = 2**31 - 1


def path_rows(
    projection: Projection, batches: Iterable[PathBatch], columns: Mapping[str, Form]
) -> Rows:
    """One row a path, with a column of each given name and form."""
    schema = pa.schema([(name, _TYPES[form]) for name, form in columns.items()])
    if not _WITH_IDS.isdisjoint(columns.values()):
        batches = _cut_to_size(batches, projection.require_ids("a path of _ids"))
    records = (
        pa.RecordBatch.from_arrays(
            [_column(projection, batch, form) for form in columns.values()], schema=schema
        )
        for batch in batches
    )
    return Rows(schema, records)


def _cut_to_size(batches: Iterable[PathBatch], ids: pa.Array) -> Iterator[PathBatch]:
    """Kernels bound a batch in nodes, which does not bound its bytes if ids are long."""
    id_starts, _ = string_buffers(ids)
    for batch in batches:
        lengths = id_starts[1:].take(batch.nodes) - id_starts.take(batch.nodes)
        if lengths.sum() <= BATCH_BYTES // 2:
            yield batch
            continue
        sizes = np.add.reduceat(lengths, batch.starts[:-1], dtype=np.int64)
        parts = (np.cumsum(sizes) - sizes) // (BATCH_BYTES // 2)
        firsts = np.unique(parts, return_index=True)[1].tolist()
        for first, stop in zip(firsts, [*firsts[1:], len(batch)], strict=True):
            yield batch.slice(first, stop)


def _column(projection: Projection, batch: PathBatch, form: Form) -> pa.Array:
    if form is Form.COST:
        return _wrap(pa.float64(), batch.costs)
    if form is Form.POSITIONS:
        nodes = _lists(batch.starts, _wrap(pa.uint32(), batch.nodes))
        edges = _lists(batch.edge_starts, _wrap(pa.uint32(), batch.edges))
        return pa.StructArray.from_arrays([nodes, edges], fields=list(PATH_POSITIONS))
    if form in _WITH_IDS:
        names = projection.require_ids("a path of _ids").take(_wrap(pa.uint32(), batch.nodes))
    else:
        names = _wrap(pa.uint64(), projection.node_uuids[batch.nodes]).cast(pa.string())
    return _spell(projection, batch, names, as_text=form in _AS_TEXT)


def _spell(projection: Projection, batch: PathBatch, names: pa.Array, *, as_text: bool) -> pa.Array:
    name_starts, name_text = string_buffers(names)
    room = len(name_text) + _EDGE_BYTES * len(batch.edges)
    if room > _MOST_TEXT_BYTES:
        raise LimitExceededError("a path is too long to be written out: its text passes 2 GiB")
    before, after = (b"--[", b"]--") if as_text else (b"", b"")
    text = np.empty(room, np.uint8)
    ends = np.zeros(len(batch.nodes) + len(batch.edges) + 1, np.int32)
    spell_paths(
        batch.starts,
        Names(name_starts.astype(np.int64), name_text),
        projection.edge_uuids_at(batch.edges),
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
    """Unlike `pa.array`, this never imports pandas."""
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def _strings(offsets: np.ndarray, text: np.ndarray) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def _lists(starts: Integers, items: pa.Array) -> pa.Array:
    return pa.ListArray.from_arrays(_wrap(pa.int32(), starts.astype(np.int32)), items)
