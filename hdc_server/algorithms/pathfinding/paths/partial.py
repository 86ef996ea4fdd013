"""Batches of equally long paths, which a pattern's steps extend until they are whole matches."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hdc_server.algorithms.pathfinding.paths.batches import SLICE_STEPS, PathBatch
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import PathMode
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.buffer import BATCH_NODES, Doubles, Integers, Mask
from hdc_server.kernels.pathfinding.paths.extend import ROW, Repeats, find_extensions
from hdc_server.kernels.pathfinding.paths.search_state import FilteredCsr

_REPEATS = {
    PathMode.WALK: Repeats(edges=True, nodes=True, first_node=True),
    PathMode.TRAIL: Repeats(edges=False, nodes=True, first_node=True),
    PathMode.SIMPLE: Repeats(edges=False, nodes=False, first_node=True),
    PathMode.ACYCLIC: Repeats(edges=False, nodes=False, first_node=False),
}


@dataclass(frozen=True)
class PartialPaths:
    """A row for each path, in every array. `nodes` has one column more than `edges`.

    `records` says for which record a path is matched, and `origins` from which row of the first
    batch it grew. Each of the `bindings` is an element, a row of elements, or None for null.
    """

    records: Integers
    origins: Integers
    nodes: Positions
    edges: Positions
    costs: Doubles
    bindings: Mapping[Hashable, Positions | None]

    @classmethod
    def at(cls, starts: Positions, records: Integers) -> PartialPaths:
        """The paths of no edges."""
        count = len(starts)
        nodes, edges = starts.reshape(count, 1).copy(), np.empty((count, 0), np.uint32)
        return cls(records, np.arange(count), nodes, edges, np.zeros(count), {})

    def __len__(self) -> int:
        return len(self.records)

    @property
    def hops(self) -> int:
        return int(self.edges.shape[1])

    @property
    def ends(self) -> Positions:
        return self.nodes[:, -1]

    @property
    def nbytes(self) -> int:
        arrays = (self.records, self.origins, self.nodes, self.edges, self.costs)
        return sum(a.nbytes for a in (*arrays, *self.bindings.values()) if a is not None)

    def take(self, rows: Integers) -> PartialPaths:
        return PartialPaths(
            self.records[rows],
            self.origins[rows],
            self.nodes.take(rows, axis=0),
            self.edges.take(rows, axis=0),
            self.costs[rows],
            {k: None if a is None else a.take(rows, axis=0) for k, a in self.bindings.items()},
        )

    def one_by_one(self) -> Iterator[PartialPaths]:
        return map(self.take, np.arange(len(self)).reshape(-1, 1))

    def where(self, passes: Mask) -> PartialPaths:
        return self if passes.all() else self.take(np.flatnonzero(passes))

    def binding(self, bindings: Mapping[Hashable, Positions | None]) -> PartialPaths:
        return replace(self, bindings={**self.bindings, **bindings})

    def moved_to(self, nodes: Positions) -> PartialPaths:
        """The one path of this batch, with its bindings, as a path of no edges at each node."""
        return replace(self.take(np.zeros(len(nodes), np.int64)), nodes=nodes.reshape(-1, 1))

    def followed_by(self, edges: Positions, nodes: Positions) -> PartialPaths:
        """With one more edge and node in each row, or with several."""
        longer = np.column_stack((self.nodes, nodes)), np.column_stack((self.edges, edges))
        return replace(self, nodes=longer[0], edges=longer[1])


#: Says which paths are still worth extending. It is asked again whenever a search resumes.
Wanted = Callable[[PartialPaths], Mask]


def all_wanted(paths: PartialPaths) -> Mask:
    return np.ones(len(paths), np.bool_)


def rows_per_batch(hops: int) -> int:
    return max(BATCH_NODES // (hops + 1), 1)


def extensions(
    paths: PartialPaths,
    csr: FilteredCsr,
    mode: PathMode,
    wanted: Wanted,
    cancellation: Cancellation,
) -> Iterator[PartialPaths]:
    """Each path with each edge that may follow it."""
    cursor, repeats = np.zeros(2, np.int64), _REPEATS[mode]
    while cursor[ROW] < len(paths):
        cancellation.check()
        rows, slots = np.empty((2, rows_per_batch(paths.hops + 1)), np.int64)
        count = find_extensions(
            csr, paths.nodes, paths.edges, wanted(paths), repeats, cursor, rows, slots, SLICE_STEPS
        )
        if count:
            rows, slots = rows[:count].copy(), slots[:count].copy()
            yield paths.take(rows).followed_by(csr.edges[slots], csr.heads[slots])


def concatenations(
    paths: PartialPaths, found: PathBatch, ends: Positions | None, mode: PathMode
) -> Iterator[PartialPaths]:
    """Each path with each of `found` that starts where it stops, and leads to its one of `ends`."""

    def keys(firsts: Positions, lasts: Positions | None) -> Integers:
        return firsts.astype(np.int64) << 32 | (0 if ends is None or lasts is None else lasts)

    own = keys(paths.ends, ends)
    order, lengths = np.argsort(own, kind="stable"), np.diff(found.starts) - 1
    own, edge_starts = own[order], found.edge_starts
    for hops in np.unique(lengths).tolist():
        chosen = np.flatnonzero(lengths == hops)
        nodes = found.nodes[found.starts[chosen, None] + np.arange(hops + 1)]
        edges = found.edges[edge_starts[chosen, None] + np.arange(hops)]
        sought = keys(nodes[:, 0], nodes[:, -1])
        ranges = own.searchsorted(sought, "left"), own.searchsorted(sought, "right")
        for rows, places in _enumerate_ranges(*ranges, rows_per_batch(paths.hops + hops)):
            joined = paths.take(order[places]).followed_by(edges[rows], nodes[rows, 1:])
            yield joined.where(_obeys(joined, mode)) if paths.hops else joined


def _enumerate_ranges(
    starts: Integers, stops: Integers, size: int
) -> Iterator[tuple[Integers, Integers]]:
    """Every number of every range, with the index of its range, `size` of them at a time."""
    totals = np.cumsum(stops - starts)
    for first in range(0, totals[-1], size):
        numbers = np.arange(first, min(first + size, totals[-1]))
        ranges = totals.searchsorted(numbers, "right")
        yield ranges, stops[ranges] - (totals[ranges] - numbers)


def _obeys(paths: PartialPaths, mode: PathMode) -> Mask:
    repeats, nodes = _REPEATS[mode], paths.nodes
    distinct = [] if repeats.edges else [paths.edges]
    if not repeats.nodes:
        distinct += [nodes[:, 1:], nodes[:, :-1]] if repeats.first_node else [nodes]
    passes = all_wanted(paths)
    for elements in distinct:
        passes &= np.diff(np.sort(elements, axis=1), axis=1).all(axis=1)
    return passes


class Quota:
    """How many more paths each record, or else each origin, may have."""

    def __init__(self, limit: int, count: int, *, by_record: bool) -> None:
        self._left = np.full(count, limit, np.int64)
        self._by_record = by_record

    def wanted(self, paths: PartialPaths) -> Mask:
        return self._left[self._owners(paths)] > 0

    def admit(self, paths: PartialPaths) -> PartialPaths:
        """The first paths of each owner, as far as its quota goes. They use it up."""
        owners = self._owners(paths)
        order = np.argsort(owners, kind="stable")
        ranks = np.empty(len(paths), np.int64)
        ranks[order] = np.arange(len(paths)) - owners[order].searchsorted(owners[order])
        passes = ranks < self._left[owners]
        np.subtract.at(self._left, owners[passes], 1)
        return paths.where(passes)

    def _owners(self, paths: PartialPaths) -> Integers:
        return paths.records if self._by_record else paths.origins
