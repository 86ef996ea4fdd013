"""Label propagation, colouring, conductance and modularity, against networkx and plain oracles."""

import random
from collections import Counter

import networkx as nx
import pyarrow as pa
import pytest

from hdc_client import FailedPreconditionError, InvalidArgumentError, NotFoundError
from tests.algorithms.graphs import messy
from tests.algorithms.test_louvain import modularity

SEEDS = range(3)


def load_with(client, nodes, edges, **properties):
    tails, heads, weights = map(list, zip(*edges, strict=True))
    edge_table = pa.table({"_from": tails, "_to": heads, "w": weights})
    client.load(nodes=pa.table({"_id": list(nodes), **properties}), edges=edge_table)
    client.create_hdc_graph("h")


def votes(edges, labels, node_weights):
    """Each end of an edge votes for the other, so a loop votes twice."""
    counts = {node: Counter() for node in labels}
    for tail, head, weight in edges:
        for sender, receiver in [(tail, head), (head, tail)] if {tail, head} <= set(labels) else []:
            for label, probability in labels[sender].items():
                counts[receiver][label] += probability * (node_weights[sender] or 0) * weight
    return {node: +count for node, count in counts.items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_lpa_keeps_the_k_labels_with_the_most_votes(client, seed):
    (nodes, edges), draw = messy(seed), random.Random(seed)
    edges = [(tail, head, draw.random()) for tail, head, _ in edges]  # So that there is no tie.
    first = [None, *(draw.choice("pqrst") for _ in nodes[1:])]
    levels = [1.0, None, *(9 * draw.random() for _ in nodes[2:])]
    load_with(client, nodes, edges, first=first, level=levels)
    labels = {node: {label: 1.0} for node, label in zip(nodes, first, strict=True) if label}
    for _ in range(4):
        for node, count in votes(edges, labels, dict(zip(nodes, levels, strict=True))).items():
            best = Counter(dict(count.most_common(2)))
            labels[node] = {label: best[label] / best.total() for label in best} or labels[node]

    options = {"node_label_property": "first", "node_weight_property": "level", "k": 2}
    options |= {"edge_weight_property": "w", "loop_num": 4, "return_id_uuid": "id"}
    rows = client.run("lpa", "h", **options).rows()
    assert [row[0] for row in rows] == list(labels)
    for node, *cells in rows:
        expected = [cell for pair in labels[node].items() for cell in pair]
        assert cells == pytest.approx([*expected, None, None][:4])
    kept = {label for each in labels.values() for label in each}
    assert client.run("lpa", "h", mode="stats", **options).rows() == [(len(kept),)]

    client.run("lpa", "h", mode="write", options={"db": {"property": "p"}}, **options).wait()
    stored = client.query("MATCH (n) RETURN n._id, n.p_1, n.p_2", dialect="v6").rows()
    assert sorted(stored) == sorted([(nodes[0], "", ""), *((r[0], r[1], r[3]) for r in rows)])


@pytest.mark.parametrize("seed", SEEDS)
def test_each_round_of_lpa_gives_a_most_common_label(load, seed):
    nodes, edges = messy(seed)
    client, counted = load(edges, nodes), [(tail, head, 1) for tail, head, _ in edges]
    labels = {node: {str(uuid): 1} for uuid, node in enumerate(nodes, 1)}
    for rounds in range(1, 5):
        counts = votes(counted, labels, dict.fromkeys(nodes, 1))
        for node, label, _ in client.run("lpa", "h", loop_num=rounds, return_id_uuid="id").rows():
            assert counts[node][label] == max(counts[node].values(), default=0)
            labels[node] = {label: 1}


def test_v6_lpa_stops_when_nothing_changes(load):
    cliques = [nx.complete_graph(names).edges for names in ("abcde", "vwxyz")]
    client = load([(*ends, 1.0) for clique in cliques for ends in clique])
    _, communities, rounds = zip(*client.run("lpa", seed=7).rows(), strict=True)
    assert communities == (0,) * 5 + (1,) * 5
    assert 1 < rounds[0] < 10


@pytest.mark.parametrize("seed", SEEDS)
def test_colouring_is_networkxs_in_the_order_of_the_nodes(load, seed):
    nodes, edges = messy(seed)
    client, graph = load(edges, nodes), nx.Graph(edge[:2] for edge in edges)
    graph.add_nodes_from(nodes)
    expected = nx.greedy_color(graph, lambda *_: nodes)
    for version in (1, 2):
        rows = client.run("k1_coloring", "h", version=version, return_id_uuid="id").rows()
        assert dict(rows) == expected
    sizes = Counter(expected.values())
    kept = [(node, colour, len(sizes)) for node, colour in expected.items() if sizes[colour] >= 4]
    assert client.run("k1coloring", minCommunitySize=4).rows() == kept


@pytest.mark.parametrize("seed", SEEDS)
def test_conductance_and_modularity(client, seed):
    (nodes, edges), draw = messy(seed), random.Random(seed)
    teams = [None, None, *(draw.choice([-5, 2, 2**40]) for _ in nodes[3:]), 7]
    load_with(client, nodes, edges, team=teams)
    graph, team_of = nx.MultiGraph(edge[:2] for edge in edges), dict(zip(nodes, teams, strict=True))
    graph.add_nodes_from(nodes)
    expected = []
    for team in sorted(set(teams) - {None}):
        members = {node for node in nodes if team_of[node] == team}
        volume, cut = nx.volume(graph, members), nx.cut_size(graph, members)
        expected.append((team, cut and nx.conductance(graph, members), volume, cut))
    assert client.run("conductance", communityProperty="team").rows() == expected

    counted = [(tail, head, 1) for tail, head, _ in edges]
    for name, community in (
        ("team", {n: team_of[n] or n for n in nodes}),
        (None, {n: n for n in nodes}),
    ):
        (row,) = client.run("modularity", communityProperty=name).rows()
        assert row == pytest.approx((modularity(counted, community), len(set(community.values()))))


def test_a_bad_node_property_is_named(client):
    properties = {"name": ["x", "y"], "debt": [1, -1], "odd": [1, float("nan")], "on": [True] * 2}
    load_with(client, "ab", [("a", "b", 1.0)], **properties)
    for parameters, error, message in [
        ({"node_weight_property": "name"}, InvalidArgumentError, "name must be numeric"),
        ({"node_weight_property": "debt"}, InvalidArgumentError, "debt of node 'b' is negative"),
        ({"node_label_property": "odd"}, InvalidArgumentError, "odd of node 'b' is nan"),
        ({"node_label_property": "on"}, InvalidArgumentError, "a number or text, not bool"),
        ({"node_label_property": "nam"}, NotFoundError, "did you mean 'name'"),
    ]:
        with pytest.raises(error, match=message):
            client.run("lpa", "h", **parameters)
    with pytest.raises(FailedPreconditionError, match=r"LTE\(\).node_property"):
        client.run("lpa", dialect="v4", node_label_property="name")
