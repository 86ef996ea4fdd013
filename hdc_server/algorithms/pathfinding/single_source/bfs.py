"""Direction-optimising breadth-first search (Beamer, Asanović and Patterson, 2012).

Narrow levels run as buckets of delta-stepping, which has the queue. A wide level is found by a scan
of all nodes: top-down from the level before or, if that is very wide, bottom-up.
"""

from __future__ import annotations

import math

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.single_source.delta_stepping import DeltaStepping
from hdc_server.algorithms.pathfinding.single_source.distances import DenseDistances, all_unreached
from hdc_server.algorithms.pathfinding.single_source.profile import FEW_ARCS, LazyCsr, ProfiledCsr
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.single_source.bfs import bottom_up_step, top_down_step
from hdc_server.kernels.pathfinding.single_source.scans import BLOCK, threads_for_scan

_WIDE_LEVEL = 1 / 16  # In work, as a share of the nodes.
_BOTTOM_UP_RATIO = 1 / 12  # The ratio of a level's arcs to all those beyond it.


def bfs(graph: ProfiledCsr, source: int, reverse: LazyCsr, context: Context) -> DenseDistances:
    """The fewest arcs to each node. Every arc of `graph` must weigh 1."""
    distances = all_unreached(graph.csr.node_count, np.dtype(np.uint32))
    search = DeltaStepping(graph, distances, source, None, context, None)
    wide = max(FEW_ARCS // 2, graph.csr.node_count * _WIDE_LEVEL)
    depth, levels = 0, 1
    while not search.advance(work=wide * levels):
        reached = math.ceil(search.floor)
        scanned = _scan_wide_levels(graph, reverse, distances, reached, context)
        if scanned > reached:
            search.restart(scanned)
        # After many narrow levels the next is unlikely to be wide, so we look less often.
        depth, levels = scanned, max(1, (reached - depth) // 8)
    return DenseDistances(distances)


def _scan_wide_levels(
    graph: ProfiledCsr, reverse: LazyCsr, distances: Positions, depth: int, context: Context
) -> int:
    """Find the levels after `depth` up to the first narrow one, and return its depth."""
    while True:
        context.cancellation.check()
        sample = distances[graph.sample_heads]
        level, beyond = np.count_nonzero(sample == depth), np.count_nonzero(sample > depth)
        if level * graph.csr.arc_count < _WIDE_LEVEL * graph.csr.node_count * len(sample):
            return depth
        depth += 1
        incoming = reverse().csr if level > _BOTTOM_UP_RATIO * beyond else None
        with context.runtime.thread_pool.group(threads_for_scan(graph.csr.node_count)) as group:
            scratch = np.empty((group.size, 2 * BLOCK), np.uint32)
            if incoming is None:
                group.run(top_down_step, graph.csr, distances, scratch, depth)
            else:
                is_reached = np.packbits(distances < depth, bitorder="little")
                group.run(bottom_up_step, incoming, distances, scratch, is_reached, depth)
