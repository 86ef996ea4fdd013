"""A `GraphView` with a query's filters, in the form that the path kernels take."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.paths.batches import PathBatch
from hdc_server.algorithms.pathfinding.paths.scratch import ScratchPool
from hdc_server.core.enums import PropertyRef
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.graphs.csr import CsrOptions, read_only
from hdc_server.graphs.projection import Projection
from hdc_server.graphs.view import GraphView
from hdc_server.graphs.weights import Columns, weigh, weight_columns
from hdc_server.kernels.pathfinding.paths.buffer import NO_VALUES, Doubles, Mask
from hdc_server.kernels.pathfinding.paths.dfs import Monotonic
from hdc_server.kernels.pathfinding.paths.search_state import FilteredCsr

NEGATIVE_WEIGHT_ADVICE = (
    "a search between two nodes needs weights of 0 or more; sssp's spfa does not"
)

#: Doubles tell apart all integers below this, and all decimals of this many digits.
_MAX_EXACT_INTEGER, _MAX_EXACT_DIGITS = 2**53, 15

#: Weights times this round as before, and no path has enough of them to overflow.
_SAFE_SCALE = 2.0**-32


@dataclass(frozen=True)
class FilteredGraph:
    """What one request searches. `forward` leads away from the sources, and `reverse` back.

    `weights` has a value for each edge, or is empty if paths are measured in hops.
    """

    forward: FilteredCsr
    reverse: FilteredCsr
    weights: Doubles
    max_weight: float
    monotonic: Monotonic
    scratch: ScratchPool
    context: Context

    @classmethod
    def of(
        cls,
        view: GraphView,
        context: Context,
        *,
        node_mask: Mask | None = None,
        edge_mask: Mask | None = None,
        ascending: PropertyRef | None = None,
        descending: PropertyRef | None = None,
    ) -> FilteredGraph:
        """The options are those of `PathQuery`. A wrong property or weight raises here."""
        projection, masks = view.projection, (_mask(node_mask), _mask(edge_mask))
        view.require_non_negative(NEGATIVE_WEIGHT_ADVICE)
        return cls(
            weights=view.edge_weights().values if view.is_weighted else NO_VALUES,
            max_weight=view.edge_weights().highest if view.is_weighted else 1.0,
            monotonic=Monotonic(
                _sort_keys(projection, ascending), _sort_keys(projection, descending)
            ),
            forward=_filtered(view, *masks),
            reverse=_filtered(view.reversed(), *masks),
            scratch=ScratchPool.of(projection),
            context=context,
        )

    @property
    def node_count(self) -> int:
        return len(self.forward.offsets) - 1

    @property
    def is_weighted(self) -> bool:
        return len(self.weights) > 0

    @property
    def is_monotonic(self) -> bool:
        """Whether some property must ascend or descend along a path."""
        return any(map(len, self.monotonic))

    def reversed(self) -> FilteredGraph:
        """The graph that has the same paths, each from its other end."""
        monotonic = Monotonic(self.monotonic.descending, self.monotonic.ascending)
        return replace(self, forward=self.reverse, reverse=self.forward, monotonic=monotonic)

    def require_finite_costs(self, search: Callable[[FilteredGraph], Iterable[PathBatch]]) -> None:
        """Raise if `search` would miss a path because its cost overflows.

        The kernels take an infinite cost for no path. So where the weights are large enough for
        that, `search` is tried with smaller ones.
        """
        if self.max_weight * self.node_count < sys.float_info.max / 2:
            return
        weights = read_only(self.weights * _SAFE_SCALE)
        for batch in search(replace(self, weights=weights, max_weight=0.0)):
            if (batch.costs > sys.float_info.max * _SAFE_SCALE).any():
                raise InvalidArgumentError(
                    "the cost of a cheapest path overflows a double; scale the weights"
                )


def _mask(mask: Mask | None) -> Mask:
    return np.empty(0, np.bool_) if mask is None else np.require(mask, np.bool_, ("C", "W"))


def unfiltered_csr(view: GraphView) -> FilteredCsr:
    return _filtered(view, _mask(None), _mask(None))


def _filtered(view: GraphView, node_mask: Mask, edge_mask: Mask) -> FilteredCsr:
    """Weights are looked up by edge position, so that one cached CSR serves every weight."""
    csr = view.unweighted().csr(CsrOptions(edge_ids=True))
    return FilteredCsr(csr.offsets, csr.heads, csr.edges, node_mask, edge_mask)


@dataclass(frozen=True)
class _SortKeys:
    values: Doubles
    nbytes: int


def _sort_keys(projection: Projection, ref: PropertyRef | None) -> Doubles:
    """A double for each edge that sorts as its property does, or NaN if it has none."""
    if ref is None:
        return NO_VALUES
    columns = weight_columns(projection, [ref])
    return projection.cache.get(_SortKeys, columns, lambda: _new_keys(projection, columns)).values


def _new_keys(projection: Projection, columns: Columns) -> _SortKeys:
    """The values, or their ranks if doubles would merge some, such as times in nanoseconds."""
    doubles = weigh(projection, columns)
    arrays = [projection.edge_values[column] for column in columns]
    is_rounded = np.fmax.reduce(np.abs(doubles.values), initial=0) >= _MAX_EXACT_INTEGER or any(
        pa.types.is_decimal(array.type) and array.type.precision > _MAX_EXACT_DIGITS
        for array in arrays
    )
    if not is_rounded or any(pa.types.is_floating(array.type) for array in arrays):
        return _SortKeys(doubles.values, doubles.nbytes)
    # There is a column for each schema, and an edge has a value in at most one of them.
    exact = pc.coalesce(*(array.cast(pa.decimal256(76, 38)) for array in arrays))
    ranks = np.where(np.isnan(doubles.values), np.nan, pc.rank(exact, tiebreaker="dense"))
    return _SortKeys(read_only(ranks), ranks.nbytes)
