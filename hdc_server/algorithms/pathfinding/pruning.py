"""Drops arcs that lie on no shortest path, before a search from each of many sources.

An arc is on none if going by way of some *landmark* is cheaper. Where paths are short they pass
near the nodes of highest degree, so a few of those rule out most arcs.
"""

from __future__ import annotations

import sys

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.many_sources import distance_matrix
from hdc_server.algorithms.pathfinding.single_source.profile import profiled_csr
from hdc_server.graphs.csr import Csr, build_csr
from hdc_server.graphs.simple import arc_tails
from hdc_server.graphs.view import GraphView

_LANDMARKS = 4
#: With fewer searches than this, or shorter rows, pruning costs more than it saves.
_MIN_SEARCHES, _MIN_DEGREE = 128, 6


def pruned_csr(graph: GraphView, searches: int, context: Context) -> Csr:
    """Arcs of a weighted view that have all its shortest paths, in the same order in each row."""
    profile, quiet = profiled_csr(graph), context.without_progress()
    csr, degrees = profile.csr, np.diff(profile.csr.offsets)
    if searches < _MIN_SEARCHES or profile.mean_degree < _MIN_DEGREE:
        return csr
    tails = arc_tails(csr)
    heads, weights = csr.heads[: len(tails)], csr.weights[: len(tails)]
    # More than rounding can make of any two paths' sums, so that no tie is lost.
    margin = 16 * sys.float_info.epsilon * csr.node_count**2 * profile.max_weight
    landmarks = np.argsort(degrees, kind="stable")[-_LANDMARKS:]
    to_landmarks = distance_matrix(graph.reversed(), landmarks, quiet) + margin
    for there, back in zip(to_landmarks, distance_matrix(graph, landmarks, quiet), strict=True):
        with np.errstate(over="ignore"):
            kept = weights <= there[tails] + back[heads]
        tails, heads, weights = tails[kept], heads[kept], weights[kept]
    return build_csr(csr.node_count, tails, heads, weights, thread_pool=graph.thread_pool)
