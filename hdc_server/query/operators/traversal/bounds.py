"""Lower bounds on the cost of a pattern's matches: distances over the arcs that it may follow."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hdc_server.algorithms.pathfinding.paths.filtered_graph import FilteredGraph
from hdc_server.algorithms.pathfinding.paths.partial import PartialPaths, all_wanted, rows_per_batch
from hdc_server.algorithms.pathfinding.paths.selection import distances, signed_distances
from hdc_server.core.enums import Direction, PathMode
from hdc_server.graphs.csr import read_only
from hdc_server.graphs.projection import Positions
from hdc_server.kernels.pathfinding.paths.buffer import Doubles
from hdc_server.kernels.pathfinding.paths.search_state import FilteredCsr
from hdc_server.query.expressions.bound import variables_in
from hdc_server.query.operators.traversal.matcher import Matcher
from hdc_server.query.operators.traversal.steps import (
    Among,
    Bind,
    Hop,
    Matches,
    MatchStep,
    Repeat,
    Steps,
    Where,
    follow,
)


@dataclass(frozen=True)
class CostBounds:
    """A pattern may follow an edge one way only. So `graph` has arc numbers in place of edges.

    `weights` holds what each arc costs at least, or NaN if no step may follow it.
    """

    graph: FilteredGraph
    weights: Doubles

    @classmethod
    def of(cls, matcher: Matcher, steps: Steps) -> CostBounds:
        matcher = replace(matcher, mode=PathMode.WALK, wanted=all_wanted)
        tails, hops = matcher.projection.tails, list(_hops_with_tests(steps))
        weights = np.full(2 * len(tails), np.nan)
        for _, tested in hops:
            for paths in _from_every_node(matcher, tested):
                arcs = _arc_numbers(tails, paths.edges[:, 0], paths.nodes[:, 0])
                weights[arcs] = np.fmin(weights[arcs], paths.costs)
        directions = {hop.direction for hop, _ in hops}
        view = matcher.view(directions.pop() if len(directions) == 1 else Direction.BOTH)
        view = view or matcher.view(Direction.BOTH)
        assert view is not None
        graph = FilteredGraph.of(view, matcher.context)
        forward = _with_arc_numbers(graph.forward, tails, is_reverse=False)
        reverse = _with_arc_numbers(graph.reverse, tails, is_reverse=True)
        return cls(replace(graph, forward=forward, reverse=reverse), read_only(weights))

    def to_each(
        self, source: int, targets: Positions, *, is_signed: bool
    ) -> Iterator[tuple[int, Doubles]]:
        """Each target that may be within reach, with a lower bound on every node's cost to it."""
        graph, weights = self.graph, self.weights
        if is_signed or len(targets) > 1:
            reached = distances(graph, graph.forward, source, read_only(weights * 0)) < np.inf
            targets = targets[reached[targets]]
        for target in targets.tolist():
            if is_signed:
                yield target, signed_distances(graph, target, weights, reached)
            else:
                yield target, distances(graph, graph.reverse, target, weights)


def _arc_numbers(tails: Positions, edges: Positions, left: Positions) -> Positions:
    """Twice the edge's position, and one more if the node that is `left` is not its tail."""
    numbers: Positions = 2 * edges + (left != tails[edges])
    return numbers


def _with_arc_numbers(csr: FilteredCsr, tails: Positions, *, is_reverse: bool) -> FilteredCsr:
    owners = np.repeat(np.arange(len(csr.offsets) - 1, dtype=np.uint32), np.diff(csr.offsets))
    count, edges = len(owners), csr.edges.copy()
    edges[:count] = _arc_numbers(tails, edges[:count], csr.heads[:count] if is_reverse else owners)
    return csr._replace(edges=edges)


def _from_every_node(matcher: Matcher, steps: Steps) -> Matches:
    count, size = matcher.projection.node_count, rows_per_batch(1)
    for first in range(0, count, size):
        nodes = np.arange(first, min(first + size, count), dtype=np.uint32)
        yield from follow(steps, matcher, PartialPaths.at(nodes, np.zeros(len(nodes), np.int64)))


def _hops_with_tests(steps: Steps) -> Iterator[tuple[Hop, Steps]]:
    """Each hop, with the steps that it must pass on any path: at least itself.

    A repeated part of one edge adds its own tests. Without them the bounds would lead the search
    into every dead end that those tests make.
    """
    for step in steps:
        if isinstance(step, Hop):
            yield step, (step,)
        elif isinstance(step, Repeat):
            match [each for each in step.body if isinstance(each, Hop | Repeat)]:
                case [Hop() as hop]:
                    yield hop, _self_contained(step.body)
                case _:
                    yield from _hops_with_tests(step.body)


def _self_contained(steps: Steps) -> Steps:
    """The steps, without the tests that use anything outside them."""
    own = {step.variable for step in steps if isinstance(step, Bind)}
    kept: list[MatchStep] = []
    for step in steps:
        if isinstance(step, Hop | Among | Bind):
            kept.append(step)
        elif isinstance(step, Where) and not step.previous:
            conditions = tuple(each for each in step.conditions if variables_in(each) <= own)
            kept += [Where(conditions)] if conditions else []
    return tuple(kept)
