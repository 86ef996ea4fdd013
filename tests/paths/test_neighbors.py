"""`khop()`, its templates, `spread()` and `autonet()`, against networkx and brute force."""

import json
import random
from dataclasses import replace

import networkx as nx
import pytest

from hdc_server.query.operators.traversal import matcher
from tests.paths import graphs
from tests.paths.brute_force import Multigraph, assert_same
from tests.paths.graphs import query_paths
from tests.paths.patterns import Nodes, Pattern, Step

SIDES = {"both": "", "out": ".direction(right)", "in": ".direction(left)"}


@pytest.fixture(params=range(1, 3))
def rng(request):
    return random.Random(request.param)


@pytest.fixture
def graph(client, rng, monkeypatch):
    """A filter is tested on what is reached for a while, and only then on the whole graph."""
    monkeypatch.setattr(matcher, "_SCANNED_PER_QUERY", 4)
    monkeypatch.setattr(matcher, "_SCANNED_PER_ELEMENT", 0)
    made = Multigraph.random(rng, min_nodes=9, max_edges=18)
    graphs.load(client, made)
    return made


def distances(graph, source, step):
    """In the graph that remains once the step's filters have taken out nodes and edges."""
    kept = nx.DiGraph()
    kept.add_node(source)
    for tail in graph.nodes:
        kept.add_edges_from((tail, head) for _, head in step.arcs(graph, tail) if head in step.node)
    return nx.single_source_shortest_path_length(kept, source)


def methods(step):
    edges = ".edge_filter({w < 3})" * step.is_light
    return f"{SIDES[step.direction]}.node_filter({step.node.uql}){edges}"


def test_khop_gives_each_neighbour_at_its_least_distance(client, rng, graph):
    for _ in range(6):
        step, least = Step.random(rng, graph), rng.randint(0, 2)
        most, limit = least + rng.randint(0, 2), rng.choice([-1, -1, 2])
        text = f"khop().src(as s).depth({least}:{most}){methods(step)}.limit({limit}) as n"
        reply = client.query(f"exec{{ {text} return table(s._id, n._id) }} on h").rows()
        for source in graph.nodes:
            known, found = distances(graph, source, step), [n for s, n in reply if s == source]
            expected = sorted(hops for hops in known.values() if least <= hops <= most)
            assert [known[node] for node in found] == expected[: None if limit < 0 else limit]
            assert len(set(found)) == len(found)


def test_gql_khop_agrees_with_its_template(client, rng, graph):
    for _ in range(4):
        step = replace(Step.random(rng, graph), hops=rng.choice([(1, 3), (2, 2), (2, 5)]))
        pattern, (least, most) = Pattern(Nodes(), (step,)), step.hops
        expected = sorted(
            (source, node)
            for source in graph.nodes
            for node, hops in distances(graph, source, replace(step, node=Nodes())).items()
            if least <= hops <= most and node in step.node
        )
        for text in (
            f"khop().n(as first){step.uql} as n0 return table(first._id, n0._id)",
            f"MATCH KHOP {pattern.gql()} RETURN table(first._id, n0._id)",
        ):
            assert sorted(client.query(text).rows()) == expected


def test_a_khop_template_filters_each_level_in_its_own_way(client, rng, graph):
    for _ in range(5):
        steps = [replace(Step.random(rng, graph), hops=None) for _ in range(rng.randint(2, 3))]
        expected = []
        for source in graph.nodes:
            level, visited = {source}, {source}
            for step in steps:
                heads = {head for node in level for _, head in step.arcs(graph, node)}
                level = {head for head in heads if head in step.node} - visited
                visited |= level
            expected += [(source, node) for node in level]
        text = f"khop().n(as s){''.join(s.uql for s in steps)} as n return table(s._id, n._id)"
        assert sorted(client.query(text).rows()) == sorted(expected)


def test_spread_gives_each_edge_once_and_nearer_ones_first(client, rng, graph):
    for _ in range(6):
        step, source, depth = Step.random(rng, graph), rng.choice(graph.nodes), rng.randint(1, 3)
        known = {n: hops for n, hops in distances(graph, source, step).items() if hops <= depth}
        steps = {
            uuid: known[head]
            for tail in known
            for uuid, head in step.arcs(graph, tail)
            if known.get(head, -1) >= known[tail]
        }
        text = f'spread().src({{_id == "{source}"}}).depth({depth}){methods(step)} as p return p'
        found = query_paths(client, text)
        assert sorted(path.edges for path in found) == [(uuid,) for uuid in sorted(steps)]
        assert [steps[path.edges[0]] for path in found] == sorted(steps.values())
        assert all(path.nodes == graph.edge(path.edges[0])[:2] for path in found)


def test_autonet_with_no_dest_searches_each_pair_once(client, rng, graph):
    nodes = rng.sample(graph.nodes, 5)
    text = f"autonet().src({{_id in {json.dumps(nodes)}}}).depth(:3) as p return p"
    paths, place = graph.paths(nodes, nodes, (1, 3)), graph.nodes.index
    expected = [path for path in paths if place(path.nodes[0]) < place(path.nodes[-1])]
    assert_same(query_paths(client, text), expected)
