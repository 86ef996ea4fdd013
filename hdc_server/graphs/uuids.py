"""The uuids of a projection's nodes or edges."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Positions


class Uuids:
    """Ascending uuids, by position. Consecutive ones, as most graphs have, take no memory."""

    def __init__(self, ascending: NDArray[np.uint64]) -> None:
        self._count = len(ascending)
        self._first = np.uint64(ascending[0] if self._count else 0)
        has_gaps = self._count and ascending[-1] - self._first != self._count - 1
        self._listed = ascending if has_gaps else None

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, position: int) -> int:
        return int(self._first) + position if self._listed is None else int(self._listed[position])

    @property
    def nbytes(self) -> int:
        return 0 if self._listed is None else self._listed.nbytes

    def at(self, positions: Positions | slice) -> NDArray[np.uint64]:
        if self._listed is not None:
            return self._listed[positions].astype(np.uint64, copy=False)
        if isinstance(positions, slice):
            positions = np.arange(*positions.indices(self._count), dtype=np.uint32)
        return positions.astype(np.uint64) + self._first

    def positions_of(self, uuids: NDArray[np.uint64]) -> Positions:
        """The positions of those among `uuids` that are here."""
        if self._listed is None:
            places = uuids - self._first  # A smaller uuid wraps round, to far beyond the last.
            return places[places < self._count].astype(np.uint32)
        found = np.minimum(self._listed.searchsorted(uuids), self._count - 1)
        return np.asarray(found[self._listed[found] == uuids], np.uint32)
