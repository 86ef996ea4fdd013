"""Batches of paths, as flat arrays of node and edge positions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.core.errors import LimitExceededError
from hdc_server.core.limits import exceeded
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.buffer import BATCH_NODES, Doubles, Integers, PathBuffer

#: Stands for "no limit" where a kernel takes a count.
UNLIMITED = 2**62

#: The most steps that a kernel takes before it returns to Python, which checks for cancellation.
SLICE_STEPS = 1 << 21


@dataclass(frozen=True)
class PathBatch:
    """Paths stored end to end, each from source to target.

    Path `i` has the nodes `starts[i]:starts[i + 1]`, and one edge fewer from `edge_starts[i]`.
    """

    starts: Integers
    nodes: Positions
    edges: Positions
    costs: Doubles

    def __len__(self) -> int:
        return len(self.costs)

    @property
    def edge_starts(self) -> Integers:
        return self.starts - np.arange(len(self.starts))

    def slice(self, first: int, stop: int) -> PathBatch:
        start, end = self.starts[first], self.starts[stop]
        return PathBatch(
            self.starts[first : stop + 1] - start,
            self.nodes[start:end],
            self.edges[start - first : end - stop],
            self.costs[first:stop],
        )

    def reversed(self) -> PathBatch:
        """The same paths, each read from its other end."""
        nodes, edges = (
            _reverse_each(self.nodes, self.starts),
            _reverse_each(self.edges, self.edge_starts),
        )
        return PathBatch(self.starts, nodes, edges, self.costs)


def new_buffer(max_hops: int) -> PathBuffer:
    capacity = BATCH_NODES + max_hops + 1
    starts = np.empty(BATCH_NODES + 1, np.int64)
    starts[0] = 0
    nodes, edges = np.empty(capacity, np.uint32), np.empty(capacity, np.uint32)
    return PathBuffer(np.zeros(1, np.int64), starts, nodes, edges, np.empty(BATCH_NODES))


def drain(buffer: PathBuffer) -> PathBatch:
    """Copy out the paths that a kernel has written, and empty the buffer."""
    count = int(buffer.size[0])
    used = int(buffer.starts[count])
    buffer.size[0] = 0
    return PathBatch(
        buffer.starts[: count + 1].copy(),
        buffer.nodes[:used].copy(),
        buffer.edges[: used - count].copy(),
        buffer.costs[:count].copy(),
    )


def coalesced(batches: Iterable[PathBatch]) -> Iterator[PathBatch]:
    """Join small batches, twice as many each time, so that the first rows are not held back."""
    pending: list[PathBatch] = []
    pending_nodes, wanted = 0, 1
    for batch in batches:
        pending.append(batch)
        pending_nodes += len(batch.nodes)
        if len(pending) == wanted or pending_nodes >= BATCH_NODES:
            yield _concatenate(pending)
            pending, pending_nodes, wanted = [], 0, min(2 * wanted, BATCH_NODES)
    if pending:
        yield _concatenate(pending)


def check_path_limit(batches: Iterable[PathBatch], context: Context) -> None:
    """Count the paths, discarding them, and raise if a full result may not hold so many."""
    count = 0
    for batch in batches:
        count += len(batch)
        if count > context.runtime.limits.result_paths:
            raise too_many_paths(context)


def too_many_paths(context: Context) -> LimitExceededError:
    advice = "stream them, or ask for fewer with limit or, in sssp, paths_per_node"
    return exceeded(
        "result_paths", context.runtime.limits.result_paths, "the number of paths", advice
    )


def _reverse_each(elements: Positions, starts: Integers) -> Positions:
    mirrors = np.repeat(starts[:-1] + starts[1:] - 1, np.diff(starts))
    reordered: Positions = elements[mirrors - np.arange(len(elements))]
    return reordered


def _concatenate(batches: Sequence[PathBatch]) -> PathBatch:
    if len(batches) == 1:
        return batches[0]
    lengths = np.concatenate([np.diff(batch.starts) for batch in batches])
    return PathBatch(
        np.concatenate([[0], np.cumsum(lengths)]),
        np.concatenate([batch.nodes for batch in batches]),
        np.concatenate([batch.edges for batch in batches]),
        np.concatenate([batch.costs for batch in batches]),
    )
