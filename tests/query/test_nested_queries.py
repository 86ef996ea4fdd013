"""Subqueries and set operations, against plain Python on seeded graphs."""

import random
from collections import Counter
from contextlib import closing

import pyarrow as pa
import pytest

import hdc_client
from hdc_server.core.errors import HdcError
from hdc_server.engine.engine import Engine
from hdc_server.query.replies import Session
from hdc_server.store.sql import Cursor
from tests.diamonds import load_diamonds

NODES = list("abcdefg")


@pytest.fixture
def edges(client):
    """(from, to, w), with loops and parallel edges; "g" has none. The HDC graph is "h"."""
    rng = random.Random(1)
    made = [(rng.choice(NODES[:5]), rng.choice(NODES[:6]), rng.randint(1, 4)) for _ in range(14)]
    client.load(
        nodes=pa.table({"_id": NODES}),
        edges=pa.table(list(zip(*made, strict=True)), ["_from", "_to", "w"]),
    )
    client.create_hdc_graph("h")
    return made


def subqueries(edges):
    """Each body, with what it returns as `x` for the node `a`."""

    def weights(a):
        return [w for tail, _, w in edges if tail == a]

    def heads(a):
        return [head for tail, head, _ in edges if tail == a]

    def two_steps(a):
        steps = list(enumerate(edges))
        return sum(i != j and e[0] == a and e[1] == f[0] for i, e in steps for j, f in steps)

    out = "MATCH (a)-[e]->(b)"
    return {
        f"{out} RETURN e.w AS x": weights,
        f"{out} RETURN count(*) AS x": lambda a: [len(weights(a))],
        f"{out} RETURN collect_list(e.w) AS x": lambda a: [weights(a)],
        f"{out} RETURN a._id || toString(count(b)) AS x": lambda a: [f"{a}{len(heads(a))}"],
        f"{out} RETURN max(e.w) AS x": lambda a: [max(weights(a), default=None)],
        f"{out} RETURN count(*) AS x GROUP BY b ORDER BY x": lambda a: sorted(
            Counter(heads(a)).values()
        ),
        f"{out} RETURN DISTINCT b._id AS x ORDER BY x": lambda a: sorted(set(heads(a))),
        f"{out} RETURN e.w AS x ORDER BY x DESC SKIP 1 LIMIT 2": lambda a: sorted(weights(a))[::-1][
            1:3
        ],
        f"{out} LIMIT 2 RETURN sum(e.w) AS x": lambda a: [sum(weights(a)[:2]) or None],
        f"{out} RETURN e.w AS x UNION ALL RETURN 0 AS x": lambda a: [*weights(a), 0],
        f"{out} RETURN e.w AS x UNION RETURN 1 AS x": lambda a: [*dict.fromkeys([*weights(a), 1])],
        f"{out} RETURN e.w AS x OTHERWISE RETURN 'no' AS x": lambda a: weights(a) or ["no"],
        f"{out} CALL (b) {{ MATCH (b)->() RETURN count(*) AS n }} RETURN sum(n) AS x": lambda a: [
            sum(len(heads(b)) for b in heads(a)) if heads(a) else None
        ],
        "MATCH (a)->{2}() RETURN count(*) AS x": lambda a: [two_steps(a)],
        "MATCH (a)->{2}() LIMIT 2 RETURN count(*) AS x": lambda a: [min(two_steps(a), 2)],
        "MATCH ()-[e]->() RETURN count(e) AS x": lambda a: [len(edges)],
        "FILTER false RETURN 1 AS x": lambda a: [],
    }


@pytest.mark.parametrize("optional", ["", "OPTIONAL"])
def test_a_subquery_acts_for_each_record(edges, ask, optional):
    for body, returned in subqueries(edges).items():
        text = f"MATCH (a) ORDER BY a._id DESC {optional} CALL (a) {{ {body} }} RETURN a._id, x"
        absent = [None] if optional else []
        assert ask(text) == [(a, x) for a in NODES[::-1] for x in returned(a) or absent], body


@pytest.mark.parametrize(
    ("dialect", "wrapper"), [("v4", "%s"), ("v5", "%s"), ("v5", "exec{%s} on h")]
)
def test_uql_has_both(edges, ask, dialect, wrapper):
    top = "with n find().edges({_from == n._id}) as e order by e.w desc limit 1 return e.w as w"
    text = f"find().nodes() as n call {{ {top} }} return n._id, w"
    expected = [(n, max(ws)) for n in NODES if (ws := [w for tail, _, w in edges if tail == n])]
    assert ask(wrapper % text, dialect=dialect) == expected
    tails = "find().edges() as e return e._from as id, e.w as w"
    heads = "find().edges() as e return e.w as w, e._to as id"
    both = [(edge[end], edge[2]) for end in (0, 1) for edge in edges]
    assert ask(wrapper % f"{tails} union all {heads}", dialect=dialect) == both
    assert ask(wrapper % f"{tails} union {heads}", dialect=dialect) == [*dict.fromkeys(both)]


