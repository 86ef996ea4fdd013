"""TEMPORARY: now `one_to_many`."""

from collections.abc import Iterator
from typing import Any

from hdc_server.algorithms.pathfinding.paths import one_to_many
from hdc_server.algorithms.pathfinding.paths.batches import PathBatch


def shortest_paths(
    *args: Any, most_hops: int | None, both_ends: bool, **rest: Any
) -> Iterator[PathBatch]:
    return one_to_many.shortest_paths(*args, max_hops=most_hops, bidirectional=both_ends, **rest)
