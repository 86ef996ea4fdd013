"""Ids that differ only by a slip of typing, such as `1` and `1.0`, or `Mill` and `MILL`."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.errors import brief, nearest
from hdc_server.formats.raw_table import RawTable

_MAX_COMPARED = 100_000


def note_look_alikes(raw: RawTable, *ends: pa.ChunkedArray) -> None:
    """Typing slips split a node in two. Large files are not typed, and are not checked."""
    if raw.table.num_rows > _MAX_COMPARED or raw.node_count is not None:
        return
    ids = pa.chunked_array([c for end in ends for c in end.cast(pa.string()).chunks], pa.string())
    ids = ids.unique()
    plain = _plain(ids).dictionary_encode()
    if len(plain.dictionary) < len(ids):
        codes = plain.indices.to_numpy()
        second = int(np.argmax(codes != np.arange(len(codes))))
        pair = " and ".join(brief(ids[row].as_py()) for row in (int(codes[second]), second))
        raw.source.note(f"the ids {pair} look alike, but are two nodes")


def near_id(wanted: str, ids: pa.ChunkedArray) -> str:
    """Return "; did you mean 'x'?" for the id most like `wanted`, or "" when none is close."""
    plain, plain_wanted = (
        pc.utf8_ltrim(_plain(texts), "0") for texts in (ids, pa.array([wanted], pa.string()))
    )
    if (row := pc.index(plain, plain_wanted[0]).as_py()) >= 0:
        return f"; did you mean {brief(ids[row].as_py())}?"
    # A number that shares digits with another is no nearer to it.
    if wanted.isdecimal() or len(ids) > _MAX_COMPARED:
        return ""
    return nearest(wanted, ids.to_pylist())


def _plain(ids: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    lower = pc.utf8_lower(pc.utf8_normalize(ids, "NFKC"))
    return pc.replace_substring_regex(lower, r"\.0*$|[\s\p{Cf}]", "")
