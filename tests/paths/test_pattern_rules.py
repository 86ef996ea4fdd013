"""The rules of templates, groups and searches that random patterns do not reach, and mistakes."""

import pytest

import hdc_client
from hdc_server import Server
from hdc_server.query import sources
from hdc_server.query.operators.traversal import operators

BANK = """
create().node_schema("person").node_schema("card").edge_schema("owns").edge_schema("pays")
create().node_property(@card, "level", int32).node_property(@person, "level").edge_property(@pays, "day", int32).edge_property(@pays, "fee", double)
insert().into(@person).nodes([{_id: "p", level: "gold"}])
insert().into(@card).nodes([{_id: "a", level: 1}, {_id: "b", level: 2}, {_id: "c", level: 3}, {_id: "d", level: 2}])
insert().into(@owns).edges([{_from: "p", _to: "a"}, {_from: "p", _to: "b"}])
insert().into(@pays).edges([{_from: "a", _to: "b", day: 1, fee: 1}, {_from: "b", _to: "c", day: 2, fee: 1}, {_from: "c", _to: "d", day: 1, fee: -1}, {_from: "a", _to: "c", day: 3, fee: 5}, {_from: "d", _to: "a", day: 4}])
"""  # noqa: E501


@pytest.fixture(scope="module")
def bank():
    """p owns the cards a and b, and the payments are a>b, b>c, c>d, a>c and d>a."""
    with Server() as server, hdc_client.connect(server.address) as client:
        for statement in BANK.strip().splitlines():
            client.query(statement)
        client.create_hdc_graph("out", direction="out")
        yield client


def brief(value):
    """A path as its ids joined, a node as its id, and a list or a row as its items."""
    if isinstance(value, dict):
        return "".join(map(brief, value["nodes"])) if "nodes" in value else value["_id"]
    return ",".join(map(brief, value)) if isinstance(value, list | tuple) else str(value)


def ask(client, text, dialect="v5"):
    return " ".join(sorted(map(brief, client.query(text, dialect=dialect).rows())))


