"""The Louvain method (Blondel, Guillaume, Lambiotte and Lefebvre, 2008).

It raises the modularity of a partition, level by level. Local moving puts each node in a
neighbouring community, and aggregation then makes each community one node, until no two nodes join.
Each of the two keeps its own invariants, and gives the same result for any number of threads.

Moves that are made in parallel find a little less than serial ones. So where there were any, the
graph's own nodes move once more at the end (Rotta and Noack, 2011), which more than makes up for
it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdc_server.kernels.community.accumulator import new_accumulator
from hdc_server.kernels.community.aggregation import aggregate, first_level, renumber
from hdc_server.kernels.community.local_moving import Schedule, blocks_per_batch, move_nodes
from hdc_server.kernels.community.modularity import modularity, sum_by, total_weight
from hdc_server.kernels.csr import Csr, Doubles, Positions
from hdc_server.kernels.runtime.parallel import Parallel, Progress, per_thread


@dataclass(frozen=True)
class Partition:
    """A community for each node. They are numbered from 0, in the order of their first nodes."""

    communities: Positions
    modularity: float
    levels: int


def louvain(
    graph: Csr, degrees: Doubles, schedule: Schedule, parallel: Parallel, progress: Progress
) -> Partition:
    graph = first_level(graph)
    node_count, levels, finest = graph.node_count, 0, (graph, degrees)
    communities = np.arange(node_count, dtype=np.uint32)
    if not total_weight(degrees):
        return Partition(communities, 0.0, levels)
    sums = per_thread(lambda: new_accumulator(node_count))
    while levels < schedule.max_levels:
        moved = np.arange(graph.node_count, dtype=np.uint32)
        move_nodes(graph, degrees, moved, schedule, parallel, sums)
        if renumber(moved) == graph.node_count:
            break
        graph, degrees = aggregate(graph, moved, parallel, sums), sum_by(moved, degrees)
        communities = moved[communities]
        levels += 1
        progress(node_count - graph.node_count, node_count)
    if blocks_per_batch(finest[0]) > 1 and levels > 1:
        move_nodes(*finest, communities, schedule, parallel, sums)
        renumber(communities)
        return Partition(communities, modularity(finest[0], communities, parallel), levels)
    alone = np.arange(graph.node_count, dtype=np.uint32)
    return Partition(communities, modularity(graph, alone, parallel), levels)
