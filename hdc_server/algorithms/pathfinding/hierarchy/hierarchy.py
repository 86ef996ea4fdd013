"""A contraction hierarchy, and the searches that it answers."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdc_server.algorithms.pathfinding.single_source.distances import Costs, unreached
from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.pathfinding.hierarchy.pair import find_path
from hdc_server.kernels.pathfinding.hierarchy.sweep import Sweep, Table, select_above, sweep_rows
from hdc_server.kernels.pathfinding.single_source.near_far import Workspace
from hdc_server.kernels.runtime.pool import Pool, bytes_of
from hdc_server.kernels.runtime.threads import ThreadPool
from hdc_server.kernels.runtime.vectors import LINE_BYTES, empty_lines

_MIN_NODES_TO_SHARE = 1 << 12  # A smaller level does not pay for a barrier.
_NODES_PER_THREAD = 1 << 18


class Hierarchy:
    """A graph with shortcuts, in which some shortest path between any two nodes goes up, then down.

    Nodes are numbered by rank, from 0 at the top, and `ranks` has that of each position. A row of
    `up` has the arcs to higher nodes, and a row of `down` those from higher nodes. `levels` has the
    first rank of each set of nodes that were contracted together, and then the number of nodes.
    `halves` is as `kernels/pathfinding/hierarchy/pair.py` describes.
    """

    def __init__(
        self,
        up: Csr,
        down: Csr,
        halves: Positions,
        ranks: Positions,
        levels: NDArray[np.int64],
        threads: int,
    ) -> None:
        self.up, self.down, self.halves, self.ranks, self.levels = up, down, halves, ranks, levels
        self.lanes = LINE_BYTES // up.weights.itemsize
        self._tables = {
            lanes: Pool(partial(_new_table, len(ranks), lanes, up.weights.dtype), threads)
            for lanes in (1, self.lanes)
        }
        is_large = np.append(np.diff(levels) >= _MIN_NODES_TO_SHARE, True)
        self._shared_steps = np.append(0, levels[is_large.argmax() :])

    @property
    def nbytes(self) -> int:
        return bytes_of((self.up, self.down, self.halves, self.ranks, *self._tables.values()))

    def plan_sweep(
        self, lanes: int, targets: Positions | None = None, max_cost: float = math.inf
    ) -> Sweep:
        """What a sweep must visit to reach the targets. `lanes` is 1 or `self.lanes`."""
        selected, steps = np.empty(0, np.uint32), self._shared_steps
        columns = self.ranks if targets is None else self.ranks.take(targets)
        if 0 < len(columns) < len(self.ranks) // 4:
            above = np.empty_like(self.ranks)
            count = select_above(self.down, columns, _new_marks(len(above)), above)
            selected, steps = above[:count][::-1].copy(), np.array([0, count])
        limits = unreached(self.up.weights), max_cost
        return Sweep(self.up, self.down, selected, steps, columns, lanes, *limits)

    def fill_rows(
        self, sweep: Sweep, sources: Positions, rows: Costs, thread_pool: ThreadPool
    ) -> None:
        """Write a row of distances for each source. A large sweep takes any idle threads."""
        ranks = self.ranks.take(sources)
        threads = 1 + sweep.steps[-1] // _NODES_PER_THREAD if len(sweep.steps) > 2 else 1
        with self._tables[sweep.lanes].lend() as table, thread_pool.group(threads) as group:
            for first in range(0, len(ranks), sweep.lanes):
                batch = slice(first, first + sweep.lanes)
                group.run(sweep_rows, sweep, ranks[batch], table, group.barrier, rows[batch])

    def path(
        self, source: int, target: int, spaces: Pool[Workspace]
    ) -> tuple[Positions, float] | None:
        """The nodes of a shortest path and its cost, if there is one."""
        graph = self.up, self.down, self.halves, self.ranks
        stack = np.empty(3 * len(self.levels), np.uint32)
        with spaces.lend() as forward, spaces.lend() as reverse:
            cost, count = find_path(*graph, source, target, forward, reverse, stack)
            return (forward.near[:count].copy(), cost) if count else None


def _new_table(node_count: int, lanes: int, dtype: np.dtype[Any]) -> Table:
    distances = np.empty(node_count, dtype) if lanes == 1 else empty_lines(node_count, dtype)
    return Table(distances, _new_marks(node_count))


def _new_marks(node_count: int) -> NDArray[np.int64]:
    return np.zeros(node_count // 64 + 1, np.int64)
