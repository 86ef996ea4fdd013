"""Lets a long loop in Python be cancelled, at almost no cost for each item."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")

#: Raises to give up on the work, as `Cancellation.check` does.
Check = Callable[[], None]

_ITEMS_BETWEEN_CHECKS = 1024


def never() -> None:
    """The check of work that cannot be cancelled."""


def checked(items: Iterable[Item], check: Check) -> Iterator[Item]:
    remaining = iter(items)
    for item in remaining:
        check()
        yield item
        yield from islice(remaining, _ITEMS_BETWEEN_CHECKS)
