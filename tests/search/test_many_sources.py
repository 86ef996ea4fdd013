"""The many-source searches against scipy, in process, on graphs with every awkward feature."""

import itertools
import math

import numpy as np
import pyarrow as pa
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hdc_server.algorithms.framework.context import Context, Runtime
from hdc_server.algorithms.pathfinding import many_sources
from hdc_server.algorithms.pathfinding.many_sources.bit_parallel import BitParallelBfs
from hdc_server.algorithms.pathfinding.many_sources.planning import choose_batches
from hdc_server.algorithms.pathfinding.many_sources.task import Task
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import Direction, PropertyRef
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.limits import Limits
from hdc_server.formats import generators
from hdc_server.formats.generators import RandomGraph
from hdc_server.graphs.from_arrow import from_arrow
from hdc_server.graphs.view import GraphView


@pytest.fixture(scope="module")
def runtime():
    runtime = Runtime(3, Limits())
    yield runtime
    runtime.close()


@pytest.fixture
def context(runtime):
    return Context(runtime, Cancellation())


class Case:
    """A graph as we see it, and as scipy does: with the lightest of parallel arcs."""

    def __init__(self, graph, context, direction=Direction.OUT, weighted=True):
        edges = pa.table({"tail": graph.tails, "head": graph.heads, "w": graph.weights})
        self.view = GraphView.of(
            from_arrow(graph.node_count, edges),
            context.runtime.thread_pool,
            direction=direction,
            weights=[PropertyRef(None, "w")] * weighted,
        )
        self.node_count, self.arcs = graph.node_count, {}
        weights = graph.weights.tolist() if weighted else [1] * len(graph.tails)
        for tail, head, weight in zip(
            graph.tails.tolist(), graph.heads.tolist(), weights, strict=True
        ):
            ways = {Direction.OUT: [(tail, head)], Direction.IN: [(head, tail)]}
            for arc in ways.get(direction, [(tail, head), (head, tail)]):
                self.arcs[arc] = min(weight, self.arcs.get(arc, math.inf))
        ends = np.array([*self.arcs], np.int32).reshape(-1, 2).T.copy()
        shape = self.node_count, self.node_count
        self.matrix = csr_array((np.array([*self.arcs.values()], float), tuple(ends)), shape)

    def expected(self, sources, max_cost=math.inf):
        return dijkstra(self.matrix, indices=sources, limit=max_cost)


def awkward(seed):
    """Near neighbours joined one way or both, with loops, parallel edges, ties and zero weights.

    Every weight is a multiple of a power of two, so that no sum is rounded.
    """
    random = np.random.default_rng(seed)
    count = int(random.choice([1, 2, 7, 40, 300]))
    tails = random.integers(count, size=int(count * random.uniform(0, 3)))
    heads = (tails + random.choice([0, 1, 1, 1, 2, -1, 17, -17], len(tails))) % count
    weights = random.integers(seed % 2, random.choice([2, 4, 1000]), len(tails))
    back = random.random(len(tails)) < 0.6
    tails, heads = np.append(tails, heads[back]), np.append(heads, tails[back])
    scale = [1, 1, 0.125, 2**21][seed // 2 % 4]
    return RandomGraph(count, tails, heads, np.append(weights, weights[back]) * scale)


@pytest.fixture(params=range(40))
def case(request, context):
    seed = request.param
    return Case(awkward(seed), context, [*Direction][seed % 3], weighted=seed % 7 > 0)


def some_nodes(case, count, seed=0):
    return np.random.default_rng(seed).integers(case.node_count, size=count)


def check_matrices(case, context, sources):
    full = case.expected(sources)
    radius = float(np.median(full[full < math.inf]))
    for targets in (None, some_nodes(case, 3, 1), some_nodes(case, 50, 2), some_nodes(case, 0)):
        for max_cost in (math.inf, radius):
            expected = case.expected(sources, max_cost)[
                :, slice(None) if targets is None else targets
            ]
            call = case.view, sources, context
            options = {"targets": targets, "max_cost": max_cost}
            np.testing.assert_equal(many_sources.distance_matrix(*call, **options), expected)
            blocks = [block for _, block in many_sources.distance_blocks(*call, **options)]
            np.testing.assert_equal(np.vstack(blocks), expected)
            pairs = zip(*many_sources.reached_blocks(*call, **options), strict=True)
            is_finite = expected < math.inf
            cells = [*is_finite.nonzero(), expected[is_finite]]
            np.testing.assert_equal([np.concatenate(column) for column in pairs], cells)


def check_sums(case, context, sources):
    full = case.expected(sources)
    costs = np.where(full < math.inf, full, 0)
    inverses = np.divide(1, costs, out=np.zeros_like(costs), where=costs > 0)
    expected = (full < math.inf).sum(1), costs.sum(1), inverses.sum(1), costs.max(1)
    found = many_sources.distance_sums(case.view, sources, context)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def check_paths(case, context):
    sources, targets = some_nodes(case, 25, 3), some_nodes(case, 25, 4)
    for source, target, costs in zip(sources, targets, case.expected(sources), strict=True):
        route = many_sources.shortest_path(case.view, source, target, context)
        assert (route is None) == (costs[target] == math.inf)
        if route:
            nodes = route.nodes.tolist()
            assert (nodes[0], nodes[-1], len(set(nodes))) == (source, target, len(nodes))
            along = sum(case.arcs[arc] for arc in itertools.pairwise(nodes))
            assert along == route.cost == costs[target]


def test_plain_searches(case, context):
    check_matrices(case, context, some_nodes(case, 5))
    check_sums(case, context, some_nodes(case, 5))
    check_paths(case, context)


def test_prepared_searches(case, context):
    assert many_sources.prepare(case.view, context)
    for count in (2, 19):
        check_matrices(case, context, some_nodes(case, count))
        check_sums(case, context, some_nodes(case, count))
    check_paths(case, context)


@pytest.mark.parametrize("seed", range(8))
def test_bit_parallel_searches(context, seed):
    graph = generators.uniform(200, 300 + 100 * seed, seed=seed)
    case = Case(graph, context, [*Direction][seed % 3], weighted=False)
    sources = some_nodes(case, 600)
    assert isinstance(
        choose_batches(Task.of(case.view, context), sources.astype("u4")), BitParallelBfs
    )
    check_matrices(case, context, sources)
    check_sums(case, context, sources)


@pytest.mark.parametrize("max_cost", [math.inf, 3])
def test_forests(case, context, max_cost):
    sources = some_nodes(case, 4)
    expected = case.expected(sources, max_cost)
    forest = many_sources.shortest_path_forest(case.view, sources, context, max_cost=max_cost)
    np.testing.assert_equal(forest.nodes, np.flatnonzero(expected.min(0) < math.inf))
    np.testing.assert_equal(forest.costs, expected.min(0)[forest.nodes])
    np.testing.assert_equal(forest.origins, expected.argmin(0)[forest.nodes])
    parents = dict(zip(forest.nodes.tolist(), forest.predecessors.tolist(), strict=True))
    for node, cost, _, origin in zip(*forest, strict=True):
        unvisited = dict(parents)
        while (parent := unvisited.pop(node)) != many_sources.NO_NODE:
            node, cost = parent, cost - case.arcs[parent, node]
        assert (node, cost) == (sources[origin], 0)


def test_a_negative_weight_is_refused(context):
    case = Case(RandomGraph(2, np.array([0]), np.array([1]), np.array([-1])), context)
    with pytest.raises(InvalidArgumentError, match="has the negative weight -1"):
        many_sources.distance_matrix(case.view, np.array([0]), context)
