"""`spfa` of v6, which also gives each node's predecessor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import Call
from hdc_server.algorithms.pathfinding.single_source.distances import Costs
from hdc_server.algorithms.pathfinding.single_source.search import NegativeCycleError, Search
from hdc_server.algorithms.pathfinding.sssp import Question
from hdc_server.algorithms.pathfinding.sssp_rows import COST, ID, Column, node_rows
from hdc_server.core.rows import Rows
from hdc_server.graph.projection import Projection
from hdc_server.kernels.pathfinding.single_source.arcs import Positions

_WHOLE_COST = Column(pa.int64(), lambda _projection, _nodes, costs: pa.array(costs, pa.int64()))
_EXACT_WHOLE_NUMBERS = 2**53


@dataclass(frozen=True)
class Spfa(Call):
    question: Question

    def rows(self, projection: Projection, run: Context, *, whole: bool) -> Rows:
        search = self.question.posed(projection, run)
        distances, parents = search.tree()

        def predecessors(projection: Projection, nodes: Positions, _: Costs) -> pa.Array:
            before = pa.array(parents[nodes], mask=nodes == search.source)
            return projection.require_ids("predecessor").take(before).cast(pa.string())

        columns = {
            "nodeId": ID,
            "distance": _cost_column(search, distances.costs),
            "predecessor": Column(pa.string(), predecessors),
        }
        return node_rows(projection, *distances.reached(), columns)

    def stats(self, projection: Projection, run: Context) -> Rows:
        search = self.question.posed(projection, run)
        try:
            costs = search.tree()[0].costs
        except NegativeCycleError:
            count, greatest = search.count_reachable(), pa.nulls(1, pa.int64())
        else:
            count, greatest = (
                len(costs),
                pa.array([costs.max()]).cast(_cost_column(search, costs).type),
            )
        table = {
            "nodeCount": [count],
            "maxDistance": greatest,
            "hasNegativeCycle": [greatest.null_count],
        }
        return Rows.of(pa.table(table))


def _cost_column(search: Search, costs: Costs) -> Column:
    """The manual's distances are integers. We keep to that as far as nothing is lost by it."""
    types = (search.projection.edge_values[column].type for column in search.columns)
    is_whole = all(map(pa.types.is_integer, types)) and np.abs(costs).max() < _EXACT_WHOLE_NUMBERS
    return _WHOLE_COST if is_whole else COST
