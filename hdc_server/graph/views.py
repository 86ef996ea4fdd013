"""The cache of what has been derived from one projection."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar, cast


class View(Protocol):
    @property
    def nbytes(self) -> int: ...


V = TypeVar("V", bound=View)

#: Views kept of each kind. A directed search uses two: its rows, and the reverse rows.
_KEPT_OF_A_KIND = 4


@dataclass
class _Slot:
    view: Any = None
    building: threading.Lock = field(default_factory=threading.Lock)


class Views:
    """Builds each view once, however many threads ask, and keeps the most recently used."""

    def __init__(self) -> None:
        self._kinds: dict[type, dict[Hashable, _Slot]] = {}
        self._lock = threading.Lock()

    def get(self, kind: type[V], key: Hashable, build: Callable[[], V]) -> V:
        with self._lock:
            slots = self._kinds.setdefault(kind, {})
            slot = slots[key] = slots.pop(key) if key in slots else _Slot()
        with slot.building:
            if slot.view is None:
                try:
                    slot.view = build()
                finally:
                    self._trim(slots, key)
            return cast(V, slot.view)

    @property
    def nbytes(self) -> int:
        with self._lock:
            views = [slot.view for slots in self._kinds.values() for slot in slots.values()]
        return sum(view.nbytes for view in views if view is not None)

    def _trim(self, slots: dict[Hashable, _Slot], newest: Hashable) -> None:
        with self._lock:
            if newest in slots and slots[newest].view is None:
                del slots[newest]  # A failed build must not push out a good view.
            for key in list(slots)[:-_KEPT_OF_A_KIND]:
                del slots[key]
