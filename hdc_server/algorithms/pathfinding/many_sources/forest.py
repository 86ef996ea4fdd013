"""Searches that keep predecessors: the nearest source, a shortest-path tree, and one path."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.hierarchy.preparation import known_hierarchy
from hdc_server.algorithms.pathfinding.many_sources.task import Nodes, Task, positions
from hdc_server.algorithms.pathfinding.paths.filtered_graph import FilteredGraph
from hdc_server.algorithms.pathfinding.paths.one_to_many import first_shortest_path
from hdc_server.algorithms.pathfinding.single_source.distances import Costs
from hdc_server.algorithms.pathfinding.single_source.serial import (
    search_serially,
    stop_at,
    workspaces,
)
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.many_sources.forest import NO_NODE, claim_nodes, trace_back
from hdc_server.kernels.pathfinding.single_source.near_far import REACHED

__all__ = ["NO_NODE", "Forest", "Route", "shortest_path", "shortest_path_forest"]


class Forest(NamedTuple):
    """The nodes reached, in order of position, each with its way from the nearest source.

    `origins` are indexes of the sources. A root's predecessor is `NO_NODE`.
    """

    nodes: Positions
    costs: Costs
    predecessors: Positions
    origins: Positions


class Route(NamedTuple):
    """The nodes of a path, both ends included, and its cost."""

    nodes: Positions
    cost: float


def shortest_path_forest(
    view: GraphView, sources: Nodes, context: Context, *, max_cost: float = math.inf
) -> Forest:
    """Search from all the sources at once. Among equally near ones, the first listed wins."""
    graph, roots = Task.of(view, context).graph, positions(sources)
    with workspaces(view).lend() as space:
        search_serially(graph, roots, stop_at(context.cancellation, max_cost=max_cost), space)
        context.cancellation.check()
        claim_nodes(graph.csr, roots, space)
        nodes = np.sort(space.reached[: space.counts[REACHED]])
        costs = space.distances.take(nodes)
        return Forest(nodes, costs, space.near.take(nodes), space.frontier.take(nodes))


def shortest_path(view: GraphView, source: int, target: int, context: Context) -> Route | None:
    """One cheapest path, which visits no node twice, or None if there is none."""
    graph, root = Task.of(view, context).graph, positions([source])
    if hierarchy := known_hierarchy(view):
        found = hierarchy.path(int(source), int(target), workspaces(view))
        return found and Route(*found)
    if graph.is_small_world and not graph.may_overflow:
        return _from_both_ends(view, int(source), int(target), context)
    stop = stop_at(context.cancellation, targets=positions([target]))
    with workspaces(view).lend() as space:
        search_serially(graph, root, stop, space)
        context.cancellation.check()
        if (cost := float(space.distances[target])) == math.inf:
            return None
        claim_nodes(graph.csr, root, space)
        count = trace_back(space.near, int(target), space.frontier)
        return Route(space.frontier[:count][::-1].copy(), cost)


def _from_both_ends(view: GraphView, source: int, target: int, context: Context) -> Route | None:
    """One shortest path by bidirectional search, which is much faster where paths are short."""
    path, _ = first_shortest_path(FilteredGraph.of(view, context), source, target, view.node_count)
    if path is None:
        return None
    weights = view.edge_weights().values[path.edges].tolist() if view.is_weighted else None
    cost = len(path.edges) if weights is None else math.fsum(weights)
    return Route(positions(path.nodes), float(cost))
