"""Dot products and squared distances between every two vectors of two sets.

Invariant: a pair's terms are summed in the order of the coordinates, so it has the same bits in any
block and from either end. A BLAS does not promise that.
"""

from __future__ import annotations

from hdc_server.kernels.csr import Doubles
from hdc_server.kernels.runtime.jit import kernel


@kernel(allocates=False)
def add_terms(rows: Doubles, columns: Doubles, is_distance: bool, sums: Doubles) -> None:
    """Add to `sums[i, j]` the terms of the vectors `rows[i]` and `columns[:, j]`."""
    for row in range(len(rows)):
        totals = sums[row]
        for coordinate in range(len(columns)):
            own, others = rows[row, coordinate], columns[coordinate]
            if is_distance:
                for column in range(len(others)):
                    totals[column] += (own - others[column]) * (own - others[column])
            else:
                for column in range(len(others)):
                    totals[column] += own * others[column]
