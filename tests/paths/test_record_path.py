"""Every shortest path from a source: sssp with `record_path`."""

import random

import pytest

import hdc_client
from tests.paths import graphs
from tests.paths.brute_force import Multigraph, Path, assert_same, shortest
from tests.paths.graphs import costed_paths


def record(client, source, **options):
    reply = client.sssp("h", source, record_path=True, edge_schema_property="w", **options)
    return costed_paths(reply)


@pytest.mark.parametrize("seed", range(8))
def test_ties_through_zero_weight_cycles_agree_with_brute_force(client, seed):
    rng = random.Random(seed)
    graph = Multigraph.random(rng, weights=(0, 0, 0, 1, 2), max_nodes=8, max_edges=16)
    graphs.load(client, graph)
    for source in graph.nodes:
        direction = rng.choice([None, "in", "out"])
        candidates = graph.paths([source], graph.nodes, (1, None), direction or "both", "acyclic")
        expected = shortest(candidates, graph.cost)
        found = record(client, source, direction=direction)
        assert sorted(found) == sorted((graph.cost(path), path) for path in expected)
        few = record(client, source, direction=direction, paths_per_node=2)
        assert_same([path for _, path in few], expected, per_pair=2)


def test_a_cycle_of_negative_and_positive_weights_that_sums_to_zero(client):
    graphs.load(client, graphs.of(("a", "b", 1), ("b", "c", -3), ("c", "b", 3), ("a", "c", -2)))
    found = record(client, "a", direction="out", impl_type="spfa")
    assert [(cost, "".join(path.nodes)) for cost, path in found] == [
        (1, "ab"), (1, "acb"), (-2, "abc"), (-2, "ac")
    ]  # fmt: skip


def test_long_ids_are_spread_over_more_batches(client):
    ids = [f"{number}:" + "é" * 60 for number in range(300)]
    graphs.load(client, graphs.of(*((ids[at], ids[at + 1], 1) for at in range(299))))
    batches = list(client.sssp_stream("h", ids[0], record_path=True))
    assert max(batch.nbytes for batch in batches) < 2 << 20
    paths = [path for batch in batches for path in batch["_ids"].to_pylist()]
    assert [path[::2] for path in paths] == [ids[:length] for length in range(2, 301)]


def test_the_enumeration_resumes_where_each_batch_ended(client):
    graphs.load(client, graphs.of(*graphs.diamonds(12)))
    found = costed_paths(client.pair_paths("h", "d0", "d12"))
    assert len(set(found)) == len(found) == 2**12


def test_a_zero_weight_pocket_is_not_searched_for_every_way_through(client):
    pocket = graphs.clique(["m", *graphs.numbered("p", 30)], 0)
    graphs.load(client, graphs.of(("a", "m", 1), ("m", "z", 1), *pocket))
    only = [(2, Path(("a", "m", "z"), (101, 102)))]
    assert record(client, "a", order="desc", limit=1) == only
    for depth in (None, 20):
        reply = client.pair_paths("h", "a", "z", edge_schema_property="w", max_depth=depth)
        assert costed_paths(reply) == only


def test_forty_diamonds(client):
    graphs.load(client, graphs.of(*graphs.diamonds(40)))
    found = record(client, "d0", order="desc", limit=5)
    assert [cost for cost, _ in set(found)] == [80] * 5
    with pytest.raises(hdc_client.LimitExceededError, match="stream them"):
        record(client, "d0")
    with client.sssp_stream("h", "d0", record_path=True, order="desc") as stream:
        assert len(next(iter(stream))) > 100
