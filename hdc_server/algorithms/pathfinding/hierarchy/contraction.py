"""Builds a contraction hierarchy, a round at a time, and gives up on a graph that has none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.hierarchy.hierarchy import Hierarchy
from hdc_server.algorithms.pathfinding.single_source.profile import profiled_csr
from hdc_server.algorithms.pathfinding.single_source.serial import workspaces
from hdc_server.core.limits import exceeded
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.pathfinding.hierarchy.contraction import (
    Candidates,
    Remainder,
    Shortcuts,
    find_shortcuts,
    keep_foremost,
)
from hdc_server.kernels.pathfinding.hierarchy.remainder import (
    GONE,
    Arcs,
    longest_path,
    rebuild,
    take_rows,
)

#: The arcs that witness searches read for each path of two arcs, once the graph has grown dense.
_WORK_PER_TWO_ARCS = 32
_TWO_ARCS_PER_BLOCK = 1 << 11
_MIN_ARCS_TO_SHARE = 1 << 14
_MAX_ID = 2**32 - 2

# At the peak. An arc is in two CSRs, each in an old and a new copy.
_BYTES_PER_ARC = 96
_BYTES_PER_NODE = 96
_BYTES_PER_SHORTCUT_SLOT = 24


def contract(view: GraphView, context: Context, max_work: float) -> Hierarchy | None:
    """The hierarchy of a graph, or None as soon as it seems to need more than `max_work`.

    Work is counted in arcs read. It raises if the memory budget would be exceeded.
    """
    graph = profiled_csr(view)
    if graph.csr.arc_count * graph.branching * _WORK_PER_TWO_ARCS > max_work:
        return None
    contraction = _Contraction(view, context)
    while contraction.remaining:
        if contraction.expected_work() > max_work:
            return None
        contraction.run_round()
        context.progress(view.node_count - contraction.remaining, view.node_count)
    return contraction.hierarchy()


class _Contraction:
    """A hierarchy in the making: the graph that remains, and what each round has removed."""

    def __init__(self, view: GraphView, context: Context) -> None:
        self._view, self._context = view, context
        self._csr = csr = profiled_csr(view).csr
        self._work = self._arcs_removed = 0
        self._next_id = count = csr.node_count
        self._require_memory(csr.arc_count)
        self._contracted: list[Positions] = []
        self._up: list[Csr] = []
        self._down: list[Csr] = []
        self._halves = [np.empty((0, 2), np.uint32)]

        self._positions = np.arange(count, dtype=np.uint32)
        heads, weights = csr.heads[: csr.arc_count].copy(), csr.weights[: csr.arc_count]
        tails = self._positions.repeat(np.diff(csr.offsets))
        no_arcs = _empty_csr(np.zeros(count + 1, np.uint32), 0)
        arcs = Arcs(tails, heads, weights.astype(float), heads)
        csrs = self._rebuilt((no_arcs, no_arcs), arcs, self._positions, count)
        # The fractions break ties at random, which makes the independent sets large.
        levels = np.random.default_rng(0).random(count) / 64
        self._set_graph(Remainder(*csrs, levels, levels.copy()))

    @property
    def remaining(self) -> int:
        return len(self._positions)

    def expected_work(self) -> float:
        """The work so far, and about the least that is left."""
        two_arcs = int(self._two_arcs.sum())
        if self._next_id + two_arcs > _MAX_ID:
            return np.inf
        return self._work + two_arcs * _WORK_PER_TWO_ARCS

    def run_round(self) -> None:
        graph = self._graph
        is_chosen = np.ones(self.remaining, bool)
        keep_foremost(graph, is_chosen)
        candidates, shortcuts = self._find_shortcuts(is_chosen)
        keep_foremost(graph, is_chosen)
        if is_chosen.any():
            is_accepted = is_chosen[candidates.nodes]
            slots = _ranges(candidates.starts[is_accepted], candidates.ends[is_accepted])
            added = Shortcuts._make(column.take(slots, axis=0) for column in shortcuts)
            self._remove(candidates.nodes[is_accepted], ~is_chosen, added)

    def hierarchy(self) -> Hierarchy:
        """Once no node remains."""
        by_rank = np.concatenate([self._positions, *self._contracted[::-1]])
        ranks = np.empty_like(by_rank)
        ranks[by_rank] = np.arange(len(ranks), dtype=np.uint32)
        up, down = (_joined(rounds[::-1], ranks) for rounds in (self._up, self._down))
        longest = sum(longest_path(csr, np.zeros(len(ranks))) for csr in (up, down))
        dtype = self._csr.weights.dtype if longest <= _MAX_ID else np.dtype(float)
        up, down = (csr._replace(weights=csr.weights.astype(dtype)) for csr in (up, down))
        levels = np.cumsum([0, *map(len, self._contracted[::-1])])
        halves = np.concatenate(self._halves).ravel()
        return Hierarchy(up, down, halves, ranks, levels, self._view.thread_pool.threads)

    def _set_graph(self, graph: Remainder) -> None:
        self._graph = graph
        self._degrees = [np.diff(csr.offsets) for csr in (graph.forward, graph.reverse)]
        self._two_arcs = np.multiply(*self._degrees, dtype=np.int64)

    def _find_shortcuts(self, is_candidate: NDArray[np.bool_]) -> tuple[Candidates, Shortcuts]:
        """Find the shortcuts that each candidate would need."""
        nodes = np.flatnonzero(is_candidate).astype(np.uint32)
        room = self._two_arcs[nodes]
        ends = room.cumsum()
        slots = int(ends[-1])
        self._require_memory(self._graph.forward.arc_count, slots)
        candidates = Candidates(is_candidate, nodes, ends - room, ends)
        tails, heads = np.empty((2, slots), np.uint32)
        shortcuts = Shortcuts(tails, heads, np.empty(slots), np.empty((slots, 2), np.uint32))
        arguments = self._graph, candidates, shortcuts, self._context.cancellation.flag
        spaces, longest_row = workspaces(self._view), int(self._degrees[0].max())

        def search(start: int, end: int) -> int:
            with spaces.lend() as space:
                return find_shortcuts(start, end, *arguments, space, np.empty(longest_row))

        size = len(nodes) * _TWO_ARCS_PER_BLOCK // (slots + len(nodes)) + 1
        self._work += sum(self._context.parallel.for_blocks(search, len(nodes), block_size=size))
        self._work += self.remaining + self._graph.forward.arc_count
        return candidates, shortcuts

    def _remove(self, nodes: Positions, stays: NDArray[np.bool_], added: Shortcuts) -> None:
        """Contract `nodes`."""
        graph = self._graph
        old = graph.forward, graph.reverse
        # Rows of one length come together, so that a sweep's inner loop is predictable.
        nodes = nodes[self._degrees[1][nodes].astype(np.uint8).argsort(kind="stable")]
        self._contracted.append(self._positions[nodes])
        levels = graph.levels.copy()
        for csr, degrees, rounds in zip(old, self._degrees, (self._up, self._down), strict=True):
            offsets = _offsets(degrees[nodes])
            rounds.append(_empty_csr(offsets, offsets[-1]))
            take_rows(csr, nodes, self._positions, levels, rounds[-1])
            self._arcs_removed += int(offsets[-1])

        ids = np.arange(self._next_id, self._next_id + len(added.tails), dtype=np.uint32)
        self._next_id += len(ids)
        self._halves.append(added.halves)
        kept = np.flatnonzero(stays)
        numbers = np.full(self.remaining, GONE, np.uint32)
        numbers[kept] = np.arange(len(kept), dtype=np.uint32)
        csrs = self._rebuilt(old, Arcs(*added[:3], ids), numbers, len(kept))
        priorities = graph.priorities + (levels - graph.levels)
        self._positions = self._positions.take(kept)
        self._set_graph(Remainder(*csrs, levels.take(kept), priorities.take(kept)))

    def _rebuilt(
        self, old: tuple[Csr, Csr], added: Arcs, numbers: Positions, node_count: int
    ) -> tuple[Csr, Csr]:
        """The forward and the reverse CSR, each made by a thread if they are large."""
        arcs = added, added._replace(tails=added.heads, heads=added.tails)
        room = old[0].arc_count + len(added.tails) + 1
        new = [_empty_csr(np.empty(node_count + 1, np.uint32), room) for _ in old]

        def fill(start: int, end: int) -> None:
            for side in range(start, end):
                links = np.full(2 * len(numbers) + len(added.tails), -1)
                rebuild(old[side], arcs[side], numbers, links, new[side])

        self._context.parallel.for_blocks(fill, 2, block_size=1 if room > _MIN_ARCS_TO_SHARE else 2)
        return new[0], new[1]

    def _require_memory(self, arcs: int, slots: int = 0) -> None:
        estimate = (arcs + self._arcs_removed // 2) * _BYTES_PER_ARC
        estimate += self._csr.node_count * _BYTES_PER_NODE + slots * _BYTES_PER_SHORTCUT_SLOT
        budget, projection = self._context.runtime.limits.memory_bytes, self._view.projection
        if estimate + (held := projection.nbytes) > budget:
            what = f"preparing {projection.label}, at {estimate:,} bytes beside {held:,} for it,"
            raise exceeded("memory_bytes", budget, what, "search it unprepared")


def _empty_csr(offsets: Positions, room: int) -> Csr:
    return Csr(offsets, np.empty(room, np.uint32), np.empty(room), np.empty(room, np.uint32))


def _offsets(degrees: NDArray[Any]) -> Positions:
    offsets = np.zeros(len(degrees) + 1, np.uint32)
    degrees.cumsum(out=offsets[1:])
    return offsets


def _ranges(starts: NDArray[np.int64], ends: NDArray[np.int64]) -> NDArray[np.int64]:
    """The numbers from each start up to its end, all in one array."""
    lengths = ends - starts
    shifts: NDArray[np.int64] = (ends - lengths.cumsum()).repeat(lengths)
    return shifts + np.arange(len(shifts))


def _joined(parts: Sequence[Csr], ranks: Positions) -> Csr:
    """The rows of all the parts, with ranks in place of positions."""
    parts = [_empty_csr(np.zeros(1, np.uint32), 0), *parts]
    degrees = np.concatenate([np.diff(part.offsets) for part in parts])
    _, heads, weights, ids = map(np.concatenate, zip(*parts, strict=True))
    return Csr(_offsets(degrees), ranks.take(heads), weights, ids)
