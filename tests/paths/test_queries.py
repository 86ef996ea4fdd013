"""`ab()` and GQL's quantified edges, against brute force."""

import json
import random
from decimal import Decimal

import pyarrow as pa
import pytest

from tests.paths import graphs
from tests.paths.brute_force import Edge, Multigraph, assert_same, by_pair, hops, shortest
from tests.paths.graphs import query_paths

ARROWS = {"both": "-[]-", "out": "-[]->", "in": "<-[]-"}
SIDES = {"both": "", "out": ".direction(right)", "in": ".direction(left)"}


def some_nodes(rng, graph):
    return rng.sample(graph.nodes, rng.choice([1, 2, len(graph.nodes), len(graph.nodes)]))


def ab(sources, targets, methods):
    source, target = (f"{{_id in {json.dumps(ids)}}}" for ids in (sources, targets))
    return f"ab().src({source}).dest({target}){methods} as p return p"


def random_filters(rng, graph):
    """Some methods of `ab()`, and a test of whether a path passes them."""
    avoided = rng.choice(graph.nodes)
    filters = {
        f'.node_filter({{_id != "{avoided}"}})': lambda path: avoided not in path.nodes[1:-1],
        ".edge_filter({w < 3})": lambda path: all(
            graph.edge(uuid).weight in (0, 1, 2) for uuid in path.edges
        ),
        ".path_ascend(@default.r)": lambda path: graph.is_monotonic(path, 1),
        ".path_descend(@default.r)": lambda path: graph.is_monotonic(path, -1),
    }
    chosen = rng.sample(list(filters), rng.choice([0, 0, 1, 1, 2]))
    return "".join(chosen), lambda path: all(filters[method](path) for method in chosen)


@pytest.fixture(params=range(4))
def rng(request):
    return random.Random(request.param)


@pytest.fixture
def graph(client, rng):
    made = Multigraph.random(rng, min_nodes=rng.choice([4, 10]))
    graphs.load(client, made)
    return made


def test_ab_lists_paths(client, rng, graph):
    for _ in range(10):
        sources, targets = some_nodes(rng, graph), some_nodes(rng, graph)
        min_hops, direction = rng.randint(1, 3), rng.choice(list(SIDES))
        max_hops, limit = min_hops + rng.randint(0, 3), rng.choice([None, None, 2])
        mode, circles = rng.choice([("trail", ""), ("simple", ".no_circle()")])
        filters, passes = random_filters(rng, graph)
        depth = f".depth({min_hops}:{max_hops})"
        methods = f"{depth}{SIDES[direction]}{circles}{filters}.limit({limit or -1})"
        expected = filter(
            passes, graph.paths(sources, targets, (min_hops, max_hops), direction, mode)
        )
        assert_same(query_paths(client, ab(sources, targets, methods)), list(expected), limit)


def test_ab_finds_shortest_and_cheapest_paths(client, rng, graph):
    for _ in range(12):
        sources, targets = some_nodes(rng, graph), some_nodes(rng, graph)
        max_hops, direction = rng.choice([1, 2, 3, 9]), rng.choice(list(SIDES))
        weight, length = rng.choice([("", hops), ("@default.w", graph.cost)])
        filters, passes = random_filters(rng, graph)
        methods = f".depth({max_hops}).shortest({weight}){SIDES[direction]}{filters}"
        candidates = filter(
            passes, graph.paths(sources, targets, (1, max_hops), direction, "simple")
        )
        assert_same(
            query_paths(client, ab(sources, targets, methods)), shortest(candidates, length)
        )


@pytest.mark.parametrize("weights", [(0.1, 0.2, 0.3), (0.3, 0.2, 0.1)])
def test_a_monotonic_path_that_is_dearer_by_one_rounding_is_no_tie(client, weights):
    """0.1 + 0.2 + 0.3 is above 0.3 + 0.2 + 0.1, whichever the search meets first."""
    edges = [
        Edge(route[rank], route[rank + 1], weight, rank)
        for route, along in (("abcz", weights), ("axyz", weights[::-1]))
        for rank, weight in enumerate(along)
    ]
    graph = Multigraph(list("abcxyz"), edges)
    graphs.load(client, graph)
    methods = ".depth(3).shortest(@default.w).path_ascend(@default.r)"
    found = query_paths(client, ab(["a"], ["z"], methods))
    assert [graph.cost(path) for path in found] == [0.6]


@pytest.mark.parametrize(
    ("first", "step", "kind"),
    [
        (1_700_000_000_000_000_000, 1, pa.int64()),
        (2**64 - 9, 1, pa.uint64()),
        (Decimal(1), Decimal("1e-20"), pa.decimal128(30, 20)),
    ],
)
def test_monotonic_values_that_doubles_cannot_tell_apart(client, first, step, kind):
    values = pa.array([first, first + step, first + step, None], kind)
    client.load(edges=pa.table({"_from": list("abcc"), "_to": list("bcde"), "t": values}))

    def found(source, method):
        text = ab([source], list("abcde"), f".depth(:3).{method}(@default.t)")
        return sorted("".join(path.nodes) for path in query_paths(client, text))

    assert found("a", "path_ascend") == ["ab", "abc"]
    assert found("c", "path_descend") == ["cb", "cba", "cd"]


def match(prefix, sources, targets, direction, min_hops, max_hops):
    pattern = f"(a){ARROWS[direction]}{{{min_hops},{max_hops or ''}}}(b)"
    where = f"a._id IN {json.dumps(sources)} AND b._id IN {json.dumps(targets)}"
    return f"MATCH p = {prefix} {pattern} WHERE {where} RETURN p"


def test_gql_selectors(client, rng, graph):
    selectors = [
        ("ALL SHORTEST", 1, None),
        ("ANY SHORTEST", 1, 1),
        ("SHORTEST 3", 3, 3),
        ("SHORTEST 2 GROUP", 2, None),
    ]
    for selector, groups, per_pair in selectors * 3:
        sources, targets = some_nodes(rng, graph), some_nodes(rng, graph)
        min_hops, direction = rng.choice([0, 1, 1, 3]), rng.choice(list(ARROWS))
        max_hops = 5 if direction == "both" else None
        found = query_paths(
            client, match(selector, sources, targets, direction, min_hops, max_hops)
        )
        expected = shortest(
            graph.paths(sources, targets, (min_hops, max_hops), direction), hops, groups
        )
        assert_same(found, expected, per_pair)
        for ends, paths in by_pair(found).items():
            assert sorted(map(hops, paths)) == sorted(map(hops, by_pair(expected)[ends]))[:per_pair]


def test_gql_path_modes(client, rng, graph):
    for mode in ("walk", "trail", "simple", "acyclic"):
        sources, targets = some_nodes(rng, graph), some_nodes(rng, graph)
        min_hops, direction = rng.randint(0, 2), rng.choice(list(ARROWS))
        found = query_paths(client, match(mode.upper(), sources, targets, direction, min_hops, 3))
        assert_same(found, graph.paths(sources, targets, (min_hops, 3), direction, mode))


def test_a_graph_loaded_in_one_direction_is_followed_only_that_way(client):
    graphs.load(client, graphs.of(("a", "b", 1)), direction="out")

    def count(source, target, side):
        text = ab([source], [target], f".depth(1){side}")
        return len(query_paths(client, f"exec{{ {text} }} on h"))

    assert [count("a", "b", side) for side in SIDES.values()] == [1, 1, 0]
    assert [count("b", "a", side) for side in SIDES.values()] == [0, 0, 0]
