"""Inputs on which implementations of shortest paths are known to go wrong."""

import math
from decimal import Decimal

import pyarrow as pa
import pytest

from hdc_client import InvalidArgumentError, LimitExceededError

METHODS = ["beta", "delta_stepping", "dijkstra", "spfa"]
OUT = {"direction": "out", "edge_schema_property": "w"}
DIAMONDS = " ".join(
    f"n{i}>{side}{i}:1 {side}{i}>n{i + 1}:1" for i in range(40) for side in ("left", "right")
)


def costs(client, source="a", **options):
    """The costs, which every method must agree on. Without a delta, a small graph gets a heap."""
    options = {"delta": 2} | options
    first, *others = (
        client.sssp("h", source, impl_type=method, **OUT, **options).rows() for method in METHODS
    )
    assert others == [first] * len(others)
    return dict(first)


def paths_to(client, target):
    first, *others = (
        client.sssp("h", "a", impl_type=method, record_path=True, delta=2, **OUT).rows()
        for method in METHODS
    )
    assert others == [first] * len(others)
    return [(cost, " ".join(path)) for cost, path in first if path[-1] == target]


@pytest.mark.parametrize("delta", [5e-324, 1e-9, 1e300])
def test_an_extreme_delta(project, delta):
    assert costs(project("a>b:1e9 b>c:1"), delta=delta)["c"] == 1_000_000_001


def test_a_cost_just_under_its_bucket(project):
    assert costs(project("a>b:1.7 b>c:1"), delta=0.1)["c"] == 2.7


def test_costs_past_32_bits(project):
    client = project("a>b:1500000000 b>c:1500000000 c>d:1500000000", pa.int32())
    assert costs(client)["d"] == 4_500_000_000


def test_a_cost_of_exactly_the_largest_32_bit_number(project):
    client = project("a>b:2147483647 b>c:2147483647 c>d:1 d>e:0", pa.int64())
    assert costs(client)["e"] == 2**32 - 1


def test_a_null_weight_leaves_its_edge_out(project):
    assert costs(project("a>b:2 b>c:null a>c:9"))["c"] == 9


def test_only_null_weights(project):
    assert costs(project("a>b:null")) == {}


def test_the_lighter_of_parallel_edges(project):
    assert paths_to(project("a>b:7 a>b:3"), "b") == [(3, "a 102 b")]


def test_a_cycle_of_no_weight_is_not_walked(project):
    assert sorted(paths_to(project("a>b:2 b>c:0 c>b:0 b>d:3 c>d:3"), "d")) == [
        (5, "a 101 b 102 c 105 d"),
        (5, "a 101 b 104 d"),
    ]


def test_a_cycle_of_no_weight_through_the_source(project):
    assert paths_to(project("a>b:0 b>a:0 b>c:7"), "c") == [(7, "a 101 b 103 c")]


def test_a_few_of_very_many_paths(project):
    rows = project(DIAMONDS).sssp("h", "n0", record_path=True, order="desc", limit=5, **OUT).rows()
    assert [cost for cost, _ in rows] == [80] * 5
    assert len({tuple(path) for _, path in rows}) == 5


def test_all_of_very_many_paths_are_refused_with_advice(project):
    client = project(DIAMONDS)
    with pytest.raises(LimitExceededError, match="paths_per_node"):
        client.sssp("h", "n0", record_path=True, **OUT)
    assert len(client.sssp("h", "n0", record_path=True, paths_per_node=1, **OUT).rows()) == 120


@pytest.mark.parametrize("order", ["asc", "desc"])
@pytest.mark.parametrize("record_path", [0, 1])
def test_the_largest_counts_are_the_same_as_none(project, order, record_path):
    client = project("a>b:1 b>c:1 a>c:2")
    options = {"order": order, "record_path": record_path, **OUT}
    counts = dict.fromkeys(["limit", "paths_per_node"][: 1 + record_path], 2**63 - 1)
    everything = client.sssp("h", "a", **options).rows()
    assert len(everything) == 2 + record_path
    assert client.sssp("h", "a", **options, **counts).rows() == everything


def test_decimal_weights_are_the_nearest_doubles(project):
    client = project([("a", "b", Decimal("0.3")), ("a", "c", Decimal("4.35"))], pa.decimal128(9, 4))
    assert costs(client) == {"b": 0.3, "c": 4.35}


@pytest.mark.parametrize(("weight", "word"), [(math.nan, "NaN"), (-math.inf, "infinite")])
def test_a_weight_that_is_no_number_names_its_edge(project, weight, word):
    client = project([("a", "b", None), ("b", "c", weight)])
    with pytest.raises(InvalidArgumentError, match=rf"edge 102 \('b' -> 'c'\) is {word}"):
        client.sssp("h", "a", **OUT)


@pytest.mark.parametrize("method", METHODS)
def test_a_cost_that_overflows_is_an_error(project, method):
    client = project("a>b:1e308 b>c:1e308")
    assert client.sssp("h", "b", impl_type=method, delta=2, **OUT).rows() == [("c", 1e308)]
    with pytest.raises(InvalidArgumentError, match="node 'c' overflows"):
        client.sssp("h", "a", impl_type=method, delta=2, **OUT)


@pytest.mark.parametrize("method", ["beta", "delta_stepping", "dijkstra"])
def test_a_negative_weight_names_its_edge_and_spfa(project, method):
    with pytest.raises(InvalidArgumentError, match=r"edge 102 \('b' -> 'c'\).* -1.5.*spfa"):
        project("a>b:2 b>c:-1.5").sssp("h", "a", impl_type=method, **OUT)


@pytest.mark.parametrize("edges", ["a>b:1 b>c:1 c>b:-2", "a>b:1 b>b:-1e-9", "a>b:1 b>a:-2"])
def test_a_negative_cycle_that_is_reached(project, edges):
    with pytest.raises(InvalidArgumentError, match="negative cycle"):
        project(edges).sssp("h", "a", impl_type="spfa", **OUT)


def test_a_negative_cycle_that_is_not_reached(project):
    client = project("a>b:-1 c>d:1 d>c:-2 c>a:1")
    assert client.sssp("h", "a", impl_type="spfa", **OUT).rows() == [("b", -1)]


def test_a_negative_edge_followed_both_ways_is_a_cycle(project):
    with pytest.raises(InvalidArgumentError, match="give a direction"):
        project("a>b:-1").sssp("h", "a", impl_type="spfa", edge_schema_property="w")


def test_rounding_does_not_make_a_cycle_negative(project):
    assert 0.1 + 0.7 - 0.7 < 0.1
    rows = project("a>b:0.1 b>c:0.7 c>b:-0.7").sssp("h", "a", impl_type="spfa", **OUT).rows()
    assert rows == [("b", 0.1), ("c", 0.1 + 0.7)]


def test_a_gain_that_rounding_swallows_loses_no_node(project):
    client = project("a>b:3 a>x:1 x>y:0.5 y>b:0.5 b>c:1e20 c>d:1e20 d>e:1e20")
    assert costs(client)["e"] == 3e20
