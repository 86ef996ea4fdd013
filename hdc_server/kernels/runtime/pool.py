"""A pool of work arrays, so that a search need not allocate and fill memory the size of a graph."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

Arrays = TypeVar("Arrays", bound=tuple[Any, ...])


class Pool(Generic[Arrays]):
    """Lends each item to one search at a time. A deque's `append` and `pop` need no lock."""

    def __init__(self, make: Callable[[], Arrays], max_idle: int) -> None:
        self._make = make
        self._idle: deque[Arrays] = deque(maxlen=max_idle)

    @property
    def nbytes(self) -> int:
        return sum(map(bytes_of, self._idle.copy()))

    @contextmanager
    def lend(self) -> Iterator[Arrays]:
        try:
            arrays = self._idle.pop()
        except IndexError:
            arrays = self._make()
        try:
            yield arrays
        finally:
            self._idle.append(arrays)


def bytes_of(arrays: Any) -> int:
    """The size of an array, or of all those in nested tuples."""
    return sum(map(bytes_of, arrays)) if isinstance(arrays, tuple) else int(arrays.nbytes)
