"""Direction-optimising breadth-first search (Beamer, Asanović and Patterson, 2012).

Narrow levels are the buckets of delta-stepping. Wide ones are found by a pass over all nodes. After
a very wide one it is quicker for each node that is left to look for one neighbour that was reached.
"""

from __future__ import annotations

import math

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.single_source.bounds import Inward
from hdc_server.algorithms.pathfinding.single_source.distances import DenseDistances, new_labels
from hdc_server.algorithms.pathfinding.single_source.stepper import Stepper
from hdc_server.graph.arcs import FEW_ARCS, ArcView
from hdc_server.kernels.pathfinding.single_source.arcs import Positions
from hdc_server.kernels.pathfinding.single_source.bfs import pull_level, push_level
from hdc_server.kernels.pathfinding.single_source.sweeps import BLOCK, members_for

_WIDE_LEVEL = 1 / 16  # In work, as a share of the nodes.
_PULL_FROM = 1 / 12  # The ratio of a level's arcs to all those beyond it.


def count_hops(view: ArcView, source: int, inward: Inward, run: Context) -> DenseDistances:
    """The fewest arcs to each node. Every arc of `view` must weigh 1."""
    labels = new_labels(view.node_count, np.dtype(np.uint32))
    stepper = Stepper(view, labels, source, None, run, None)
    wide = max(FEW_ARCS // 2, view.node_count * _WIDE_LEVEL)
    depth, levels = 0, 1
    while not stepper.advance(work=wide * levels):
        reached = math.ceil(stepper.floor)
        swept = _sweep_levels(view, inward, labels, reached, run)
        if swept > reached:
            stepper.restart(swept)
        # After many narrow levels the next is unlikely to be wide, so we look less often.
        depth, levels = swept, max(1, (reached - depth) // 8)
    return DenseDistances(labels)


def _sweep_levels(
    view: ArcView, inward: Inward, labels: Positions, depth: int, run: Context
) -> int:
    """Find the levels after `depth` up to the first narrow one, and return its depth."""
    while True:
        run.cancellation.check()
        sample = labels[view.sample_heads]
        level, beyond = np.count_nonzero(sample == depth), np.count_nonzero(sample > depth)
        if level * view.arc_count < _WIDE_LEVEL * view.node_count * len(sample):
            return depth
        depth += 1
        reverse = inward().arcs if level > _PULL_FROM * beyond else None
        with run.runtime.thread_pool.group(members_for(view.node_count)) as group:
            scratch = np.empty((group.size, 2 * BLOCK), np.uint32)
            if reverse is None:
                group.run(push_level, view.arcs, labels, scratch, depth)
            else:
                is_nearer = np.packbits(labels < depth, bitorder="little")
                group.run(pull_level, reverse, labels, scratch, is_nearer, depth)
