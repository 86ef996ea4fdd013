"""Path templates and GQL's path patterns, against brute force and against each other."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from hdc_server.algorithms.pathfinding.paths import partial
from hdc_server.query import sources
from hdc_server.query.operators.traversal import steps as traversal_steps
from tests.paths import graphs
from tests.paths.brute_force import Multigraph, assert_same, by_pair, hops, shortest
from tests.paths.graphs import query_paths
from tests.paths.patterns import Nodes, Pattern, Step

SELECTORS = [("ALL {}", 1, None), ("ANY {}", 1, 1), ("{} 3", 3, 3), ("{} 2 GROUP", 2, None)]


@pytest.fixture(params=range(1, 3))
def rng(request):
    return random.Random(request.param)


@pytest.fixture
def graph(client, rng, monkeypatch):
    """Batches are small, so that searches are suspended. On "h", fixed steps are traversed too."""
    monkeypatch.setattr(partial, "BATCH_NODES", rng.choice([40, 4000]))
    monkeypatch.setattr(traversal_steps, "_MAX_SHARED_BATCHES", rng.choice([0, 12]))
    monkeypatch.setattr(sources, "MIN_TRAVERSED_EDGES", 0)
    made = Multigraph.random(rng, min_nodes=rng.choice([5, 9]))
    while len(made.edges) < 8:
        made = Multigraph.random(rng, min_nodes=5)
    graphs.load(client, made)
    return made


def test_a_template_agrees_with_its_gql_twin(client, rng, graph):
    for _ in range(8):
        pattern = Pattern.random(rng, graph)
        mode, method = rng.choice([("trail", ""), ("trail", ""), ("acyclic", ".no_circle()")])
        twins = f"{pattern.uql}{method} as p return p", f"MATCH p = {mode} {pattern.gql()} RETURN p"
        for text, form in zip(twins, rng.sample(["{}", "exec{{ {} }} on h"], 2), strict=True):
            assert_same(query_paths(client, form.format(text)), pattern.paths(graph, mode))


def test_inner_nodes_previous_edges_and_limits(client, rng, graph):
    for _ in range(8):
        pattern = Pattern.random(rng, graph)
        steps = [replace(s.with_inner(rng, graph), rises=rng.random() < 0.3) for s in pattern.steps]
        pattern = replace(pattern, steps=tuple(steps))
        expected, limit = pattern.paths(graph), rng.choice([-1, -1, 1, 3])
        found = query_paths(client, f"{pattern.uql}.limit({limit}) as p return p")
        assert Counter(found) <= Counter(expected)
        starts = Counter(path.nodes[0] for path in expected)
        wanted = {node: count if limit < 0 else min(count, limit) for node, count in starts.items()}
        assert Counter(path.nodes[0] for path in found) == wanted
        counted = client.query(f"{pattern.uql}.limit({limit}) as p return count(p)").rows()
        assert counted == [(len(found),)]


def random_group(rng, graph):
    steps = (replace(Step.random(rng, graph), hops=None) for _ in range(rng.randint(1, 2)))
    return Pattern(Nodes.random(rng, graph), tuple(steps), rng.choice([(0, 2), (1, 2), (2, 2)]))


def test_groups_in_every_mode(client, rng, graph):
    for mode in ("walk", "trail", "simple", "acyclic"):
        for pattern in (random_group(rng, graph), Pattern.random(rng, graph)):
            found = query_paths(client, f"MATCH p = {mode} {pattern.gql()} RETURN p")
            assert_same(found, pattern.paths(graph, mode))


@pytest.mark.parametrize("word", ["SHORTEST", "CHEAPEST"])
def test_selectors_on_any_pattern(client, rng, graph, word):
    has_costs = word == "CHEAPEST"
    length = graph.cost if has_costs else hops
    for selector, groups, per_pair in SELECTORS * 2:
        pattern = rng.choice([random_group, Pattern.random, Pattern.random])(rng, graph)
        steps = tuple(replace(step, is_light=False) for step in pattern.steps)[: rng.randint(1, 3)]
        pattern, mode = replace(pattern, steps=steps), rng.choice(["trail", "walk", "simple"])
        prefix = selector.format(word).replace("GROUP", f"{mode} GROUP")
        prefix += "" if "GROUP" in prefix else f" {mode}"
        text = f"MATCH p = {prefix} {pattern.gql(has_costs=has_costs)} RETURN p"
        found = query_paths(client, text, dialect="v6")
        expected = shortest(pattern.paths(graph, mode), length, groups)
        assert Counter(found) <= Counter(expected)
        assert {ends: sorted(map(length, paths)) for ends, paths in by_pair(found).items()} == {
            ends: sorted(map(length, paths))[:per_pair] for ends, paths in by_pair(expected).items()
        }
