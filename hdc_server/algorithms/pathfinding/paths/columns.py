"""Paths as Arrow columns."""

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
from hdc_server.graph.lookup import string_buffers
from hdc_server.graph.projection import PATH_POSITIONS, Projection
from hdc_server.kernels.pathfinding.paths.buffer import Integers, Positions
from hdc_server.kernels.pathfinding.paths.spell import Names, spell_paths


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
_ID_BYTES = BATCH_BYTES // 2
_MOST_TEXT_BYTES = 2**31 - 1


def path_rows(
    projection: Projection, batches: Iterable[PathBatch], columns: Mapping[str, Form]
) -> Rows:
    """One row a path, with a column of each given name and form."""
    schema = pa.schema([(name, _TYPES[form]) for name, form in columns.items()])
    forms = list(columns.values())
    parts: Iterable[tuple[PathBatch, Names | None]]
    if _WITH_IDS.isdisjoint(forms):
        parts = ((batch, None) for batch in batches)
    else:
        parts = _with_ids(batches, projection.require_ids("a path of _ids"))
    arrays = ([_column(projection, batch, ids, form) for form in forms] for batch, ids in parts)
    return Rows(schema, (pa.RecordBatch.from_arrays(each, schema=schema) for each in arrays))


def _with_ids(batches: Iterable[PathBatch], ids: pa.Array) -> Iterator[tuple[PathBatch, Names]]:
    """Kernels bound a batch in nodes. If ids are long, it is cut here to bound its bytes too."""
    for batch in batches:
        names = _names(ids, batch.nodes)
        if _length(names) <= _ID_BYTES:
            yield batch, names
            continue
        sizes = np.add.reduceat(names.stops - names.starts, batch.starts[:-1])
        firsts = np.unique((np.cumsum(sizes) - sizes) // _ID_BYTES, return_index=True)[1].tolist()
        for first, stop in pairwise([*firsts, len(batch)]):
            part = batch.slice(first, stop)
            yield part, _names(ids, part.nodes)


def _names(strings: pa.Array, positions: Positions | Integers) -> Names:
    offsets, text = string_buffers(strings)
    indexes = positions.astype(np.intp, copy=False)
    starts, stops = offsets.take(indexes), offsets[1:].take(indexes)
    return Names(starts.astype(np.int64), stops.astype(np.int64), text)


def _length(names: Names) -> int:
    return int(names.stops.sum() - names.starts.sum())


def _column(projection: Projection, batch: PathBatch, ids: Names | None, form: Form) -> pa.Array:
    if form is Form.COST:
        return _wrap(pa.float64(), batch.costs)
    if form is Form.POSITIONS:
        nodes = _lists(batch.starts, _wrap(pa.uint32(), batch.nodes))
        edges = _lists(batch.edge_starts, _wrap(pa.uint32(), batch.edges))
        return pa.StructArray.from_arrays([nodes, edges], fields=list(PATH_POSITIONS))
    names = ids if ids and form in _WITH_IDS else _uuid_names(projection, batch.nodes)
    return _spell(projection, batch, names, as_text=form in _AS_TEXT)


def _uuid_names(projection: Projection, nodes: Positions) -> Names:
    digits = _wrap(pa.uint64(), projection.node_uuids.at(nodes)).cast(pa.string())
    return _names(digits, np.arange(len(nodes)))


def _spell(projection: Projection, batch: PathBatch, names: Names, *, as_text: bool) -> pa.Array:
    room = _length(names) + _EDGE_BYTES * len(batch.edges)
    if room > _MOST_TEXT_BYTES:
        raise LimitExceededError("a path is too long to be written out: its text passes 2 GiB")
    before, after = (b"--[", b"]--") if as_text else (b"", b"")
    text = np.empty(room, np.uint8)
    ends = np.zeros(len(batch.nodes) + len(batch.edges) + 1, np.int32)
    spell_paths(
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
    """Unlike `pa.array`, this never imports pandas."""
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def _strings(offsets: np.ndarray, text: np.ndarray) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def _lists(starts: Integers, items: pa.Array) -> pa.Array:
    return pa.ListArray.from_arrays(_wrap(pa.int32(), starts.astype(np.int32)), items)