A, FROM_A = '{_id == "a"}', "(s {_id: 'a'})"
FEES = "-[e:pays COST e.fee]->"
ANSWERS = {
    f"MATCH p = SHORTEST 0 {FROM_A}->+() RETURN p": "",
    f"MATCH p = CHEAPEST 0 (){FEES}+() RETURN count(p)": "0",
    f"MATCH {FROM_A} OPTIONAL MATCH p = ANY 0 (s)->+() RETURN table(s, p)": "a,None",
    # prev_e passes on the first edge, but its schema test does not; on the second, p>a has no day.
    f"n({A}).e({{@pays.day > prev_e.day}}).n() as p return p": "ab ac ad",
    'n({_id == "p"}).re().n().re({day > prev_e.day})[:2].n() as p return p': "",
    f"n({A}).re({{prev_e.day < day}})[:4].n() as p return p": "ab abc ac",
    f"n({A}).re({{day <=> [prev_e.day, prev_e.day + 1]}})[:4].n() as p return p": "ab abc ac",
    "n({@card.level > prev_n.level}) as p return p": "a b c d",
    f"n({A}).re().nf({{@card.level > prev_n.level}})[3:4].n() as p return p": "abcd",
    f"n({A}).re().n({{prev_e.day == 3}}) as p return p": "ac",
    f"n({A}).re({{prev_n.level == 1}})[:2].n() as p return p": "ab ac",
    f"n({A}).re()[2].n({{prev_e._from == 'b' && prev_n.@ == this.@}}) as p return p": "abc",
    f"MATCH p = {FROM_A}((x)->(y) WHERE keys(x) = keys(y) AND x <> y){{2}} RETURN p": "abc acd",
    # Aliases, of this template and of earlier clauses
    f"n({A} as s).re().nf({{level > s.level}})[:9].n(s) as p return p": "abcda acda",
    f"uncollect [1, 2] as d n({A}).re({{day <= d}})[:3].n() as p return table(d, length(p))": (
        "1,1 2,1 2,2 2,3"
    ),
    f"find().edges({{day == 2}}) as x n({A}).re()[:2].n().re(x).n() as p return p": "abc",
    f'n({A} as x).re().n() n({{_id == "d"}}).re().n(as x) return x': "a a",
    "n([2]).re().n(3) as p return p": "ab",
    'n({_id == "nobody"}).e()[2].n() as p return count(p)': "0",
    f"n({A}).re()[2].n(as x) return table(count(x), x._id)": "2,c",
    f"n({A}).re()[2].n({{@card}} as x) return sum(x.level)": "5",
    # Shortest steps among others
    'n({_id == "p"}).re().n().re()[*:5].n({_id == "d"}) as p return p': "pacd pbcd",
    f"n({A}).re()[*:5].n().limit(9) as p return p": "ab ac acd acda",
    f"n({A}).re({{day > prev_e.day}})[*:5].n() as p return p": "ab ac",
    # A condition that looks at the route is tested before the shortest paths are chosen.
    f"n({A}).re()[*:4].n({{prev_e.day == 2}}) as p return p": "abc",
    f"MATCH p = ALL SHORTEST {FROM_A}-[e]->+(z WHERE size(e) = 2) RETURN p": "abc acd",
    "MATCH p = ANY SHORTEST (s WHERE s._id = 'a' AND size(e) = 2)-[e]->+() RETURN p": "abc acd",
    f"MATCH p = CHEAPEST {FROM_A}{FEES}+(z WHERE size(e) = 1) RETURN p": "ab ac",
    # Subqueries, writes before, and graphs loaded one way
    "find().nodes({@card}) as x call { with x khop().src(x).depth(1).direction(right) as n "
    "return count(n) as k } return table(x._id, k)": "a,2 b,1 c,1 d,1",
    "find().nodes({@card}) as x khop().src(x).depth(:9).node_filter({level > x.level})"
    ".edge_filter({@pays}).direction(right) as n return table(x._id, n._id)": "a,b a,c a,d b,c",
    f"exec{{ khop().src({A}).depth(1) as n return n }} on out": "b c",
    f"exec{{ khop().src({A}).depth(1).direction(left) as n return n }} on out": "",
    f"exec{{ n({A}).le()[:2].n() as p return p }} on out": "",
    f"khop().n({A}).re()[0:1].n().re()[:2].n() as n return n": "b c d",
    # A group's variable is one element inside it, and a list outside.
    f"MATCH {FROM_A}((x)-[e]->(y) WHERE y.level > x.level AND e.day < 3){{0,5}}(z) "
    "RETURN table(size(e), x, y, z)": "0,,,a 1,a,b,b 2,a,b,b,c,c",
    f"MATCH {FROM_A}((x)-[e]->{{2}}()){{2}} RETURN table(x, size(e))": "a,c,4 a,d,4",
    f"MATCH {FROM_A}(-[e WHERE e.day = 1]->(x))?(z) RETURN table(x, z)": "None,a b,b",
    f"MATCH {FROM_A}(-[e]->(x))? RETURN count(x)": "2",
    f"MATCH {FROM_A}-[e]->?(z) RETURN z": "a b c",
    f"MATCH p = ({FROM_A}->(x) WHERE x.level = 3)->() RETURN p": "acd",
    f"MATCH p = {FROM_A}(()->()){{2}}(z WHERE EXISTS {{ (z)-[{{day: 4}}]->() }}) RETURN p": "acd",
    f"MATCH {FROM_A}-[]->{{1}}(x), (s)-[]->{{1}}(y) RETURN table(x, y)": "b,c c,b",
    f"MATCH REPEATABLE ELEMENTS {FROM_A}->(x), (s)->(y) RETURN count(*)": "4",
    f"MATCH KHOP {FROM_A}-[e WHERE e.day < 3]->*(n) RETURN n": "b c d",
    "MATCH (cost)-[cheapest {day: 4}]->() RETURN cost": "d",
    "MATCH ()-[e {day: 3}]->() MATCH p = ANY SHORTEST ()-[e]->() RETURN p": "ac",
    # A null cost bars an edge, and a negative one counts.
    f"MATCH p = CHEAPEST {FROM_A}{FEES}+() RETURN p": "ab abc abcd",
    f"MATCH p = CHEAPEST {FROM_A}{FEES}{{1,2}}({{_id: 'd'}}) RETURN p": "acd",
    f"MATCH p = ALL CHEAPEST SIMPLE {FROM_A}-[e:pays COST 0]->*(s) RETURN p": "a abcda acda",
    f"MATCH p = CHEAPEST 5 {FROM_A}-[e COST e.day]->+(s) RETURN p": "abcda acda",
    f"MATCH p = ALL CHEAPEST {FROM_A}-[e:pays COST e.day]->+({{_id: 'c'}}) RETURN p": "abc ac",
    f"MATCH p = ANY SHORTEST {FROM_A}(()-[e]->() WHERE e.day < 3)+({{_id: 'd'}}) RETURN p": "abcd",
}