@pytest.mark.parametrize("dialect", ["v5", "v6"])
def test_set_operations_count_as_multisets_do(edges, ask, dialect):
    tails, heads = (Counter(edge[end] for edge in edges) for end in (0, 1))
    expected = {
        "UNION ALL": tails + heads,
        "UNION": Counter({*tails, *heads}),
        "EXCEPT ALL": tails - heads,
        "EXCEPT": Counter(tails.keys() - heads.keys()),
        "INTERSECT ALL": tails & heads,
        "INTERSECT": Counter(tails.keys() & heads.keys()),
        "OTHERWISE": tails,
    }
    for operator, counts in expected.items():
        text = f"MATCH (n)->() RETURN n {operator} MATCH ()->(n) RETURN n NEXT RETURN n._id"
        assert Counter(ask(text, dialect=dialect)) == counts, operator


ANSWERS = {
    "RETURN 1 AS x UNION ALL RETURN 1 AS x UNION RETURN 2 AS x UNION ALL RETURN 2 AS x": [1, 2, 2],
    "RETURN null AS x UNION RETURN null AS x UNION RETURN 1.5 AS x UNION RETURN 1 AS x": [
        None,
        1.5,
        1,
    ],
    "RETURN table(1 AS a, 2 AS b) AS t UNION RETURN table(3 AS a, 4 AS b) AS t": [(1, 2), (3, 4)],
    "FOR x IN [1, 1] CALL (x) { RETURN count(*) AS n } RETURN x, n": [(1, 1), (1, 1)],
    "FOR x IN [] CALL (x) { RETURN count(x) AS n } RETURN n": [],
    "FOR x IN [1, 2] OPTIONAL CALL (x) { FILTER x > 1 RETURN x, 7 AS y } RETURN x, y": [
        (1, None),
        (2, 7),
    ],
    "FOR x IN [1, 2] RETURN x NEXT RETURN x AS y UNION ALL RETURN -x AS y": [1, 2, -1, -2],
    "RETURN 1 AS x" + " NEXT RETURN x + x AS x" * 30: [2**30],
    " UNION ALL ".join(f"RETURN {n} AS x" for n in range(40)): [*range(40)],
    "LET x = 1 " + "CALL (x) { " * 20 + "RETURN x + 1 AS y" + " } RETURN y" * 20: [2],
}

REFUSALS = {
    "RETURN 1 AS x UNION RETURN 1 AS y": "must return the same items",
    "LET x = 1, y = 2 CALL (x) { RETURN y AS z } RETURN z": "'y'; the subquery does not import it",
    "with 1 as x, 2 as y call { with x return y as z } return z": "does not import it",
    "CALL { LET x = 1 RETURN 2 AS y } RETURN x": "unknown alias 'x'",
    "CALL (x) { RETURN 1 AS y } RETURN y": "unknown alias 'x'",
    "CALL { MATCH (n) } RETURN 1": "must end with a return",
    "RETURN 1 AS x OTHERWISE RETURN nosuch(1) AS x": "unknown function 'nosuch'",
    "LET x = 1 / 0 ORDER BY x RETURN y": "unknown alias 'y'",
}


def test_answers_and_refusals(ask):
    for text, expected in ANSWERS.items():
        assert ask(text) == expected, text
    for text, message in REFUSALS.items():
        with pytest.raises(hdc_client.HdcError, match=message):
            ask(text)


def test_later_runs_see_earlier_writes(club, ask):
    count_up = "CALL (n) { SET n.age = n.age + 1 RETURN n.age AS seen }"
    text = f'FOR i IN [1, 2, 3] MATCH (n:user {{_id: "a"}}) {count_up} RETURN seen, n.age'
    assert ask(text) == [(4, 6), (5, 6), (6, 6)]
    count = "MATCH (c:club) RETURN count(c) AS n"
    assert ask(f"FOR i IN [1, 2] CALL {{ INSERT (:club) {count} }} RETURN n") == [2, 3]
    assert ask(f"{count} UNION ALL INSERT (:club) {count} UNION ALL {count}") == [3, 4, 4]


