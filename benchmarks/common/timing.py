"""Wall-clock times."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

T = TypeVar("T")


def seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def median_seconds(work: Callable[[], object], repeats: int = 7) -> float:
    """The median of `repeats` runs, after one to warm up."""
    work()
    return statistics.median(seconds(work) for _ in range(repeats))


def in_turn(
    contenders: Mapping[str, Callable[[T], object]], inputs: Iterable[T]
) -> dict[str, float]:
    """Each contender's median time. They take turns on each input, so that noise hits all alike."""
    rounds = [{name: seconds(work, each) for name, work in contenders.items()} for each in inputs]
    return medians(rounds)


def medians(rounds: list[dict[str, float]]) -> dict[str, float]:
    return {name: statistics.median(times[name] for times in rounds) for name in rounds[0]}
