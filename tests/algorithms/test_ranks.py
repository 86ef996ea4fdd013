"""The ranks other than PageRank, against networkx and dense algebra."""

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from hdc_client import InvalidArgumentError, NotFoundError
from tests.algorithms.graphs import messy

SEEDS = range(3)
SIX_ROUNDS = {"maxIterations": 6, "tolerance": 0}


def multigraph(nodes, edges, weight=None):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(nodes)
    graph.add_weighted_edges_from([e for e in edges if not weight or e[2] is not None], "w")
    return graph


def adjacency(nodes, edges, weight=None):
    return nx.to_numpy_array(multigraph(nodes, edges, weight), nodes, weight=weight)


def unit(vector):
    return vector / (np.linalg.norm(vector) or 1)


def column(result, name="score"):
    return pytest.approx(result.to_arrow()[name].to_pylist())


@pytest.mark.parametrize("seed", SEEDS)
def test_degree_agrees_with_networkx(load, seed):
    nodes, edges = messy(seed)
    client, counted = load(edges, nodes), multigraph(nodes, edges)
    weighed = multigraph(nodes, edges, "w")
    views = {"both": weighed.degree, "in": weighed.in_degree, "out": weighed.out_degree}
    for direction, view in views.items():
        degrees = dict(view(weight="w"))
        top = max(degrees.values())
        rows = client.run("degree", weight="w", direction=direction, normalized=True).rows()
        assert rows == [
            (node, d, d / top, counted.in_degree(node), counted.out_degree(node), {"w": d})
            for node, d in degrees.items()
        ]
    by_count = client.run("degree", normalized=True, scoreBase="count")
    assert column(by_count) == list(nx.degree_centrality(counted).values())


def test_degree_by_each_of_several_weights(client):
    client.load(pa.table({"_from": ["a", "a"], "_to": ["b", "a"], "x": [1, 4], "y": [-2.5, None]}))
    call = "CALL algo.degree({weight: ['x', 'y']}) YIELD degree, weightScores"
    rows = client.query(f"{call} RETURN degree, weightScores.y", dialect="v6").rows()
    assert rows == [(6.5, -2.5), (-1.5, -2.5)]


@pytest.mark.parametrize("seed", SEEDS)
def test_eigenvector_and_katz_of_v5_agree_with_networkx(load, seed):
    nodes, edges = messy(seed)
    client, matrix = load(edges, nodes), adjacency(nodes, edges, "w")
    options = {"edge_weight_property": "w", "tolerance": 1e-4, "max_loop_num": 10_000}
    for direction, pulled in {"in": matrix, "out": matrix.T, None: matrix + matrix.T}.items():
        graph = nx.from_numpy_array(pulled, create_using=nx.DiGraph)
        theirs = nx.eigenvector_centrality(graph, 10_000, 1e-4, weight="weight")
        ours = client.run("eigenvector_centrality", "h", direction=direction, **options)
        assert column(ours, "eigenvector_centrality") == list(theirs.values())
        start = dict.fromkeys(graph, 1 / len(nodes))
        theirs = nx.katz_centrality(graph, 0.02, 3, tol=1e-4, nstart=start, weight="weight")
        ours = client.run(
            "katz_centrality", "h", direction=direction, alpha=0.02, beta=3, **options
        )
        assert column(ours, "katz_centrality") == list(theirs.values())


@pytest.mark.parametrize("seed", SEEDS)
def test_v6_takes_each_neighbour_once_if_it_has_no_weight_or_direction(load, seed):
    nodes, edges = messy(seed)
    client, counts, weights = load(edges, nodes), *(adjacency(nodes, edges, w) for w in (None, "w"))
    for options, matrix in [
        ({"direction": "both"}, counts + counts.T > 0),
        ({"direction": "both", "weight": "w"}, weights + weights.T),
        ({"direction": "in"}, counts.T),
    ]:
        eigenvector, katz = np.ones(len(nodes)), np.zeros(len(nodes))
        for _ in range(6):
            eigenvector, katz = unit(matrix @ eigenvector), 0.1 * matrix @ katz + 1
        assert column(client.run("eigenvector", **options, **SIX_ROUNDS)) == list(eigenvector)
        assert column(client.run("katz", **options, **SIX_ROUNDS)) == list(unit(katz))


@pytest.mark.parametrize("seed", SEEDS)
def test_hits_and_sybilrank(load, seed):
    nodes, edges = messy(seed)
    client, matrix = load(edges, nodes), adjacency(nodes, edges)
    links, hubs = matrix - np.diag(matrix.diagonal()), np.ones(len(nodes))
    for _ in range(6):
        authorities = unit(links.T @ hubs)
        hubs = unit(links @ authorities)
    ours = client.run("hits", **SIX_ROUNDS)
    assert (column(ours, "authScore"), column(ours, "hubScore")) == (list(authorities), list(hubs))

    degrees, seeds = (matrix + matrix.T).sum(0), np.isin(nodes, [*nodes[:2], nodes[-1]])
    walk = np.linalg.matrix_power((matrix + matrix.T) / np.maximum(degrees, 1), 3)
    ours = client.run("sybilrank", trustedNodes=f"n0, n1,n1,{nodes[-1]}", iterations=3)
    assert column(ours, "trust") == list(walk @ (seeds * degrees) / (seeds @ degrees))
    ours = client.run("sybil_rank", "h", total_trust=6, trust_seeds=[1, 2, len(nodes)], loop_num=3)
    assert column(ours, "sybil_rank") == sorted(walk @ seeds * 2)


def test_ranks_and_stats_are_among_the_chosen_nodes(load):
    client = load("a>b a>c b>c a>d b>d c>d")
    rows = client.run("katz", ids=["c", "a", "c"], order="asc").rows()
    assert [(node, rank) for node, _, rank in rows] == [("a", 2), ("c", 1)]
    assert client.run("degree", mode="stats", direction="in", ids=["c", "b"]).rows() == [
        (2, 1, 2, 1.5)
    ]


def test_katz_tends_to_the_eigenvector_if_it_diverges(load):
    client, options = load("a>b b>c c>a c>d"), {"direction": "both", "maxIterations": 2000}
    limit = client.run("eigenvector", tolerance=1e-12, **options).to_arrow()["score"]
    assert column(client.run("katz", alpha=50, **options)) == limit.to_pylist()


@pytest.mark.parametrize(
    ("name", "parameters", "error", "message"),
    [
        ("degree", {"weight": "w"}, InvalidArgumentError, "overflows"),
        ("katz", {"weight": "w", "alpha": 10}, InvalidArgumentError, "overflows"),
        ("textrank", {"weight": "w"}, InvalidArgumentError, "overflows"),
        ("text_rank", {}, InvalidArgumentError, "needs 'edge_schema_property'"),
        ("sybilrank", {"trustedNodes": " ,"}, InvalidArgumentError, "separated by commas"),
        ("sybilrank", {"trustedNodes": "a,z"}, NotFoundError, "'z'"),
    ],
)
def test_bad_input_is_named(load, name, parameters, error, message):
    with pytest.raises(error, match=message):
        load("a>b:1e308 a>b:1e308 b>a:1").run(name, "h", **parameters)
