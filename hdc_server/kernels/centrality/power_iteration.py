"""The parts of power iteration: a sparse matrix times a vector, scaling, and the rule to stop by.

Invariants:
- A round reads only the previous one's vector (Jacobi's method). Gauss-Seidel converges sooner,
  but its values after a given number of rounds depend on the order of the nodes.
- A node pulls from the heads of its row and writes only its own value, so threads need no atomics.
- Sums run in the order of the arcs, so any number of threads gives the same bits.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.kernels.csr import Csr, Doubles
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import kernel
from hdc_server.kernels.runtime.parallel import Parallel, Progress

#: The product waits mostly for memory, so it fetches the value that this many arcs on will need.
_LOOK_AHEAD = 96


class Change(Enum):
    """How the changes of all nodes in a round make one number."""

    LARGEST = auto()
    SUM = auto()
    MEAN = auto()


@dataclass(frozen=True, kw_only=True)
class StopRule:
    """The last round is the first whose change is below `tolerance`, or else `max_iterations`."""

    max_iterations: int
    tolerance: float = 0.0
    change: Change = Change.LARGEST

    def rounds(self, node_count: int, progress: Progress) -> Iterator[int]:
        for done in range(self.max_iterations if node_count else 0):
            yield done
            progress(done + 1, self.max_iterations)

    def measure(self, before: Doubles, after: Doubles) -> float:
        changes = after - before
        np.abs(changes, out=changes)
        if self.change is Change.LARGEST:
            return float(changes.max())
        with np.errstate(over="ignore"):
            return float(changes.mean() if self.change is Change.MEAN else changes.sum())


def multiply(matrix: Csr, vector: Doubles, parallel: Parallel, *, loops: int = 1) -> Doubles:
    """For each node, the sum of weight times `vector[head]`. A loop counts `loops` times."""
    product = np.empty(matrix.node_count)
    parallel.for_blocks(_multiply_rows, len(product), matrix, vector, float(loops), product)
    return product


def require_finite(values: Doubles) -> Doubles:
    if not np.isfinite(values).all():
        raise InvalidArgumentError("a score overflows a double; scale the weights or the start")
    return values


def normalised(vector: Doubles) -> Doubles:
    """Scale values of 0 or more, in place, to a Euclidean length of 1. Zeros stay zeros."""
    largest = require_finite(vector.max(initial=0))
    if largest > 0:
        vector /= largest  # So that no square overflows, and not all vanish.
        vector /= np.sqrt(np.square(vector).sum())
    return vector


@kernel(allocates=False)
def _multiply_rows(
    start: int, end: int, matrix: Csr, vector: Doubles, loops: float, product: Doubles
) -> None:
    offsets, heads, weights, _ = matrix
    last, ahead = np.uint64(len(heads) - 1), np.uint64(_LOOK_AHEAD)
    is_plain = weights.strides[0] == 0 and loops == 1  # The compiler makes a loop for each case.
    for node in range(start, end):
        total = 0.0
        for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            prefetch(vector, heads[min(arc + ahead, last)])
            term = vector[heads[arc]]
            if not is_plain:
                term *= weights[arc] * (loops if heads[arc] == node else 1.0)
            total += term
        product[node] = total
