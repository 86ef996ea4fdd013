"""The sample of nodes from which a distance centrality may be estimated."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.parameters import Parameter
from hdc_server.algorithms.pathfinding.parameters import require_summable_weights
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.options import Domain, integer
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Positions

_SEED = 0
_ALL, _LOGARITHM = -2, -1


def _count_or(code: int, description: str) -> Domain:
    whole = integer(code)
    return Domain(description, lambda value: whole.read(value) or None)


SAMPLE_SIZE = Parameter(
    "sample_size",
    _count_or(_ALL, "-2, -1, or a number of nodes from 1 to n"),
    "Estimate from this many nodes; -1 is log10(n) of them, and -2 is no sampling.",
    _ALL,
)
V6_SAMPLING_SIZE = Parameter(
    "samplingSize",
    _count_or(-1, "-1, or an integer of at least 1"),
    "Estimate from at most this many nodes; -1 is no sampling.",
    -1,
    field="max_samples",
)


@dataclass(frozen=True)
class Sampling:
    """The base of params that have `SAMPLE_SIZE` or `V6_SAMPLING_SIZE`."""

    sample_size: int = _ALL
    max_samples: int = -1

    def sample(self, node_count: int) -> Positions:
        """Distinct nodes in order, the same in every call. With no sampling, all."""
        size = self.max_samples if self.max_samples > 0 else self.sample_size
        if size == _LOGARITHM:
            size = math.ceil(math.log10(max(node_count, 2)))
        if size == _ALL or size >= node_count:
            return np.arange(node_count, dtype=np.uint32)
        nodes = np.random.default_rng(_SEED).choice(node_count, size, replace=False)
        return np.sort(nodes).astype(np.uint32)


def validate_sampling(graph: GraphView, params: Sampling, context: Context) -> None:
    """Check the size of the sample, and the weights."""
    if params.sample_size > graph.node_count:
        raise InvalidArgumentError(
            f"sample_size is {params.sample_size}, but {graph.projection.label} has only "
            f"{graph.node_count} nodes"
        )
    require_summable_weights(graph, params, context)
