"""The CSR that single-source searches read, with the statistics that they plan by."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hdc_server.core.enums import Direction
from hdc_server.graphs.csr import sort_by_weight
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Csr, Positions, weight_range

#: With fewer arcs than this, threads and sorted rows cost more than they save.
FEW_ARCS = 1 << 15

#: Their distances fill the cache that a core has to itself.
NODES_IN_CACHE = 1 << 18

_MIN_DEGREE_TO_SORT = 6
_MIN_ARCS_TO_SKIP = 1 << 18
_SAMPLE_SIZE = 4096


@dataclass(frozen=True)
class ProfiledCsr:
    """A CSR, and a summary of its degrees and weights.

    `is_sorted` says that every row is sorted by weight, which is done only if rows are long. The
    samples are of evenly chosen arcs, and `sample_weights` is sorted. `mean_degree` leaves out
    nodes with no arcs. `branching` is the mean number of arcs that go on from the end of an arc.
    """

    csr: Csr
    min_weight: float
    max_weight: float
    is_sorted: bool
    sample_heads: Positions
    sample_weights: NDArray[np.float64]
    mean_degree: float
    branching: float

    @property
    def nbytes(self) -> int:
        return self.csr.nbytes

    @cached_property
    def size(self) -> int:
        """The nodes and arcs, which is the least work of a search that reaches them all."""
        return self.csr.node_count + self.csr.arc_count

    @property
    def is_unweighted(self) -> bool:
        return self.min_weight == self.max_weight == 1

    @property
    def has_long_rows(self) -> bool:
        return self.mean_degree >= _MIN_DEGREE_TO_SORT

    @property
    def is_small_world(self) -> bool:
        """Whether it is large, with long rows: paths are then short, and most arcs are on none."""
        return self.csr.arc_count >= _MIN_ARCS_TO_SKIP and self.has_long_rows

    @property
    def may_overflow(self) -> bool:
        """Whether the cost of a path could be too great for a double."""
        return math.isinf(2 * self.max_weight * self.csr.node_count)

    @property
    def has_exact_sums(self) -> bool:
        """Whether the cost of any path is the same double in whatever order it is summed."""
        return self.csr.weights.dtype.kind == "u" and self.max_weight * self.csr.node_count < 2**52

    @cached_property
    def typical_weight(self) -> float:
        """The median of the weights above 0."""
        positive = self.sample_weights[self.sample_weights > 0]
        return float(positive[len(positive) // 2]) if len(positive) else 1.0

    def weight_quantile(self, share: float) -> float:
        """The weight that about this share of the arcs do not exceed."""
        weights = self.sample_weights
        return float(weights[min(int(share * len(weights)), len(weights) - 1)])


#: Stands for the reverse CSR, which a directed search builds only if it comes to pull.
LazyCsr = Callable[[], ProfiledCsr]


def profiled_csr(view: GraphView) -> ProfiledCsr:
    """The forward arcs of a view, cached on its projection."""
    key = view.direction, view.columns
    return view.projection.cache.get(ProfiledCsr, key, lambda: _build(view))


def _build(view: GraphView) -> ProfiledCsr:
    csr = view.new_csr()
    arc_count, degrees = csr.arc_count, np.diff(csr.offsets)
    mean_degree = arc_count / max(1, int(np.count_nonzero(degrees)))
    min_weight, max_weight = weight_range(csr) if view.is_weighted and arc_count else (1.0, 1.0)
    has_long_rows = arc_count >= FEW_ARCS and mean_degree >= _MIN_DEGREE_TO_SORT
    is_sorted = has_long_rows and 0 <= min_weight < max_weight
    if is_sorted:
        sort_by_weight(csr, view.thread_pool)
    sample = _evenly_chosen(arc_count)
    onward = degrees[csr.heads[sample]] if arc_count else np.zeros(1)
    return ProfiledCsr(
        csr=csr,
        min_weight=min_weight,
        max_weight=max_weight,
        is_sorted=is_sorted,
        sample_heads=csr.heads[sample],
        sample_weights=np.sort(csr.weights[sample].astype(float)),
        mean_degree=mean_degree,
        branching=float(onward.mean()) - (view.direction is Direction.BOTH),
    )


def _evenly_chosen(count: int) -> NDArray[np.int64]:
    """Indices spread by the golden ratio, which no period in the data lines up with."""
    if count <= _SAMPLE_SIZE:
        return np.arange(max(count, 1))
    return np.asarray(np.arange(_SAMPLE_SIZE) * (5**0.5 - 1) / 2 % 1 * count, np.int64)
