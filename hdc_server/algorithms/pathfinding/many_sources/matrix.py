"""Distances from many sources: as a matrix, in blocks, as the pairs reached, or as sums."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from itertools import starmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.hierarchy.preparation import build_hierarchy, known_hierarchy
from hdc_server.algorithms.pathfinding.many_sources.planning import choose_batches
from hdc_server.algorithms.pathfinding.many_sources.searches import SerialSearches
from hdc_server.algorithms.pathfinding.many_sources.task import Batches, Nodes, Task, positions
from hdc_server.algorithms.pathfinding.single_source.distances import Costs
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.many_sources import rows as kernels

_CELLS_PER_BLOCK = 1 << 22
_REVERSE_CSR_COST = 8  # In searches.


class Pairs(NamedTuple):
    """The finite cells of some rows of a matrix, by row and then by column."""

    rows: NDArray[np.int64]
    columns: NDArray[np.int64]
    costs: Costs


class Sums(NamedTuple):
    """For each source, figures over the nodes that it reaches, itself included.

    `inverse_total` leaves out distances of 0.
    """

    reached: NDArray[np.int64]
    total: Costs
    inverse_total: Costs
    maximum: Costs


def distance_matrix(
    view: GraphView,
    sources: Nodes,
    context: Context,
    *,
    targets: Nodes | None = None,
    max_cost: float = math.inf,
) -> Costs:
    """A row for each source and a column for each target. A cost above `max_cost` is infinite."""
    task, origins = Task.of(view, context, targets, max_cost), positions(sources)
    if _is_quicker_backwards(task, origins):
        return _backwards(task, origins)
    return _matrix(choose_batches(task, origins), origins, _Progress(context, len(origins)))


def distance_blocks(
    view: GraphView,
    sources: Nodes,
    context: Context,
    *,
    targets: Nodes | None = None,
    max_cost: float = math.inf,
) -> Iterator[tuple[int, Costs]]:
    """`distance_matrix` a few rows at a time, each block with the number of its first row."""
    task, origins = Task.of(view, context, targets, max_cost), positions(sources)
    if _is_quicker_backwards(task, origins) and len(origins) * task.width <= _CELLS_PER_BLOCK:
        return iter([(0, _backwards(task, origins))])
    return _blocks(choose_batches(task, origins, _max_rows(task)), origins)


def reached_blocks(
    view: GraphView,
    sources: Nodes,
    context: Context,
    *,
    targets: Nodes | None = None,
    max_cost: float = math.inf,
) -> Iterator[Pairs]:
    """The finite cells of `distance_matrix`. With no targets, the time goes by their number."""
    if targets is not None:
        blocks = distance_blocks(view, sources, context, targets=targets, max_cost=max_cost)
        return starmap(_finite_cells, blocks)
    task, origins = Task.of(view, context, None, max_cost), positions(sources)
    batches = choose_batches(task, origins, _max_rows(task))
    if isinstance(batches, SerialSearches):
        return _sparse_blocks(batches, origins)
    return starmap(_finite_cells, _blocks(batches, origins))


def distance_sums(view: GraphView, sources: Nodes, context: Context) -> Sums:
    """What closeness, harmonic centrality and eccentricity need, without the matrix."""
    origins = positions(sources)
    batches = choose_batches(Task.of(view, context), origins)
    sums = np.empty((len(origins), kernels.SUMS))

    def fill(start: int, end: int) -> None:
        batches.fill_sums(origins[start:end], sums[start:end])

    _in_parallel(fill, len(origins), batches, _Progress(context, len(origins)))
    counts, *others = np.ascontiguousarray(sums.T)
    return Sums(counts.astype(np.int64), *others)


def prepare(view: GraphView, context: Context) -> bool:
    """Build the contraction hierarchy, which later calls use. Return whether the graph has one."""
    return build_hierarchy(Task.of(view, context).view, context) is not None


class _Progress:
    """Counts the sources that are done, for any number of threads."""

    def __init__(self, context: Context, total: int) -> None:
        self._report, self._total, self._done = context.progress, total, 0
        self._lock = threading.Lock()

    def add(self, count: int) -> None:
        with self._lock:
            self._done += count
            self._report(self._done, self._total)


def _in_parallel(
    body: Callable[[int, int], None], count: int, batches: Batches, progress: _Progress
) -> None:
    """Call `body(start, end)` for each batch of `count` sources, on as many threads as are free."""

    def run(start: int, end: int) -> None:
        body(start, end)
        progress.add(end - start)

    context = batches.task.context
    if count > batches.size:
        context.parallel.for_blocks(run, count, block_size=batches.size)
    elif count:
        run(0, count)
    context.cancellation.check()


def _matrix(batches: Batches, sources: Positions, progress: _Progress) -> Costs:
    matrix = np.empty((len(sources), batches.task.width))

    def fill(start: int, end: int) -> None:
        batches.fill_rows(sources[start:end], matrix[start:end])

    if matrix.size:
        _in_parallel(fill, len(sources), batches, progress)
    return matrix


def _is_quicker_backwards(task: Task, sources: Positions) -> bool:
    """Whether the targets are so much fewer that it pays to build the reverse CSR."""
    has_few = task.targets is not None and 0 < 2 * task.width < len(sources) - _REVERSE_CSR_COST
    return has_few and known_hierarchy(task.view) is None


def _backwards(task: Task, sources: Positions) -> Costs:
    """The matrix, by searches from the targets against the arcs."""
    assert task.targets is not None
    reverse = Task.of(task.view.reversed(), task.context, sources, task.max_cost)
    progress = _Progress(task.context, task.width)
    return _matrix(choose_batches(reverse, task.targets), task.targets, progress).T.copy()


def _max_rows(task: Task) -> int:
    return max(1, _CELLS_PER_BLOCK // max(1, task.width))


def _blocks(batches: Batches, sources: Positions) -> Iterator[tuple[int, Costs]]:
    progress = _Progress(batches.task.context, len(sources))
    height = _max_rows(batches.task)
    height -= height % batches.size if height > batches.size else 0
    for first in range(0, len(sources), height):
        yield first, _matrix(batches, sources[first : first + height], progress)


def _finite_cells(first_row: int, block: Costs) -> Pairs:
    is_finite = block < np.inf
    rows, columns = is_finite.nonzero()
    return Pairs(rows + first_row, columns, block[is_finite])


def _sparse_blocks(searches: SerialSearches, sources: Positions) -> Iterator[Pairs]:
    """Each block has a few batches for each thread."""
    progress = _Progress(searches.task.context, len(sources))
    height = 4 * searches.size * searches.task.view.thread_pool.threads
    for first in range(0, len(sources), height):
        pairs = _reached_pairs(searches, sources[first : first + height], progress)
        yield pairs._replace(rows=pairs.rows + first)


def _reached_pairs(searches: SerialSearches, sources: Positions, progress: _Progress) -> Pairs:
    found: dict[int, tuple[Positions, Costs]] = {}

    def search(start: int, end: int) -> None:
        for row, distances in enumerate(searches.reached(sources[start:end]), start):
            found[row] = distances.reached()

    _in_parallel(search, len(sources), searches, progress)
    nodes, costs = zip(*(found[row] for row in range(len(sources))), strict=True)
    rows = np.arange(len(sources)).repeat([len(each) for each in nodes])
    return Pairs(rows, np.concatenate(nodes, dtype=np.int64), np.concatenate(costs))
