"""Closeness, harmonic centrality, eccentricity and betweenness, against networkx and igraph."""

import itertools
import math

import igraph
import networkx as nx
import numpy as np
import pytest

import hdc_server
from hdc_client import InvalidArgumentError, UnsupportedError
from hdc_server.formats import generators
from tests.algorithms.graphs import as_followed, messy

SEEDS = range(2)
VIEWS = list(itertools.product(["out", "in", "both"], [None, "w"]))


def column(result, name="score"):
    return pytest.approx(result.to_arrow()[name].to_pylist())


def embedded(tails, heads, weights, **options):
    edges = {"from": np.array(tails), "to": np.array(heads), "weight": np.array(weights)}
    return hdc_server.graph(edges, **options)


def distances(graph):
    """From each node to the others that it reaches."""
    found = dict(nx.all_pairs_dijkstra_path_length(graph))
    return {u: {v: cost for v, cost in found[u].items() if v != u} for u in graph}


@pytest.mark.parametrize("seed", SEEDS)
def test_closeness_and_harmonic_agree_with_networkx(load, seed):
    nodes, edges = messy(seed)
    client = load(edges, nodes)
    for direction, weight in VIEWS:
        towards = as_followed(nodes, edges, direction, weight).reverse()  # As networkx measures.
        options = {"direction": direction, "weight": weight}
        for normalised in (False, True):
            scores = nx.closeness_centrality(towards, distance="weight", wf_improved=normalised)
            found = client.run("closeness", normalized=normalised, **options)
            assert column(found) == [scores[node] for node in nodes]
        sums = nx.harmonic_centrality(towards, distance="weight")
        expected = [sums[node] / (len(nodes) - 1) for node in nodes]
        assert column(client.run("harmonic", **options)) == expected
    some = client.run("harmonic", ids=[nodes[2], nodes[0], nodes[2]], **options)
    assert column(some) == [expected[0], expected[2]]
    assert sorted(some.to_arrow()["rank"].to_pylist()) == [1, 2]
    v5 = client.run("harmonic_centrality", "h", edge_schema_property="w", impl_type="spfa")
    assert column(v5, "harmonic_centrality") == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_eccentricity_agrees_with_networkx(load, seed):
    nodes, edges = messy(seed)
    client = load(edges, nodes)
    for direction, weight in VIEWS:
        graph = as_followed(nodes, edges, direction, weight)
        farthest = {u: max(row.values()) for u, row in distances(graph).items() if row}
        components = sorted(
            nx.weakly_connected_components(graph), key=lambda each: min(map(nodes.index, each))
        )
        rows = {}
        for number, members in enumerate(components):
            radius = min((farthest[u] for u in members if u in farthest), default=None)
            for u in members:
                far = farthest.get(u, 0)
                rows[u] = u, far, 1 / far if far else 0, u in farthest and far == radius, number
        options = {"direction": direction, "weight": weight}
        assert client.run("eccentricity", **options).rows() == [rows[u] for u in nodes]
        assert client.run("eccentricity", ids=[nodes[1]], **options).rows() == [rows[nodes[1]]]
        extremes = min(farthest.values()), max(farthest.values())
        centres = sum(row[3] for row in rows.values())
        stats = client.run("eccentricity", mode="stats", **options).rows()
        assert stats == [(len(nodes), *extremes, centres, len(components))]
    v5 = client.run("graph_centrality", "h", edge_schema_property="w")
    assert column(v5, "graph_centrality") == [rows[u][2] for u in nodes]


def ordered_pair_betweenness(nodes, edges, direction, weight, **options):
    """igraph counts parallel edges as distinct paths, which networkx does not."""
    arcs = as_followed(nodes, edges, direction, weight).edges(data="weight")
    graph = igraph.Graph(len(nodes), [(nodes.index(u), nodes.index(v)) for u, v, _ in arcs], True)
    return np.array(graph.betweenness(weights=weight and [w for *_, w in arcs], **options))


