"""The many-source searches against scipy, in process, on graphs with every awkward feature."""

import itertools
import math
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pyarrow as pa
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hdc_server.algorithms.framework.context import Context, Runtime
from hdc_server.algorithms.pathfinding import many_sources
from hdc_server.algorithms.pathfinding.hierarchy import hierarchy as hierarchy_module
from hdc_server.algorithms.pathfinding.hierarchy.preparation import known_hierarchy
from hdc_server.algorithms.pathfinding.many_sources import bit_parallel
from hdc_server.algorithms.pathfinding.many_sources.planning import choose_batches
from hdc_server.algorithms.pathfinding.many_sources.task import Task
from hdc_server.algorithms.pathfinding.single_source import profile
from hdc_server.algorithms.pathfinding.single_source.search import Method, Search
from hdc_server.algorithms.pathfinding.single_source.serial import workspaces
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import Direction, PropertyRef
from hdc_server.core.errors import CancelledError, InvalidArgumentError, LimitExceededError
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


@pytest.fixture(params=range(24))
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


@pytest.mark.parametrize("seed", range(3))
def test_bit_parallel_searches(context, seed):
    graph = generators.uniform(200, 300 + 100 * seed, seed=seed)
    case = Case(graph, context, [*Direction][seed % 3], weighted=False)
    sources = some_nodes(case, 600)
    batches = choose_batches(Task.of(case.view, context), sources.astype("u4"))
    assert isinstance(batches, bit_parallel.BitParallelBfs)
    check_matrices(case, context, sources)
    check_sums(case, context, sources)


def test_a_long_chain_does_not_hold_up_bit_parallel_searches(context, monkeypatch):
    """Only the first source is at the start of the chain, and the sample leaves that one out."""
    core, chain = generators.uniform(300, 1500), np.arange(300, 1300)
    tails, heads = np.r_[core.tails, chain], np.r_[core.heads, 0, chain[:-1]]
    case = Case(RandomGraph(1300, tails, heads, np.ones(len(tails))), context, weighted=False)
    sources = np.r_[chain[-1], :299]
    monkeypatch.setattr(bit_parallel, "next_level", levels := Mock(wraps=bit_parallel.next_level))
    found = many_sources.distance_matrix(case.view, sources, context)
    np.testing.assert_equal(found, case.expected(sources))
    check_sums(case, context, sources)
    assert 0 < levels.call_count < len(chain)


def test_bit_parallel_searches_stop_at_their_targets(context, monkeypatch):
    """A star with every leaf a source and a target, and a chain that leads away from it."""
    leaves, chain = np.arange(1, 301), np.arange(301, 400)
    tails, heads = np.r_[0 * leaves, 0, chain[:-1]], np.r_[leaves, chain]
    graph = RandomGraph(400, tails, heads, np.ones(len(tails)))
    case = Case(graph, context, Direction.BOTH, weighted=False)
    monkeypatch.setattr(bit_parallel, "next_level", levels := Mock(wraps=bit_parallel.next_level))
    found = many_sources.distance_matrix(case.view, leaves, context, targets=leaves)
    np.testing.assert_equal(found, 2 - 2 * np.eye(len(leaves)))
    assert levels.call_count == 3 * context.runtime.thread_pool.threads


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


def streets(weights=lambda whole: whole):
    """A grid whose streets go both ways, but for one in ten."""
    grid = generators.grid(60, 60, 0.3, max_weight=99)
    back = np.arange(len(grid.tails)) % 10 > 0
    ends = np.append(grid.tails, grid.heads[back]), np.append(grid.heads, grid.tails[back])
    return RandomGraph(grid.node_count, *ends, weights(np.append(grid.weights, grid.weights[back])))


def test_a_hierarchy_is_built_only_by_a_call_that_repays_it(context):
    case = Case(streets(), context)
    sources, targets = some_nodes(case, 2000), some_nodes(case, 1500, 1)
    many_sources.distance_matrix(case.view, sources[:100], context)
    many_sources.distance_matrix(case.view, sources, context, max_cost=100)
    assert known_hierarchy(case.view) is None
    held = case.view.projection.nbytes
    found = many_sources.distance_matrix(case.view, sources, context, targets=targets)
    assert case.view.projection.nbytes >= held + known_hierarchy(case.view).nbytes
    np.testing.assert_equal(found[::20], case.expected(sources[::20])[:, targets])