@pytest.mark.parametrize("text", ANSWERS)
def test_answers(bank, text):
    assert ask(bank, text) == ANSWERS[text]


@pytest.mark.parametrize(
    ("text", "v4", "v5"),
    [
        ("n({@card}).re().n().limit(1) as p return count(p)", "1", "4"),
        ("find().nodes({@card}) as x n(x).e().n().limit(2) as p return count(p)", "8", "8"),
        (
            "uncollect [2, 3] as x n({@card.level == x}).e().n().limit(2) as p return count(p)",
            "4",
            "6",
        ),
    ],
)
def test_limit_is_for_the_whole_template_in_v4(bank, text, v4, v5):
    assert (ask(bank, text, "v4"), ask(bank, text, "v5")) == (v4, v5)


@pytest.mark.parametrize("batch_rows", [3, 1000])
def test_matches_keep_the_order_of_sorted_records(bank, monkeypatch, batch_rows):
    monkeypatch.setattr(operators, "BATCH_ROWS", batch_rows)
    text = "find().nodes({@card}) as x order by x._id desc n(x).re()[:2].n() as p return p"
    assert " ".join(map(brief, bank.query(text).rows())) == "da dab dac cd cda bc bcd ab ac abc acd"


def test_a_walk_under_a_selector_is_a_trail_before_v6(bank):
    text = "MATCH p = ALL SHORTEST WALK (s {_id: 'p'})-[]-+(s) RETURN p"
    assert (ask(bank, text), ask(bank, text, "v6")) == ("pabp pbap", "pap pbp")


