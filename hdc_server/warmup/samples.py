"""The graphs that the warm-up calls run on."""

from __future__ import annotations

from dataclasses import replace
from enum import StrEnum

import numpy as np
import pyarrow as pa

from hdc_server.formats import generators
from hdc_server.formats.generators import RandomGraph
from hdc_server.graphs.from_arrow import from_arrow
from hdc_server.graphs.projection import Projection

#: Nodes and edges both have it, so it suits any parameter that names a property.
PROPERTY = "weight"
#: With two, the kernels for several threads are reached, even on one core.
THREADS = 2


class Weights(StrEnum):
    """The three layouts of a CSR. A kernel that reads one is compiled once for each."""

    NONE = "no weights"
    WHOLE = "whole weights"
    REAL = "real weights"

    @property
    def property_name(self) -> str | None:
        return None if self is Weights.NONE else PROPERTY

    @property
    def maximum(self) -> int | None:
        """The generators' `max_weight`."""
        return None if self is Weights.REAL else 9


def small_graph(weights: Weights) -> RandomGraph:
    """A graph with triangles, and with no directed cycle, which some algorithms would refuse."""
    graph = generators.erdos_renyi(12, 0.7, max_weight=weights.maximum)
    kept = graph.tails < graph.heads
    return replace(
        graph, tails=graph.tails[kept], heads=graph.heads[kept], weights=graph.weights[kept]
    )


def projection_of(graph: RandomGraph) -> Projection:
    """Its nodes' ids are their numbers."""
    numbers = pa.array(np.arange(graph.node_count))
    nodes = pa.table({"id": numbers.cast(pa.string()), PROPERTY: numbers})
    return from_arrow(nodes, graph.edges().rename_columns(["tail", "head", PROPERTY]))
