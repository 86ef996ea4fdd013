"""The cache of what has been derived from one projection, such as CSRs and the table of ids."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar, cast


class Derived(Protocol):
    @property
    def nbytes(self) -> int: ...


D = TypeVar("D", bound=Derived)

#: A directed search uses two of a kind: its forward and its reverse CSR.
_MAX_ENTRIES_PER_KIND = 4


@dataclass
class _Entry:
    value: Any = None
    building: threading.Lock = field(default_factory=threading.Lock)


class DerivedCache:
    """Builds each value once, however many threads ask, and keeps the most recently used."""

    def __init__(self) -> None:
        self._kinds: dict[object, dict[Hashable, _Entry]] = {}
        self._lock = threading.Lock()

    def get(self, kind: object, key: Hashable, build: Callable[[], D]) -> D:
        """The value under `key`. Only values of one `kind`, such as a class, evict each other."""
        with self._lock:
            entries = self._kinds.setdefault(kind, {})
            entry = entries[key] = entries.pop(key) if key in entries else _Entry()
        with entry.building:
            if entry.value is None:
                try:
                    entry.value = build()
                finally:
                    self._evict(entries, key)
            return cast(D, entry.value)

    def find(self, kind: object, key: Hashable) -> object:
        """The value under `key` if it has been built, else None. Finding it counts as a use."""
        with self._lock:
            entries = self._kinds.get(kind, {})
            if key not in entries:
                return None
            entry = entries[key] = entries.pop(key)
            return entry.value

    @property
    def nbytes(self) -> int:
        with self._lock:
            values = [entry.value for entries in self._kinds.values() for entry in entries.values()]
        return sum(value.nbytes for value in values if value is not None)

    def _evict(self, entries: dict[Hashable, _Entry], newest: Hashable) -> None:
        with self._lock:
            if newest in entries and entries[newest].value is None:
                del entries[newest]  # A failed build must not push out a good value.
            for key in list(entries)[:-_MAX_ENTRIES_PER_KIND]:
                del entries[key]
