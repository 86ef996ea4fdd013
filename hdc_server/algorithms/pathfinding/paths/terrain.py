"""TEMPORARY: now `filtered_graph`."""

from typing import Any

from hdc_server.algorithms.pathfinding.paths.filtered_graph import FilteredGraph
from hdc_server.graph.view import GraphView


class Terrain:
    @staticmethod
    def of(projection: Any, direction: Any, context: Any, *, weights: Any = ()) -> FilteredGraph:
        pool = context.runtime.thread_pool
        view = GraphView.of(projection, pool, direction=direction, weights=weights)
        return FilteredGraph.of(view, context)
