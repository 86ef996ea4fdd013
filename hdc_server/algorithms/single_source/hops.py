"""Direction-optimising breadth-first search (Beamer, Asanović and Patterson, 2012).

A narrow level pushes to its neighbours. After a wide one, it is quicker for each node that is left
to look for one neighbour that has been reached.
"""

from __future__ import annotations

import numpy as np

from hdc_server.algorithms.base import Run
from hdc_server.algorithms.single_source.bounds import Inward
from hdc_server.algorithms.single_source.distances import Labelled, unreached
from hdc_server.kernels.search.arcs import Arcs, Positions
from hdc_server.kernels.search.breadth_first import pull_level, push_levels
from hdc_server.kernels.search.sweeps import BLOCK
from hdc_server.projection.arcs import FEW_ARCS, ArcView

_WIDE_LEVEL = 1 / 20  # A share of the arcs.
_NARROW_LEVEL = 1 / 32  # A share of the nodes.
_SLICE = 1 << 22


def count_hops(view: ArcView, source: int, inward: Inward, run: Run) -> Labelled:
    """The fewest arcs to each node, whatever they weigh."""
    labels = np.empty(view.node_count, np.uint32)
    labels.fill(unreached(labels))
    queue = np.empty(view.node_count + 1, np.uint32)
    labels[source], queue[0] = 0, source
    wide = max(FEW_ARCS, view.node_count // 2, int(view.arc_count * _WIDE_LEVEL))
    first, end = 0, 1
    while first < end:
        run.cancellation.check()
        first, end, is_wide = push_levels(view.arcs, labels, queue, first, end, wide, _SLICE)
        if is_wide:
            level = _pull_levels(inward().arcs, labels, int(labels[queue[first]]), run)
            first, end = 0, len(level)
            queue[:end] = level
    return Labelled(labels)


def _pull_levels(inward: Arcs, labels: Positions, depth: int, run: Run) -> Positions:
    """Find the levels after `depth` up to the first narrow one, and return that."""
    workers = run.runtime.workers
    found = len(labels)
    while found > _NARROW_LEVEL * len(labels):
        run.cancellation.check()
        depth += 1
        is_nearer = np.packbits(labels < depth, bitorder="little")
        with workers.team(workers.threads) as team:
            scratch = np.empty((team.size, 2 * BLOCK), np.uint32)
            found = sum(team.run(pull_level, inward, labels, scratch, is_nearer, depth))
    return np.flatnonzero(labels == depth).astype(np.uint32)