@pytest.mark.parametrize("seed", SEEDS)
def test_betweenness_agrees_with_igraph(load, seed):
    nodes, edges = messy(seed)
    edges = [(tail, head, 0.5 if weight == 0 else weight) for tail, head, weight in edges]
    client, pairs = load(edges, nodes), (len(nodes) - 1) * (len(nodes) - 2)
    for direction, weight in VIEWS:
        expected = ordered_pair_betweenness(nodes, edges, direction, weight)
        assert column(client.run("betweenness", direction=direction, weight=weight)) == expected
    assert column(client.run("betweenness", weight="w", normalized=True)) == expected / pairs
    for hops in (1, 2, 3, None):
        expected = ordered_pair_betweenness(nodes, edges, "both", None, cutoff=hops)
        v5 = client.run("betweenness_centrality", "h", max_path_length=hops)
        assert column(v5, "betweenness_centrality") == 2 * expected / pairs
    v4 = client.run("betweenness_centrality", dialect="v4")
    assert column(v4, "centrality") == expected / pairs


@pytest.mark.parametrize("direction", ["out", "both"])
def test_pruning_arcs_loses_no_shortest_path(direction):
    made = generators.uniform(150, 3000, seed=2, max_weight=12)
    edges = list(zip(made.tails.tolist(), made.heads.tolist(), made.weights.tolist(), strict=True))
    found = embedded(*zip(*edges, strict=True)).run("betweenness", direction=direction)
    assert column(found) == ordered_pair_betweenness(range(150), edges, direction, "w")


def test_betweenness_takes_weights_of_zero_unless_they_form_a_cycle(load):
    client = load("a>b:0 b>b:0 b>c:0 a>c:0 c>d:1")
    assert column(client.run("betweenness", direction="out", weight="w")) == [0, 1, 2, 0]
    with pytest.raises(InvalidArgumentError, match="from node 'a' reach a cycle that costs"):
        client.run("betweenness", weight="w")
    with pytest.raises(UnsupportedError, match="max_path_length with edge_schema_property"):
        client.run("betweenness_centrality", "h", edge_schema_property="w", max_path_length=2)


@pytest.mark.parametrize("weight", [None, "weight"])
def test_more_paths_than_a_double_can_count_are_an_error(weight):
    tails = np.arange(1100).repeat(2)
    with pytest.raises(InvalidArgumentError, match="more shortest paths"):
        embedded(tails, tails + 1, np.ones(len(tails))).run("betweenness", weight=weight)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["closeness", "harmonic", "eccentricity", "betweenness", "apsp"])
def test_extreme_weights_give_errors_and_not_infinities(name):
    with pytest.raises(InvalidArgumentError, match="may overflow"):
        embedded([0, 1], [1, 2], [1e308, 1e308]).run(name)
    with pytest.raises(InvalidArgumentError, match="negative weight"):
        embedded([0, 1], [1, 2], [1, -1]).run(name)
    if name not in ("betweenness", "apsp"):
        with pytest.raises(InvalidArgumentError, match="overflows"):
            embedded([0], [1], [5e-324]).run(name)


@pytest.mark.parametrize(
    "name",
    ["closeness_centrality", "harmonic_centrality", "graph_centrality", "betweenness_centrality"],
)
def test_a_sample_estimates_the_scores(name):
    made = generators.uniform(400, 2400, seed=1)
    graph = embedded(made.tails, made.heads, made.weights, weight=None)
    options = {} if name == "betweenness_centrality" else {"direction": "in"}

    def scores(**more):
        return graph.run(name, **options, **more).to_arrow()[name].to_numpy()

    exact, estimate = scores(), scores(sample_size=300)
    assert 0 < np.abs(estimate - exact).mean() < 0.12 * exact.mean()
    np.testing.assert_equal(scores(sample_size=300), estimate)
    np.testing.assert_equal(scores(sample_size=400), exact)
    np.testing.assert_equal(scores(sample_size=-1), scores(sample_size=math.ceil(math.log10(400))))
    for size, problem in ((401, "has only 400 nodes"), (0, "from 1 to n")):
        with pytest.raises(InvalidArgumentError, match=problem):
            scores(sample_size=size)
