"""Dictionary-encodes node ids as dense integers, for bulk loads.

Arrow's `dictionary_encode` waits for memory once or twice for every id. Here a whole block of ids
is hashed and looked up by numpy, whose loads overlap, which is several times as fast. Ids are told
apart by a 64-bit hash; the outcome is then checked, and left to Arrow if two hashes were equal.
"""

from __future__ import annotations

import secrets
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.cancellable import Check, never
from hdc_server.formats.strings import longest, text_bytes

Codes = NDArray[np.int32]
Words = NDArray[np.uint64]

_BLOCK_ROWS = 1 << 15
_MAX_WORDS = 16
_NO_ID_OF_ONE_WORD = 0xFF00
_ODD = 0x9E3779B97F4A7C15
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)


def encode_ids(
    columns: Sequence[pa.ChunkedArray], check: Check = never
) -> tuple[pa.Array, list[Codes]]:
    """The distinct ids as text, and each column's rows as positions among them.

    Columns hold text or integers, plain or in a dictionary. A null is the empty id.
    `check` is called between blocks, and may raise to give up.
    """
    parts = [_without_dictionary(column) for column in columns]
    values = [part for part, _ in parts]
    ids, codes = _by_hash(values, check) or _by_arrow(values, check)
    return ids, [
        own if indices is None else _translate(indices, own)
        for own, (_, indices) in zip(codes, parts, strict=True)
    ]


def _translate(indices: Codes, codes: Codes) -> Codes:
    """In place, since numpy would make two larger copies."""
    for start in range(0, len(indices), _BLOCK_ROWS):
        block = indices[start : start + _BLOCK_ROWS]
        block[:] = codes.take(block)
    return indices


def _without_dictionary(column: pa.ChunkedArray) -> tuple[pa.ChunkedArray, Codes | None]:
    """The values to encode and, if they are a dictionary's, the rows' positions among them."""
    if not pa.types.is_dictionary(column.type):
        return column, None
    values, indices = [pa.array([""])], np.empty(len(column), np.int32)
    previous, first, row = None, 0, 0
    for chunk in column.chunks:
        if previous is None or not chunk.dictionary.equals(previous):
            previous, first = chunk.dictionary, first + len(values[-1])
            values.append(previous.cast(pa.string()))
        indices[row : row + len(chunk)] = pc.add(chunk.indices.cast(pa.int64()), first).fill_null(0)
        row += len(chunk)
    return pa.chunked_array(values), indices


def _blocks(column: pa.ChunkedArray, check: Check) -> Iterator[tuple[slice, pa.Array]]:
    for start in range(0, len(column), _BLOCK_ROWS):
        check()
        texts = column.slice(start, _BLOCK_ROWS).cast(pa.string()).combine_chunks()
        yield slice(start, start + len(texts)), texts.fill_null("") if texts.null_count else texts


def _by_arrow(columns: list[pa.ChunkedArray], check: Check) -> tuple[pa.Array, list[Codes]]:
    texts = [block for column in columns for _, block in _blocks(column, check)]
    encoded = pa.chunked_array(texts, pa.string()).dictionary_encode().combine_chunks()
    bounds = np.cumsum([len(column) for column in columns[:-1]], dtype=np.int64)
    return encoded.dictionary, np.split(encoded.indices.to_numpy(), bounds)


def _by_hash(columns: list[pa.ChunkedArray], check: Check) -> tuple[pa.Array, list[Codes]] | None:
    table, found = _CodeTable(), [pa.array([], pa.string())]
    codes = [np.empty(len(column), np.int32) for column in columns]
    width = 1
    for column, own in zip(columns, codes, strict=True):
        for rows, texts in _blocks(column, check):
            width = max(width, -(-longest(texts) // 8))
            if width > _MAX_WORDS:
                return None
            own[rows], new_rows = table.encode(_hash(_words(texts, width)))
            found.append(texts.take(new_rows))
    ids = pa.concat_arrays(found)
    return (ids, codes) if width == 1 or _is_exact(ids, codes, columns, width, check) else None


def _is_exact(
    ids: pa.Array, codes: list[Codes], columns: list[pa.ChunkedArray], width: int, check: Check
) -> bool:
    known = _words(ids, width)
    return all(
        np.array_equal(known.take(own[rows], axis=0), _words(texts, width))
        for column, own in zip(columns, codes, strict=True)
        for rows, texts in _blocks(column, check)
    )


def _words(texts: pa.Array, width: int) -> Words:
    """Each id as `width` words, padded with zeros. Inverted, no byte of UTF-8 is zero itself."""
    data, offsets = text_bytes(texts)
    word_at = np.ndarray(len(data) + 8 * width, "<u8", bytes(data) + bytes(8 * width + 7), 0, (1,))
    lengths, words = np.diff(offsets), np.empty((len(texts), width), np.uint64)
    for place in range(width):
        within = _LOW_BYTES.take(lengths - 8 * place, mode="clip")
        words[:, place] = ~word_at[8 * place :][offsets[:-1]] & within
    return words


def _hash(words: Words) -> Words:
    """Never zero, and the same at any width. An id of one word is its own hash."""
    hashes = words[:, 0].copy()
    for place in range(1, words.shape[1]):
        hashes += _scramble(words[:, place], _ODD + 2 * place)
    hashes[hashes == 0] = _NO_ID_OF_ONE_WORD
    return hashes


def _scramble(words: Words, odd: int) -> Words:
    mixed = words * np.uint64(odd)
    mixed ^= mixed >> np.uint64(32)
    mixed *= np.uint64(_ODD)
    return mixed


class _CodeTable:
    """A hash table from keys to codes.

    Open addressing, at most half full. A key of zero is a free slot.
    """

    def __init__(self) -> None:
        self._keys: Words = np.zeros(2, np.uint64)
        self._codes: Codes = np.full(2, -1, np.int32)
        self._count = 0
        # Secret, so that no file can be made to collide in a few slots.
        self._spread = secrets.randbits(64) | 1

    def encode(self, hashes: Words) -> tuple[Codes, NDArray[np.int64]]:
        """Each hash's code, and a row for each code that is new, in the order of those codes."""
        self._reserve(self._count + len(hashes))
        slots = self._claim(hashes)
        codes = self._codes.take(slots)
        unknown = np.flatnonzero(codes < 0)
        new_rows = unknown[np.sort(np.unique(slots[unknown], return_index=True)[1])]
        self._codes[slots[new_rows]] = np.arange(self._count, self._count + len(new_rows))
        self._count += len(new_rows)
        codes[unknown] = self._codes[slots[unknown]]
        return codes, new_rows

    def _reserve(self, count: int) -> None:
        if 2 * count > len(self._keys):
            used = np.flatnonzero(self._keys)
            keys, codes = self._keys[used], self._codes[used]
            size = 1 << (2 * count).bit_length()
            self._keys, self._codes = np.zeros(size, np.uint64), np.full(size, -1, np.int32)
            self._codes[self._claim(keys)] = codes

    def _claim(self, hashes: Words) -> NDArray[np.int64]:
        """The slot of each hash. Of several that want one free slot, one wins; the rest move on."""
        size = len(self._keys)
        spread = _scramble(hashes, self._spread)
        slots = (spread >> np.uint64(65 - size.bit_length())).view(np.int64)
        rows = np.flatnonzero(self._keys.take(slots) != hashes)
        while len(rows):
            tried, wanted = slots[rows], hashes[rows]
            free = self._keys[tried] == 0
            self._keys[tried[free]] = wanted[free]
            rows = rows[self._keys[tried] != wanted]
            slots[rows] = (slots[rows] + 1) & (size - 1)
        return slots