@pytest.mark.parametrize("weights", [lambda w: w, lambda w: w / 7, lambda w: w << 24])
def test_sssp_gives_the_same_doubles_once_prepared(context, weights, monkeypatch):
    """Only whole weights may be swept, and not by delta_stepping. The last outgrow 32 bits."""
    case = Case(streets(weights), context)
    assert many_sources.prepare(case.view, context)
    hierarchy, sources = known_hierarchy(case.view), some_nodes(case, 9)
    expected = case.expected(sources)
    found = many_sources.distance_matrix(case.view, sources, context)
    np.testing.assert_allclose(found, expected, rtol=1e-13)
    monkeypatch.setattr(hierarchy, "fill_rows", sweeps := Mock(wraps=hierarchy.fill_rows))
    for method in Method:
        distances = Search(case.view, int(sources[0]), context).distances(method)
        np.testing.assert_equal(distances.by_position(), expected[0])
    assert sweeps.call_count == (case.matrix.data % 1 == 0).all()


def test_threads_share_a_sweep_and_build_the_same_hierarchy(context, monkeypatch):
    monkeypatch.setattr(hierarchy_module, "_MIN_NODES_TO_SHARE", 50)
    monkeypatch.setattr(hierarchy_module, "_NODES_PER_THREAD", 50)
    alone = Context(Runtime(1, Limits()), Cancellation())
    cases = Case(streets(), context), Case(streets(), alone)
    assert all(map(many_sources.prepare, [case.view for case in cases], [context, alone]))
    np.testing.assert_equal(*(known_hierarchy(case.view).halves for case in cases))
    for count in (1, 7):
        sources = some_nodes(cases[0], count)
        found = many_sources.distance_matrix(cases[0].view, sources, context)
        np.testing.assert_equal(found, cases[0].expected(sources))


@pytest.mark.parametrize("weighted", [True, False])
def test_a_small_world_has_no_hierarchy(context, weighted, monkeypatch):
    monkeypatch.setattr(profile, "_MIN_ARCS_TO_SKIP", 0)
    case = Case(generators.kronecker(11, max_weight=9), context, Direction.BOTH, weighted)
    assert not many_sources.prepare(case.view, context)
    check_matrices(case, context, some_nodes(case, 2))
    check_sums(case, context, some_nodes(case, 17))
    check_paths(case, context)


def test_contraction_gives_up_as_the_graph_grows_dense(context):
    case = Case(generators.uniform(4000, 10_000, max_weight=99), context, Direction.BOTH)
    steps = []
    watched = replace(context, progress=lambda done, _total: steps.append(done))
    assert not many_sources.prepare(case.view, watched)
    assert 0 < steps[-1] < case.node_count
    steps.clear()
    assert not many_sources.prepare(case.view, watched)
    assert steps == []


def test_a_cancelled_preparation_leaves_nothing(context):
    case, cancellation = Case(streets(), context), Cancellation()
    doomed = Context(context.runtime, cancellation, lambda *_: cancellation.cancel())
    with pytest.raises(CancelledError):
        many_sources.prepare(case.view, doomed)
    assert known_hierarchy(case.view) is None
    assert many_sources.prepare(case.view, context)
    check_paths(case, context)


def test_a_hierarchy_counts_against_the_memory_budget():
    context = Context(Runtime(1, Limits(memory_bytes=1 << 20)), Cancellation())
    case = Case(streets(), context)
    with pytest.raises(LimitExceededError, match=r"preparing .* \(--max-memory-bytes\)"):
        many_sources.prepare(case.view, context)
    sums = many_sources.distance_sums(case.view, some_nodes(case, 1500), context)
    assert known_hierarchy(case.view) is None
    assert sums.reached[0] == (case.expected(some_nodes(case, 1)) < math.inf).sum()


def test_near_far_ends_on_a_heap_when_its_width_is_hopeless(context, monkeypatch):
    monkeypatch.setattr(profile.ProfiledCsr, "typical_weight", 0.0)
    case = Case(generators.uniform(5000, 20_000, max_weight=10**6), context)
    check_matrices(case, context, some_nodes(case, 2))
    check_paths(case, context)
    with workspaces(case.view).lend() as space:
        assert space.heap.keys.any()
