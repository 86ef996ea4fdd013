"""The rows that single-source searches scan, in the narrowest form that is exact."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdc_server.core.enums import Direction
from hdc_server.graph.projection import Projection
from hdc_server.graph.weights import Columns, weigh_as_stored
from hdc_server.kernels.pathfinding.single_source.arcs import (
    STRIDE,
    Arcs,
    Positions,
    count_arcs,
    lay_out_rows,
    place_arcs,
)
from hdc_server.kernels.pathfinding.single_source.row_sort import RUN, sort_rows
from hdc_server.kernels.runtime.threads import ThreadGroup, ThreadPool

#: With fewer arcs than this, threads and sorted rows cost more than they save.
FEW_ARCS = 1 << 15

_LONG_ROWS = 6
_SAMPLE = 4096
_LARGEST_NARROW_WEIGHT = 2**31 - 1
_MOST_BUILDERS = 4  # Each needs a cursor for every node.


@dataclass(frozen=True)
class ArcView:
    """The arcs of one direction and weight, and what a search wants to know before it starts.

    `ascending` says that every row is sorted by weight, which is done only if rows are long. The
    samples are of evenly chosen arcs, and `sample_weights` is sorted. `mean_degree` leaves out
    nodes with no arcs. `branching` is the mean number of arcs that go on from the end of an arc.
    """

    arcs: Arcs
    lowest: float
    highest: float
    ascending: bool
    sample_heads: Positions
    sample_weights: NDArray[np.float64]
    mean_degree: float
    branching: float
    nbytes: int

    @property
    def node_count(self) -> int:
        return len(self.arcs.offsets) - 1

    @property
    def arc_count(self) -> int:
        return int(self.arcs.offsets[-1])

    def weight_quantile(self, share: float) -> float:
        """The weight that about this share of the arcs do not exceed."""
        weights = self.sample_weights
        return float(weights[min(int(share * len(weights)), len(weights) - 1)])

    def without_weights(self) -> ArcView:
        return replace(self, arcs=self.arcs._replace(weights=_ones(len(self.arcs.heads))))


def arc_view(
    projection: Projection, direction: Direction, columns: Columns, workers: ThreadPool
) -> ArcView:
    def build() -> ArcView:
        wanted = min(_MOST_BUILDERS, 1 + projection.edge_count // FEW_ARCS)
        with workers.group(wanted) as group:
            return _build(projection, direction, columns, group)

    return projection.views.get(ArcView, (direction, columns), build)


def sorted_rows(
    node_count: int, tails: Positions, heads: Positions, weights: NDArray[np.float64]
) -> tuple[Arcs, int]:
    """Rows that are all sorted by weight, and their bytes. Heads may lie beyond `node_count`."""
    weights = _read_only(_narrowed(weights))
    arcs, nbytes = _allocate(node_count, len(tails), weights)
    with ThreadPool(1).group(1) as group:
        _fill(arcs, _read_only(tails), _read_only(heads), weights, False, group)
        _sort(arcs, int(np.diff(arcs.offsets).max(initial=0)), group)
    return arcs, nbytes


def _build(
    projection: Projection, direction: Direction, columns: Columns, group: ThreadGroup
) -> ArcView:
    tails, heads, weights = _weighted_edges(projection, columns)
    if direction is Direction.IN:
        tails, heads = heads, tails
    both_ways = direction is Direction.BOTH
    arcs, nbytes = _allocate(projection.node_count, len(tails) * (1 + both_ways), weights)
    _fill(arcs, tails, heads, weights, both_ways, group)
    distinct = weights if columns and len(weights) else np.ones(1)
    lowest, highest = float(distinct.min()), float(distinct.max())
    del tails, heads, weights, distinct

    arc_count = int(arcs.offsets[-1])
    degrees = np.diff(arcs.offsets)
    mean_degree = arc_count / max(1, int(np.count_nonzero(degrees)))
    has_long_rows = arc_count >= FEW_ARCS and mean_degree >= _LONG_ROWS
    ascending = has_long_rows and 0 <= lowest < highest
    if ascending:
        _sort(arcs, int(degrees.max()), group)
    sample = _evenly_chosen(arc_count)
    onward = degrees[arcs.heads[sample]] if arc_count else np.zeros(1)
    return ArcView(
        arcs=arcs,
        lowest=lowest,
        highest=highest,
        ascending=ascending,
        sample_heads=arcs.heads[sample],
        sample_weights=np.sort(arcs.weights[sample].astype(float)),
        mean_degree=mean_degree,
        branching=float(onward.mean()) - both_ways,
        nbytes=nbytes,
    )


def _weighted_edges(
    projection: Projection, columns: Columns
) -> tuple[Positions, Positions, NDArray[Any]]:
    """The edges that are not left out, and their weights."""
    tails, heads = projection.tails, projection.heads
    if not columns:
        return tails, heads, _ones(len(tails))
    weights = weigh_as_stored(projection, columns)
    is_absent = np.isnan(weights)
    if is_absent.any():
        tails, heads, weights = (array[~is_absent] for array in (tails, heads, weights))
    return _read_only(tails), _read_only(heads), _read_only(_narrowed(weights))


def _narrowed(weights: NDArray[Any]) -> NDArray[Any]:
    """As uint32 if that loses nothing, else as doubles."""
    if weights.min(initial=0) < 0 or weights.max(initial=0) > _LARGEST_NARROW_WEIGHT:
        return weights.astype(float, copy=False)
    if weights.dtype == np.int32:
        return weights.view(np.uint32)
    narrow = weights.astype(np.uint32)
    return narrow if (narrow == weights).all() else weights


def _allocate(node_count: int, arc_count: int, weights: NDArray[Any]) -> tuple[Arcs, int]:
    offsets = np.empty(node_count + 1, np.uint32)
    slots = arc_count + STRIDE
    if weights.strides == (0,):
        heads = np.zeros(slots, np.uint32)
        return Arcs(offsets, heads, _ones(slots)), offsets.nbytes + heads.nbytes
    records = np.zeros(slots, [("head", np.uint32), ("weight", weights.dtype)])
    return Arcs(offsets, records["head"], records["weight"]), offsets.nbytes + records.nbytes


def _fill(
    arcs: Arcs,
    tails: Positions,
    heads: Positions,
    weights: NDArray[Any],
    both_ways: bool,
    group: ThreadGroup,
) -> None:
    cursors = np.zeros((group.size, len(arcs.offsets) - 1), np.uint32)
    for ends in (tails, heads) if both_ways else (tails,):
        group.run(count_arcs, ends, cursors)
    lay_out_rows(cursors, arcs.offsets)
    group.run(place_arcs, tails, heads, weights, both_ways, cursors, arcs)


def _sort(arcs: Arcs, longest_row: int, group: ThreadGroup) -> None:
    equal_parts = np.linspace(0, arcs.offsets[-1], group.size + 1).astype(np.uint32)
    shares = arcs.offsets.searchsorted(equal_parts)
    shape = group.size, 2 * (longest_row + RUN)
    scratch = np.empty(shape, np.uint32), np.empty(shape, arcs.weights.dtype)
    group.run(sort_rows, arcs, shares, *scratch)


def _evenly_chosen(count: int) -> NDArray[np.int64]:
    """Indices spread by the golden ratio, which no period in the data lines up with."""
    if count <= _SAMPLE:
        return np.arange(max(count, 1))
    return np.asarray(np.arange(_SAMPLE) * (5**0.5 - 1) / 2 % 1 * count, np.int64)


def _ones(count: int) -> NDArray[np.uint32]:
    """Weights of 1 that all share one cell."""
    return np.lib.stride_tricks.as_strided(np.ones(1, np.uint32), (max(count, 2),), (0,))


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
