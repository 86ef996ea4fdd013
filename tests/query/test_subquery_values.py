"""Queries within expressions, optional blocks, MERGE and aliases as arguments."""

import random
from collections import Counter
from contextlib import closing

import pytest

import hdc_client
from hdc_server.core.errors import FailedPreconditionError
from hdc_server.engine.engine import Engine
from hdc_server.query.replies import Session
from tests.query.test_nested_queries import NODES, edges, subqueries  # noqa: F401


@pytest.mark.parametrize("wrapper", ["%s", "exec{%s} on h"])
def test_a_query_in_an_expression_acts_for_each_record(edges, ask, wrapper):  # noqa: F811
    for body, returned in list(subqueries(edges).items())[wrapper == "%s" :: 2]:
        items = f"a._id, EXISTS {{{body}}}, COUNT {{{body}}}, VALUE {{{body}}}"
        expected = [(a, bool(xs := returned(a)), len(xs), next(iter(xs), None)) for a in NODES]
        assert ask(wrapper % f"MATCH (a) RETURN {items}") == expected, body


def test_it_may_stand_wherever_an_expression_does(edges, ask):  # noqa: F811
    degrees, pairs = Counter(edge[0] for edge in edges), {edge[:2] for edge in edges}
    sinks = [n for n in NODES if not degrees[n]]
    out = "COUNT {(n)->()}"
    answers = {
        "MATCH (n WHERE NONE {(n)->()}) RETURN n._id": sinks,
        "MATCH (n) FILTER EXISTS {(n)->(m) WHERE NOT EXISTS {(m)->()}} RETURN n._id": sorted(
            {tail for tail, head in pairs if head in sinks}
        ),
        "MATCH ()->{1}(n) WHERE NONE {(n)->()} RETURN DISTINCT n._id AS id ORDER BY id": sorted(
            {head for _, head in pairs if head in sinks}
        ),
        f"MATCH (n) RETURN n._id ORDER BY {out}": sorted(NODES, key=lambda n: degrees[n]),
        f"MATCH (n) RETURN sum({out})": [len(edges)],
        f"MATCH (n)-[e]->() SET e.w = {out} RETURN sum(e.w)": [
            sum(d * d for d in degrees.values())
        ],
        "MATCH (value {_id: 'a'}) RETURN value{._id}": [{"_id": "a"}],
    }
    for text, expected in answers.items():
        assert ask(text) == expected, text


def test_an_optional_block_matches_whole_or_not_at_all(edges, ask):  # noqa: F811
    block = "OPTIONAL { MATCH (a)-[e]->(b) MATCH (b)-[f {w: 4}]->() }"
    expected = [
        (a, b)
        for a in NODES
        for b in [e[1] for e in edges for f in edges if (e[0], e[1], 4) == (a, f[0], f[2])]
        or [None]
    ]
    assert Counter(ask(f"MATCH (a) {block} RETURN a._id, b._id")) == Counter(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("RETURN VALUE {FOR x IN [1, 2] RETURN x}", "more than one row"),
        ("RETURN VALUE {RETURN 1, 2}", "RETURN of one item"),
        ("RETURN EXISTS {INSERT (:A)}", "only reads"),
        ("FILTER EXISTS {(m)} RETURN m", "unknown alias 'm'"),
        ("RETURN MANY {MATCH (n)}", "EXISTS, NONE, COUNT or VALUE"),
        ("RETURN ANY(x IN [1] WHERE EXISTS {FILTER x = 1})", "on each item of a list"),
        ("MERGE (n:A) ON MATCH SET n.p = 1 ON MATCH SET n.p = 2", "given twice"),
        ("FOR s IN ['a'] CALL algo.spfa({source: s}) RETURN s", "must YIELD"),
        ("with 'a' as s find().nodes(s) as n return n", "is of type string, not node"),
    ],
)
def test_a_misuse_is_named(client, text, message):
    with pytest.raises(hdc_client.HdcError, match=message):
        client.query(text, dialect="v6").wait()


