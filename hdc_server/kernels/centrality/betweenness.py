"""Betweenness by Brandes' algorithm ("A faster algorithm for betweenness centrality", 2001).

A search from each source counts the shortest paths to every node. A pass back along them then adds
up the source's *dependency* on each node: the share of its shortest paths that go through it.

The search lists each node's *successors*, the heads of its arcs that lie on shortest paths, so the
pass back reads no other arc. Whether an arc is one is as good as random, so it is written first and
kept by arithmetic, with no branch to mispredict.

Invariants:
- `order` lists the nodes reached, each before all its successors.
- Between sources, `path_counts` is all zeros, and so is `marks`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Doubles, Positions
from hdc_server.kernels.pathfinding.single_source.near_far import REACHED, Stop, Workspace, near_far
from hdc_server.kernels.pathfinding.traversal import prefetch_rows
from hdc_server.kernels.runtime.intrinsics import atomic_load
from hdc_server.kernels.runtime.jit import inline, kernel

NO_CYCLE = -1

_ONE = np.uint64(1)


class PathDag(NamedTuple):
    """The shortest paths from one source. Node v has `successors[starts[v]:ends[v]]`.

    `marks` is a search's own. `shares[v]` is (1 + the dependency on v) / `path_counts[v]`.
    """

    order: Positions
    starts: Positions
    ends: Positions
    successors: Positions
    marks: Positions
    path_counts: Doubles
    shares: Doubles


def new_path_dag(csr: Csr) -> PathDag:
    room = csr.node_count + 1  # A list is written one past its end.
    order, starts, ends, marks = np.zeros((4, room), np.uint32)
    successors = np.empty(csr.arc_count + 1, np.uint32)
    return PathDag(order, starts, ends, successors, marks, np.zeros(room), np.empty(room))


@kernel(allocates=False)
def add_dependencies_by_hops(
    csr: Csr,
    sources: Positions,
    max_hops: int,
    dag: PathDag,
    scores: Doubles,
    cancelled: NDArray[np.int64],
) -> None:
    """Add each source's dependencies to `scores`, for the paths of at most `max_hops` arcs."""
    for source in sources:
        if atomic_load(cancelled, 0):
            return
        _add_dependencies(dag, _breadth_first(csr, source, max_hops, dag), scores)


@kernel(allocates=False)
def add_dependencies_by_cost(
    csr: Csr,
    sources: Positions,
    delta: float,
    stop: Stop,
    space: Workspace,
    dag: PathDag,
    scores: Doubles,
) -> int:
    """The same with weights. Return `NO_CYCLE`, or a source whose shortest paths form a cycle."""
    for index in range(len(sources)):
        near_far(csr, sources[index : index + 1], delta, stop, space)
        if atomic_load(stop.cancelled, 0):
            break
        source, reached = sources[index], space.reached[: space.counts[REACHED]]
        _list_tight_arcs(csr, source, reached, space.distances, dag)
        if _topological_order(source, dag) < len(reached):
            return int(source)
        _add_dependencies(dag, len(reached), scores)
    return NO_CYCLE


@inline
def _breadth_first(csr: Csr, source: int, max_hops: int, dag: PathDag) -> int:
    """Return how many nodes are reached. Marks fall with depth, so 0 is beyond every level."""
    order, starts, ends, successors, marks, path_counts, _ = dag
    order[0], marks[source], path_counts[source] = source, len(order), 1.0
    index, count, end = np.uint64(0), _ONE, np.uint64(0)
    while index < count:
        prefetch_rows(csr, order, int(np.int64(index)), int(np.int64(count)), 1)
        node, start = order[index], end
        index += _ONE
        mark = marks[node] - 1
        if len(order) - mark <= max_hops:
            for arc in range(csr.offsets[node], csr.offsets[node + 1]):
                head = successors[end] = csr.heads[arc]
                end += np.uint64(marks[head] <= mark)
        starts[node], ends[node] = start, end
        paths = path_counts[node]
        for slot in range(start, end):
            head = order[count] = successors[slot]
            count += np.uint64(marks[head] == 0)
            marks[head] = mark
            path_counts[head] += paths
    return int(np.int64(count))


@inline
def _list_tight_arcs(
    csr: Csr, source: int, reached: Positions, distances: Doubles, dag: PathDag
) -> None:
    """Fill in the successors, and count in `marks` the arcs that enter each node."""
    end = np.uint64(0)
    for node in reached:
        dag.starts[node], distance = end, distances[node]
        for arc in range(csr.offsets[node], csr.offsets[node + 1]):
            head = dag.successors[end] = csr.heads[arc]
            is_tight = distance + csr.weights[arc] == distances[head]
            end += np.uint64(is_tight & (head != node) & (head != source))
        dag.ends[node] = end
    for slot in range(end):
        dag.marks[dag.successors[slot]] += 1


@inline
def _topological_order(source: int, dag: PathDag) -> int:
    """Count paths in Kahn's order (1962). Return how many nodes come before any cycle."""
    order, starts, ends, successors, marks, path_counts, _ = dag
    order[0], path_counts[source] = source, 1.0
    index, count = np.uint64(0), _ONE
    while index < count:
        node = order[index]
        index += _ONE
        for slot in range(starts[node], ends[node]):
            head = order[count] = successors[slot]
            path_counts[head] += path_counts[node]
            marks[head] -= 1
            count += np.uint64(marks[head] == 0)
    return int(np.int64(count))


@inline
def _add_dependencies(dag: PathDag, count: int, scores: Doubles) -> None:
    """Go back through `order`, and clear what the search left."""
    order, starts, ends, successors, marks, path_counts, shares = dag
    for index in range(count - 1, 0, -1):
        node, total = order[index], 0.0
        for slot in range(starts[node], ends[node]):
            total += shares[successors[slot]]
        scores[node] += path_counts[node] * total
        shares[node] = 1 / path_counts[node] + total
        marks[node], path_counts[node] = 0, 0.0
    marks[order[0]], path_counts[order[0]] = 0, 0.0