def test_a_subquery_with_no_return_keeps_the_records(club, ask):
    text = "MATCH (n:user) CALL (n) { MATCH (n)-[e]->() DELETE e } CALL (n) { DELETE n }"
    assert ask(f"{text} RETURN n._id") == ["a", "b", "c"]
    assert ask("MATCH (n) RETURN n._id") == ["k"]


def test_runs_may_add_properties_to_an_open_graph(client, ask):
    graph = f"{client.graph}_open"
    ask(f"CREATE GRAPH {graph} ANY")
    body = "FILTER i = 1 INSERT (n:A {x: i}) RETURN n UNION ALL FILTER i = 2 INSERT (n:B {y: i}) RETURN n"  # noqa: E501
    nodes = ask(f"FOR i IN [1, 2, 1] CALL (i) {{ {body} }} RETURN n", graph=graph)
    assert [node["values"] for node in nodes] == [{"x": 1}, {"y": 2}, {"x": 1}]


def test_a_failure_in_a_later_run_undoes_the_earlier_ones(club, ask):
    with pytest.raises(hdc_client.HdcError, match="division by zero"):
        ask("FOR i IN [1, 0] CALL (i) { INSERT (:club) RETURN 1 / i AS x } RETURN x")
    assert ask("MATCH (c:club) RETURN count(c)") == [1]


@pytest.mark.parametrize(
    "hidden",
    [
        "uncollect [1] as x call { call { insert().into(@club).nodes({}) } } return x",
        "return 1 as y union insert().into(@club).nodes({}) return 2 as y",
    ],
)
def test_a_hidden_write_is_refused_where_only_reading_is_allowed(club, ask, hidden):
    club.create_hdc_graph("h")
    with closing(Engine(threads=1)) as engine, pytest.raises(HdcError, match="read-only"):
        engine.execute(hidden, Session(read_only=True))
    with pytest.raises(hdc_client.HdcError, match="not written to"):
        ask(f"exec{{{hidden}}} on h")
    assert ask("MATCH (c:club) RETURN count(c)") == [1]


def test_a_subquery_that_only_reads_runs_for_all_records_at_once(client, ask, monkeypatch):
    client.load(pa.table({"_from": range(2000), "_to": range(1, 2001)}))
    queries, batches = [], Cursor.batches
    monkeypatch.setattr(Cursor, "batches", lambda *given: queries.append(1) or batches(*given))
    body = "MATCH (a)-(b) ORDER BY b._id LIMIT 2 RETURN count(b) AS n"
    assert ask(f"MATCH (a) CALL (a) {{ {body} }} RETURN sum(n)") == [4000]
    assert 0 < len(queries) <= 4


def test_a_limit_stops_a_search_in_a_subquery_and_a_union_streams(client, ask):
    load_diamonds(client)
    paths = "MATCH p = (a)->{80}() RETURN length(p) AS n"
    assert ask(f"MATCH (a {{_id: '0'}}) CALL (a) {{ {paths} LIMIT 2 }} RETURN n") == [80, 80]
    union = f"RETURN 1 AS n UNION ALL MATCH (a {{_id: '0'}}) {paths}"
    assert ask(f"{union} NEXT LIMIT 3 RETURN n + 1") == [2, 81, 81]


def test_an_optional_call_keeps_an_import_that_its_union_returns(club, ask):
    branch = 'MATCH (a)<-({_id: "a"}) RETURN a, 1 AS one'
    text = f"MATCH (a:user) OPTIONAL CALL (a) {{ {branch} UNION {branch} }} RETURN a._id, one"
    assert ask(text) == [("a", None), ("b", 1), ("c", 1)]
    text = "FOR x IN [1, 2, 2] RETURN x NEXT FILTER x > 1 RETURN x UNION ALL RETURN x"
    assert ask(text) == [2, 2, 1, 2, 2]
    assert ask("RETURN 1 AS x NEXT RETURN x UNION ALL RETURN x NEXT RETURN sum(x)") == [2]


def test_a_union_shows_the_properties_that_any_of_its_queries_asks_for(club, ask):
    text = 'find().nodes({_id == "b"}) as n return n union find().nodes({@club}) as n return n{*}'
    assert ask(text)[1]["values"] == {"age": "old"}
    paths = 'ab().src({_id == "%s"}).dest({_id == "c"}).depth(1) as p return p'
    _, second = ask(f"{paths % 'a'} union {paths % 'b'}{{*}}")
    assert second["edges"][0]["values"] == {"w": 2}