MISTAKES = [
    ("n().e(as x)[2].n() return x", "alias 'x' cannot stand in a template of several edges"),
    ("n().e().nf().n() as p return p", "number of steps"),
    ("n().e()[3:2].n() as p return p", "smaller number first"),
    ("n(as x).e().n(as x) return x", "'x' is already in use"),
    ("n().e(as x).n().e()[2].n(x) as p return p", "'x' is of type edge, not node"),
    ("n().e().n().limit(1).limit(2) as p return p", "given twice"),
    ('n({_id == "nobody"}).e({dya > 1})[2].n() as p return p', "'dya' is no alias"),
    ('n({_id == "nobody"}).e({day > prev_e.day && @nope}).n() as p return p', "schema 'nope'"),
    ("n().e().n().e({day > prev_e.day})[*:3].n() as p return p", "[*:N] among other steps"),
    ("n().e().n().e()[*:3].n({prev_e.day == 2}) as p return p", "[*:N] among other steps"),
    ("find().nodes() as x autonet().src(x).depth(2) as p return p", "no dest()"),
    ("khop().src().depth(2).no_circle() as n return n", "khop() has no method no_circle()"),
    ("khop().src() as n return n", "depth()"),
    ("khop().n().e()[*:2].n() as n return n", "cannot have [*:N]"),
    ("khop().n().e({day > prev_e.day})[2].n() as n return n", "prev_n or prev_e"),
    ("khop().src().depth(1).edge_filter({prev_e.day}) as n return n", "only in a path template"),
    ("spread().src().depth(1:2) as p return p", "not a range"),
    ("MATCH ((x)){2} RETURN x", "at least one edge"),
    ("MATCH (x)((x)->()){2} RETURN x", "'x' is already in use"),
    ("MATCH ((x)->()){2}(x) RETURN x", "'x' is of type list of nodes, not node"),
    ("MATCH ((x)->() WHERE x.level < z.level){2}(z) RETURN x", "later alias 'z'"),
    ("MATCH WALK (()->())+ RETURN 1", "upper bound"),
    ("MATCH CHEAPEST ()->+() RETURN 1", "needs a COST"),
    ("MATCH ()-[e COST 1]->+() RETURN 1", "starts with CHEAPEST"),
    ("MATCH CHEAPEST ()-[e COST e._from]->+() RETURN 1", "COST takes a number"),
    ("MATCH CHEAPEST (x)-[e COST x.level]->+() RETURN 1", "uses the alias 'x'"),
    ("MATCH CHEAPEST ()-[e:pays COST -1]->+() RETURN 1", "cycle of negative COST"),
    ("MATCH CHEAPEST 2 ()-[e:pays COST 1e308]->{2}() RETURN 1", "within 1e+290"),
    ("MATCH KHOP ()-[e]->{2}() RETURN e", "unknown alias 'e'"),
    ("MATCH KHOP ()-[e WHERE e.day < z.level]->{2}(z) RETURN z", "later alias 'z'"),
    ("MATCH KHOP ()->{2}()->() RETURN 1", "one quantified edge"),
]


@pytest.mark.parametrize(("text", "words"), MISTAKES)
def test_a_mistake_is_named(bank, text, words):
    with pytest.raises(hdc_client.HdcError) as raised:
        bank.query(text).rows()
    assert words in raised.value.message


SAME_LEVEL = """find().nodes({_id in ["a", "%s"]}) as s
    khop().src({@card.level == s.level}).depth(1).direction(right) as n return n"""


def test_in_v4_each_record_may_have_its_own_source(bank):
    assert ask(bank, SAME_LEVEL % "c", "v4") == "b c d"


@pytest.mark.parametrize(
    ("text", "dialect", "words"),
    [
        ("spread().src({@card}).depth(1) as p return p", "v4", "must pick one node, not 4"),
        (SAME_LEVEL % "b", "v4", "must pick one node, not several"),
        ("MATCH ()->{0}() RETURN 1", "v6", "at least 1"),
    ],
)
def test_a_mistake_in_one_dialect_only(bank, text, dialect, words):
    assert bank.query(text, dialect="v5").rows()
    with pytest.raises(hdc_client.InvalidArgumentError, match=words):
        bank.query(text, dialect=dialect).rows()


def test_a_fixed_pattern_sees_each_write_whether_joined_or_traversed(diamond, monkeypatch):
    """The third read since a write builds the arrays, and traverses them."""
    monkeypatch.setattr(sources, "MIN_TRAVERSED_EDGES", 0)
    text = "MATCH p = (s {_id: 'a'})->()->(x), (s)-[e]->(y WHERE y <> x) RETURN table(p, e.w)"
    assert {ask(diamond, text) for _ in range(4)} == {"abd,2.0 acd,1.0"}
    diamond.query("MATCH ({_id: 'c'})-[e]->() DELETE e")
    assert {ask(diamond, text) for _ in range(4)} == {"abd,2.0"}


def test_a_traversal_sees_the_writes_of_its_own_query(diamond):
    insert = 'insert().into(@default).edges({_from: "e", _to: "a"}) as x'
    assert ask(diamond, f"{insert} khop().src({{_id == x._from}}).depth(1) as n return n") == "a d"
