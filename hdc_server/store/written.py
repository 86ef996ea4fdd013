"""What a transaction has written since its constraints were last checked."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc


@dataclass(frozen=True)
class Extent:
    """The rows of one table with uuids from `first` to `last`, among which are all those written.

    `ids` are those of the schemas that got elements, and of the properties that were set.
    """

    first: int
    last: int
    ids: frozenset[int]


class Written:
    """An `Extent` for each table. It takes the same memory however much is written."""

    def __init__(self) -> None:
        self._extents: dict[str, Extent] = {}

    def note(self, table: str, uuids: pa.Array | pa.ChunkedArray, ids: Iterable[int]) -> None:
        if len(uuids):
            ends = pc.min_max(uuids).as_py()
            self.note_range(table, ends["min"], ends["max"], ids)

    def note_range(self, table: str, first: int, last: int, ids: Iterable[int]) -> None:
        old = self._extents.get(table, Extent(first, last, frozenset()))
        self._extents[table] = Extent(
            min(first, old.first), max(last, old.last), old.ids.union(ids)
        )

    def take(self) -> dict[str, Extent]:
        """Return the extents by table, and start afresh."""
        extents, self._extents = self._extents, {}
        return extents
