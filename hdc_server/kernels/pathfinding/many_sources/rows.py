"""Rows of a distance matrix by a search from each source in turn, and sums over such a row."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.pathfinding.single_source.near_far import (
    REACHED,
    Stop,
    Workspace,
    has_reached_much,
    near_far,
)
from hdc_server.kernels.runtime.jit import kernel

#: The columns of a table of sums, which has a row for each source.
COUNT, TOTAL, INVERSE_TOTAL, MAXIMUM = range(4)
SUMS = 4


@kernel(allocates=False)
def search_rows(
    csr: Csr,
    sources: Positions,
    delta: float,
    stop: Stop,
    space: Workspace,
    rows: NDArray[np.float64],
) -> None:
    """Fill a row for each source, with a column for each target or, with none, for each node."""
    for index in range(len(sources)):
        near_far(csr, sources[index : index + 1], delta, stop, space)
        row = rows[index]
        if len(stop.targets):
            for column in range(len(row)):
                row[column] = space.distances[stop.targets[column]]
        elif has_reached_much(space):
            for column in range(len(row)):
                row[column] = space.distances[column]
        else:
            for column in range(len(row)):
                row[column] = np.inf
            for node in space.reached[: space.counts[REACHED]]:
                row[node] = space.distances[node]


@kernel(allocates=False)
def sum_costs(costs: NDArray[np.float64], sums: NDArray[np.float64]) -> None:
    """Fill one row of a table of sums from the finite costs. A cost of 0 has no inverse."""
    count = total = inverse_total = maximum = 0.0
    for cost in costs:
        if cost < np.inf:
            count += 1
            total += cost
            inverse_total += 1 / cost if cost else 0.0
            maximum = max(maximum, cost)
    sums[COUNT], sums[TOTAL] = count, total
    sums[INVERSE_TOTAL], sums[MAXIMUM] = inverse_total, maximum
