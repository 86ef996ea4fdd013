"""Searches with astronomically many paths, or dead ends."""

from itertools import pairwise

import pytest

import hdc_client
from hdc_server import Server
from tests.paths import graphs
from tests.paths.graphs import query_paths

CLIQUE = graphs.clique(graphs.numbered("k", 20), 1)

#: No simple path in the clique is this long, and only trying them all shows it.
HOPELESS = 'ab().src({_id == "k0"}).dest({_id == "k1"}).depth(20).no_circle() as p return p'


def test_a_search_that_finds_nothing_obeys_the_time_limit(client):
    graphs.load(client, graphs.of(*CLIQUE, ("x", "y", 1)))
    one_hop = 'ab().src({_id == "k0"}).dest({_id == "k1"}).depth(1) as p return p'
    assert len(query_paths(client, one_hop)) == 1
    with pytest.raises(hdc_client.DeadlineExceededError):
        client.query(HOPELESS, timeout=0.3)
    assert len(query_paths(client, "ab().src().dest().depth(1) as p return p")) == 2 * 191


def test_an_endless_stream_can_be_abandoned(client):
    graphs.load(client, graphs.of(*CLIQUE))
    between = 'ab().src({_id == "k0"}).dest({_id == "k1"})'
    with client.stream(f"{between}.depth(:15) as p return p") as stream:
        assert len(next(iter(stream))) > 0
    assert len(query_paths(client, f"{between}.depth(:15) as p return p limit 7")) == 7
    assert len(query_paths(client, f"{between}.depth(:2) as p return p")) == 19


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("ANY SHORTEST ({_id: 'leaf'})-[]-+({_id: 'leaf'})", 0),
        ("SHORTEST 3 ({_id: 'leaf'})-[]-+({_id: 'stem'})", 1),
        ("SHORTEST 3 GROUP ({_id: 'stem'})-[]-+({_id: 'leaf'})", 1),
        ("({_id: 'stem'})-[]-+({_id: 'leaf'})", 1),
        ("ACYCLIC ({_id: 'k0'})-[]-+({_id: 'k0'})", 0),
        ("({_id: 'k0'})-[]-+({_id: 'x'})", 0),
    ],
)
def test_a_clique_that_leads_nowhere_is_not_searched(client, pattern, count):
    others = [("leaf", "stem", 1), ("stem", "k0", 1), ("x", "y", 1)]
    graphs.load(client, graphs.of(*CLIQUE, *others))
    assert len(query_paths(client, f"MATCH p = {pattern} RETURN p")) == count


@pytest.mark.parametrize(
    "group",
    [
        "(()-[e]-() WHERE e.w = 1)",
        "(()-[]-(y WHERE y._id <> 'bridge'))",
        "((x)-[]-(y) WHERE x._id <> 'bridge' OR y._id <> 'z')",
    ],
)
def test_a_selector_heeds_the_conditions_of_a_group(client, group):
    """They bar the bridge to z, which makes every node of the clique look near."""
    chain = ["k0", *graphs.numbered("c", 12), "z"]
    detour = [(tail, head, 1) for tail, head in pairwise(chain)]
    graphs.load(client, graphs.of(*CLIQUE, *detour, ("k1", "bridge", 2), ("bridge", "z", 2)))
    text = f"MATCH p = ANY SHORTEST ({{_id: 'k0'}}){group}+({{_id: 'z'}}) RETURN p"
    assert [path.nodes for path in query_paths(client, text, timeout=60)] == [tuple(chain)]


def test_ties_under_a_binding_hop_limit_are_lazy(client):
    detour = [(f"c{at}", f"c{at + 1}", 0) for at in range(90)]
    edges = [*graphs.diamonds(40, 0.1), ("d0", "c0", 0), *detour, ("c90", "d40", 0)]
    graphs.load(client, graphs.of(*edges))
    options = {"edge_schema_property": "w", "direction": "out", "max_depth": 85, "limit": 3}
    rows = client.pair_paths("h", "d0", "d40", **options).rows()
    assert [(cost, len(ids)) for cost, ids in rows] == [(pytest.approx(8), 161)] * 3


@pytest.mark.parametrize(
    ("edges", "options", "count"),
    [
        (graphs.diamonds(3), {}, 8),
        (graphs.clique(["d0", "a", "b", "d3"], 0), {"edge_schema_property": "w"}, 5),
        (
            graphs.clique(["d0", "a", "b", "d3"], 0),
            {"edge_schema_property": "w", "max_depth": 2},
            3,
        ),
    ],
    ids=["acyclic", "zero-weight cycles", "hop limit"],
)
def test_the_limit_on_a_whole_result_is_exact(edges, options, count):
    def rows(allowed):
        with (
            Server(limits={"result_paths": allowed}, password="root") as server,
            hdc_client.connect(server.address) as client,
        ):
            graphs.load(client, graphs.of(*edges))
            assert sum(map(len, client.pair_paths_stream("h", "d0", "d3", **options))) == count
            return client.pair_paths("h", "d0", "d3", **options).rows()

    assert len(rows(count)) == count
    with pytest.raises(hdc_client.LimitExceededError, match="--max-result-paths"):
        rows(count - 1)


K0 = 'n({_id == "k0"})'
ENDLESS = [
    f"{K0}.e()[15].n() as p",
    f"{K0}.e()[:9].n().e({{w >= prev_e.w}})[9].n() as p",
    f"{K0}.e()[8].n().e()[8].n({{_id == 'k1'}}) as p",
    f"{K0}.e()[8].n(as x) n(x).e()[8].n() as p",
    f"n(){'.e().n()' * 12} as p",
    "MATCH p = ((x)-[]-(y) WHERE x._id <> y._id){12,}",
]


@pytest.fixture(scope="module")
def small():
    """A server with little memory, and the clique."""
    with (
        Server(limits={"memory_bytes": 64 << 20}) as server,
        hdc_client.connect(server.address) as client,
    ):
        graphs.load(client, graphs.of(*CLIQUE))
        yield client


@pytest.mark.parametrize("pattern", ENDLESS)
def test_an_exploding_pattern_streams_and_stops(small, pattern):
    assert len(query_paths(small, f"{pattern} return p limit 7")) == 7
    with small.stream(f"{pattern} return p") as stream:
        assert len(next(iter(stream))) > 0


def test_the_method_limit_ends_the_search_from_each_start(small):
    assert len(query_paths(small, "n().e()[15].n().limit(2) as p return p")) == 40
    assert len(query_paths(small, "n().e()[15].n({_id == 'k1'}).limit(2) as p return p")) == 40


@pytest.mark.parametrize(
    "text",
    [
        "n().e()[15].n() as p return count(p)",
        "n().e()[15].n().e({w > 1}).n() as p return p",
        "MATCH ANY SHORTEST ({_id: 'k0'})-[]-+()-[{w: 2}]-({_id: 'k1'}) RETURN 1",
    ],
)
def test_an_exploding_pattern_obeys_the_time_limit(small, text):
    with pytest.raises(hdc_client.DeadlineExceededError):
        small.query(text, timeout=0.2)


@pytest.mark.parametrize(
    "text",
    [
        f"{K0}.e()[15].n() as p return p order by length(p)",
        "MATCH p = ALL SHORTEST ({_id: 'k0'})(()-[]-()){12}({_id: 'k1'}) RETURN count(p)",
    ],
)
def test_an_exploding_pattern_obeys_the_memory_budget(small, text):
    with pytest.raises(hdc_client.HdcError, match="max-memory-bytes"):
        small.query(text)
