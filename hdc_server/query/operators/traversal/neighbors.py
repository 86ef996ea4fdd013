"""The k-hop neighbours of each start, and the edges among them. Nearer ones come first."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hdc_server.algorithms.pathfinding.paths.batches import UNLIMITED
from hdc_server.algorithms.pathfinding.paths.neighborhood import (
    NeighborSearch,
    NeighborStep,
    NodeFilter,
)
from hdc_server.algorithms.pathfinding.paths.partial import PartialPaths, rows_per_batch
from hdc_server.algorithms.pathfinding.paths.scratch import ScratchPool
from hdc_server.core.enums import Direction
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.graphs.projection import Positions
from hdc_server.kernels.pathfinding.paths.buffer import Mask
from hdc_server.language.clauses import Hops
from hdc_server.language.expressions import Node
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.operators.element_sets import ElementSet
from hdc_server.query.operators.traversal.matcher import Matcher
from hdc_server.query.operators.traversal.operators import Traversal
from hdc_server.query.operators.traversal.steps import Hop, Matches, Steps, follow

_NO_NODES = np.empty(0, np.uint32)


@dataclass(frozen=True)
class Leg(Node):
    """One edge template of a k-hop search. `edge` is a `Hop` and the tests of its edge.

    The other steps test nodes, as the filters of a `NeighborStep` do.
    """

    hops: Hops
    edge: Steps
    each: Steps = ()
    inner: Steps = ()
    last: Steps = ()

    @property
    def hop(self) -> Hop:
        assert isinstance(self.edge[0], Hop)
        return self.edge[0]

    def arcs(self, matcher: Matcher, start: PartialPaths, nodes: Positions) -> Matches:
        """The arcs that leave some nodes and pass the filter, as paths."""
        for some in _in_batches(nodes):
            yield from follow(self.edge, matcher, start.moved_to(some))

    def for_start(self, matcher: Matcher, start: PartialPaths) -> NeighborStep:
        def heads(nodes: Positions) -> Iterator[Positions]:
            return (arcs.ends for arcs in self.arcs(matcher, start, nodes))

        def node_filter(steps: Steps) -> NodeFilter | None:
            return partial(_passing, steps, matcher, start) if steps else None

        csr, (least, most) = matcher.csr(self.hop.direction), self.hops
        is_filtered = csr is None or len(self.edge) > 1 or self.hop.edges.conditions
        csr = csr or matcher.csr(Direction.BOTH)
        assert csr is not None
        filters = map(node_filter, (self.each, self.inner, self.last))
        most = UNLIMITED if most is None else most
        return NeighborStep(csr, least, most, heads if is_filtered else None, *filters)


def sole_start_refusal(statement: str, found: str) -> str:
    return f"in v4, the src() of {statement}() must pick one node, not {found}"


def _in_batches(nodes: Positions) -> Iterator[Positions]:
    size = rows_per_batch(1)
    return (nodes[first : first + size] for first in range(0, len(nodes), size))


def _passing(steps: Steps, matcher: Matcher, start: PartialPaths, nodes: Positions) -> Positions:
    batches = (start.moved_to(some) for some in _in_batches(nodes))
    passed = [paths.ends for some in batches for paths in follow(steps, matcher, some)]
    return np.concatenate([_NO_NODES, *passed])


@dataclass(frozen=True)
class _NeighborTraversal(Traversal):
    """A breadth-first search along `legs` from each start.

    `first` tests the start. If the statement allows only one, `sole_start_of` names it.
    """

    first: Steps
    legs: tuple[Leg, ...]
    sole_start_of: str | None

    @abstractmethod
    def _from_levels(
        self, matcher: Matcher, start: PartialPaths, levels: Iterator[Positions]
    ) -> Matches:
        """The matches of one start, given the nodes at each distance from it."""

    def matches(self, matcher: Matcher, starts: Matches) -> Matches:
        count = len(matcher.members(self.start)) if isinstance(self.start, ElementSet) else 1
        if self.sole_start_of and count > 1:
            raise InvalidArgumentError(sole_start_refusal(self.sole_start_of, f"{count:,}"))
        with ScratchPool.of(matcher.projection).node_map(_NO_NODES) as stamps:
            search = NeighborSearch(stamps, matcher.context.cancellation)
            for passed in (each for some in starts for each in follow(self.first, matcher, some)):
                for start in passed.one_by_one():
                    matcher.context.cancellation.check()
                    steps = [leg.for_start(matcher, start) for leg in self.legs]
                    levels = search.levels(int(start.ends[0]), steps)
                    yield from self._limited(self._from_levels(matcher, start, levels))

    def _limited(self, batches: Matches) -> Matches:
        left = UNLIMITED if self.limit is None else self.limit
        while left and (paths := next(batches, None)) is not None:
            yield paths if len(paths) <= left else paths.take(np.arange(left))
            left -= min(left, len(paths))


@dataclass(frozen=True)
class KHop(_NeighborTraversal):
    """Set `neighbor` to each node at which the `legs` end. It is None if they name their end."""

    neighbor: Variable | None

    def _from_levels(
        self, matcher: Matcher, start: PartialPaths, levels: Iterator[Positions]
    ) -> Matches:
        for level in levels:
            for nodes in _in_batches(level):
                found = start.moved_to(nodes)
                yield found.binding({self.neighbor: nodes}) if self.neighbor else found


@dataclass(frozen=True)
class Spread(_NeighborTraversal):
    """Set `path` to each edge that leads to the next level, or stays within one, tail first.

    Its one leg starts from no hops, so that the start is a level too.
    """

    def _from_levels(
        self, matcher: Matcher, start: PartialPaths, levels: Iterator[Positions]
    ) -> Matches:
        (leg,), projection, nearer = self.legs, matcher.projection, _NO_NODES
        is_undirected = leg.hop.direction is projection.direction is Direction.BOTH
        for level in map(np.sort, filter(len, levels)):
            for leaving in (nearer, level):
                for arcs in leg.arcs(matcher, start, leaving):
                    edges = arcs.edges[:, 0]
                    ends = np.column_stack((projection.tails[edges], projection.heads[edges]))
                    passes = _are_among(arcs.ends, level)
                    if is_undirected and leaving is level:  # It is met from both of its ends.
                        passes &= arcs.nodes[:, 0] == ends[:, 0]
                    yield replace(arcs, nodes=ends).where(passes)
            nearer = level


def _are_among(nodes: Positions, ascending: Positions) -> Mask:
    return np.equal(ascending.take(ascending.searchsorted(nodes), mode="clip"), nodes)