def test_a_hidden_write_is_refused_in_a_read_only_request():
    with closing(Engine(threads=1)) as engine:
        for text in (
            "RETURN EXISTS {INSERT (:A)}",
            "MATCH (n WHERE COUNT {CALL {DELETE n}} > 0) RETURN n",
            "MERGE (:A)",
            "FOREACH (x IN [1] | INSERT (:A))",
        ):
            with pytest.raises(FailedPreconditionError, match="read-only"):
                engine.execute(text, Session(read_only=True))


@pytest.fixture
def open_graph(client):
    client.query("CREATE GRAPH merged ANY")
    client.graph = "merged"


def test_merge_agrees_with_counting(open_graph, ask):
    rng, seen = random.Random(1), []
    counting = "ON INSERT SET {0}.n = 1 ON MATCH SET {0}.n = {0}.n + 1"
    text = (
        f"FOR r IN $p MERGE (a:P {{k: r[0]}}) {counting.format('a')} MERGE (b:P {{k: r[1]}}) "
        f"ON INSERT SET b.n = 0 MERGE (a)-[e:R]->(b) {counting.format('e')} RETURN a.k, b.k"
    )
    for size in (0, 3, 9):
        pairs = [(rng.randrange(4), rng.randrange(5)) for _ in range(size)]
        assert ask(text, parameters={"p": pairs}, dialect="v6") == pairs
        seen += pairs
    tails = Counter(tail for tail, _ in seen)
    nodes = ask("MATCH (a) RETURN a.k, a.n", dialect="v6")
    assert sorted(nodes) == [(k, tails[k]) for k in sorted({k for pair in seen for k in pair})]
    stored = ask("MATCH (a)-[e]->(b) RETURN a.k, b.k, e.n", dialect="v6")
    assert sorted(stored) == sorted((*pair, n) for pair, n in Counter(seen).items())


def test_merge_takes_keys_that_are_stored_alike_in_turn(ask):
    ask("ALTER GRAPH CURRENT_GRAPH ADD NODE {Day ({day DATE})}")
    ask("FOR d IN ['2024-1-5', '2024-01-05', '2024-1-6'] MERGE (:Day {day: d})")
    assert ask("MATCH (n:Day) RETURN count(*)") == [2]


def test_merge_inserts_a_whole_pattern_and_takes_every_match(open_graph, ask):
    ask("MERGE (:P {k: 1})", dialect="v6")
    ask("FOREACH (i IN [1, 2] | MERGE (:P {k: 1})<-[:R]-(:P {k: 2}))", dialect="v6")
    assert ask("MERGE (p:P {k: 1}) ON MATCH SET p.n = 7 RETURN p.n", dialect="v6") == [7, 7]
    with pytest.raises(hdc_client.HdcError, match="division by zero"):
        ask("FOR i IN [1, 0] MERGE (p:Q {k: i}) ON INSERT SET p.n = 1 / i", dialect="v6")
    assert ask("MATCH (n) RETURN count(*)", dialect="v6") == [3]


def test_an_alias_as_a_parameter_runs_the_algorithm_for_each_record(diamond, ask):
    search = 'algo(sssp).params({ids: n._id, direction: "out", edge_schema_property: "w"}) as r'
    text = f"exec{{ find().nodes({{_id in %s}}) as n {search} return n._id, r.totalCost }} on h"
    assert ask(text % ["c", "d", "e"]) == [("c", 2), ("c", 2.5), ("d", 0.5)]
    assert ask(text % ["nobody"]) == []
    call = "FOR s IN ['d'] CALL algo.spfa({source: s}) YIELD nodeId RETURN nodeId"
    assert ask(call) == ["d", "e"]


def test_find_takes_uuids_lists_and_an_algorithms_rows(diamond, ask):
    path = 'ab().src({_id == "b"}).dest({_id == "e"}).depth(2) as p with pedges(p) as steps'
    assert ask(f"{path} find().edges(steps) as e return e.w") == [3, 0.5]
    uuids = "uncollect [[3, 1, 3], [99]] as u optional find().nodes(u) as n return n._id"
    assert ask(uuids) == ["a", "c", None]
    rows = 'algo(sssp).params({ids: "c", direction: "out"}).stream() as r find().nodes(r) as n'
    assert ask(f"exec{{ {rows} return n._id }} on h") == ["d", "e"]
