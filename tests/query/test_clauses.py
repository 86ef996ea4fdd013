"""Patterns and clauses on a graph small enough to check by eye. Order is part of each answer."""

import pyarrow as pa
import pytest

import hdc_client
from tests.diamonds import load_diamonds

ANSWERS = {
    "find().nodes({age > 5}) as n return n._id": ["b"],
    'find().nodes({age == "old"}) as n return n._id': ["k"],
    "find().nodes({!(@user.age == 3)}) as n return n._id": ["b", "k"],
    "find().nodes({!(@user.age nin [3] || @user.age is null)}) as n return n._id": ["a", "k"],
    "find().nodes({!!(@user.age + 1 <=> [1, 5])}) as n return n._id": ["a"],
    "find().nodes({!(ifnull(@user.age, 0) == 0)}) as n return n._id": ["a", "b"],
    "find().nodes({@user.age == 3 xor @club}) as n return n._id": ["a", "k"],
    "find().nodes({@user.age nin [3]}) as n return n._id": ["b"],
    "find().nodes({nullif(1, @user.age) is not null}) as n return n._id": ["a", "b", "c", "k"],
    "find().nodes({!(size(append([1], @user.age)) == 2)}) as n return n._id": [],
    "find().nodes({{p: @club.age} is not null}) as n return n._id": ["a", "b", "c", "k"],
    "find().nodes({@user.age nin []}) as n return n._id": ["a", "b", "c"],
    "find().nodes({@user.tags[0] is null}) as n return n._id": ["b", "c"],
    "find().nodes({@user.age is null}) as n return n._id": ["c"],
    "find().nodes({@user.age is not null}) as n return n._id": ["a", "b"],
    'find().nodes({share == 0.1 && "x" in tags}) as n return n._id': ["a"],
    "find().nodes() as n return n.age order by n._id desc": ["old", None, 10, 3],
    "find().nodes({@user}) as n order by n.age desc return n.age": [10, 3, None],
    "MATCH (n:user) ORDER BY n.age DESC RETURN n.age": [None, 10, 3],
    "find().nodes({@user}) as n order by n._id desc return collect(n._id)": [["c", "b", "a"]],
    'find().nodes({_id == "z"}) as n return count(n), sum(n.age), collect(n)': [(0, None, [])],
    'find().nodes({_id == "z"}) as n group by 1 return count(n)': [],
    "find().nodes({@user}) as n with max(n.age) as top find().nodes({age == top}) as n "
    "return n._id": ["b"],
    "find().edges() as e group by e._to as head return head, sum(e.w)": [("b", 1), ("c", 8)],
    "uncollect [3, 1, 2] as x order by x skip 1 return collect(x)": [[2, 3]],
    "find().edges({w > 4}) as e return listUnion([e._from], difference([e._to], [e._from]))": [
        ["a", "c"]
    ],
    "FOR r IN [{a: 1, b: 2}, null] RETURN cardinality(r)": [2, None],
    "MATCH (a)->(a) RETURN a._id": ["c"],
    "MATCH (a:user), (b:user) WHERE a.age < b.age RETURN a._id, b._id": [("a", "b")],
    "MATCH (a)-(b) RETURN a._id, count(*) AS n GROUP BY a ORDER BY n DESC, a._id LIMIT 2": [
        ("c", 3),
        ("a", 2),
    ],
    "MATCH (a)-(b) RETURN DISTINCT {id: a._id} AS r ORDER BY r.id DESC LIMIT 2": [
        {"id": "c"},
        {"id": "b"},
    ],
    "MATCH ()-[e]->() RETURN e.w > 1 AS big, sum(e.w) GROUP BY big": [(False, 2), (True, 7)],
    'MATCH (n:user) OPTIONAL MATCH (n)-[e]->({_id: "b"}) RETURN n._id, e.w': [
        ("a", 1),
        ("b", None),
        ("c", None),
    ],
    'OPTIONAL MATCH p = (n {_id: "z"})->() RETURN n, p': [(None, None)],
    'find().nodes() as n optional ab().src(n).dest({_id == "b"}).depth(1) as p '
    "return n._id, pedgeUuids(p)": [("a", [101]), ("b", None), ("c", [102]), ("k", None)],
    'MATCH ({_id: "a"})-[es]->{2}() RETURN reduce(t = 0, e in es | t + e.w) AS w ORDER BY w': [
        3,
        6,
    ],
    'MATCH p = ({_id: "b"})->()-{1,2}({_id: "b"}) RETURN pedgeUuids(p)': [[102, 103, 101]],
    'MATCH p = ACYCLIC ({_id: "a"})-()-() RETURN pnodeIds(p)': [list("abc"), list("acb")],
    'MATCH (a {_id: "a"}), (b {_id: "c"}) MATCH p = ALL SHORTEST (a)-[e WHERE e.w < 3]->+(b) '
    "RETURN pnodeIds(p)": [list("abc")],
}


@pytest.mark.parametrize(("text", "expected"), ANSWERS.items())
def test_answer(club, ask, text, expected):
    assert ask(text) == expected


def test_a_negated_property_of_a_schema_is_named_when_it_is_outside_a_filter(club):
    with pytest.raises(hdc_client.InvalidArgumentError, match=r"@user\.age can be used only"):
        club.query("find().nodes() as n where !(@user.age == 3) return n")


def test_a_property_keeps_its_schemas_type_where_the_schema_is_known(club):
    reply = club.query("find().nodes({@user}) as n return n.age")
    assert reply.to_arrow().schema.types == [pa.int32()]


@pytest.mark.parametrize("steps", ["->", "->{1,1}", "->()->{0,0}"])
def test_what_an_optional_match_did_not_find_is_null(club, ask, steps):
    match = f"MATCH (a) OPTIONAL MATCH p = (a){steps}(b {{_id: 'b'}})"
    assert ask(f"{match} RETURN count(p), count(DISTINCT p), count(labels(b))") == [(1, 1, 1)]
    assert ask(f"{match} RETURN a._id ORDER BY p NULLS FIRST") == ["b", "c", "k", "a"]
    assert ask(f"{match} RETURN p = p") == [True, None, None, None]


@pytest.mark.parametrize("count", [5, 300])
def test_distinct_values_are_collected_in_the_order_that_was_asked_for(ask, count):
    records = f"FOR x IN range(1, {2 * count}) || [null] ORDER BY x DESC"
    expected = [0, *range(count - 1, 0, -1)]
    for call in (f"collect_list(DISTINCT x % {count})", f"collect_distinct(x % {count})"):
        assert ask(f"{records} RETURN {call}") == [expected]
        assert ask(f"{records} FILTER x < 0 RETURN {call}") == [[]]


def test_set_reads_the_old_value_in_each_record_unless_it_is_in_a_call(club, ask):
    records, add = "MATCH (n {_id: 'a'}) FOR x IN [1, 2]", "SET n.age = n.age + x"
    assert ask(f"{records} {add} RETURN n.age") == [5, 5]
    assert ask(f"{records} CALL (n, x) {{ {add} }} RETURN n.age") == [8, 8]


def test_beside_an_aggregate_v6_groups_and_v5_keeps_one_record(club, ask):
    text = "MATCH (a)->() RETURN a._id, count(*)"
    assert ask(text, dialect="v6") == [("a", 2), ("b", 1), ("c", 1)]
    assert [count for _, count in ask(text, dialect="v5")] == [4]


def test_v6_also_groups_for_an_aggregate_that_it_only_sorts_by(club, ask):
    assert ask("MATCH ()->(b) RETURN b._id ORDER BY count(*) DESC", dialect="v6") == ["c", "b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("find().nodes({agee > 1}) as n return n", "'agee'.*did you mean 'age'"),
        ("find().nodes({@usr}) as n return n", "no node schema 'usr'"),
        ("find().nodes({@club.share > 0}) as n return n", "'club' has no property 'share'"),
        ("MATCH ()-[e]->(), (e) RETURN e", "'e' is of type edge, not node"),
    ],
)
def test_an_unknown_name_is_an_error(club, text, message):
    with pytest.raises(hdc_client.HdcError, match=message):
        club.query(text)


@pytest.fixture
def diamonds(client):
    load_diamonds(client)
    return 'algo(sssp).params({ids: "0", record_path: 1, order: "desc"}).stream() as r'


def test_a_limit_after_a_filter_stops_the_work_upstream(diamonds, ask):
    text = f"exec{{{diamonds} where r.totalCost > 0 skip 70000 limit 3 return r.totalCost}}"
    assert ask(f"{text} on diamonds") == [80, 80, 80]


def test_a_filter_on_a_stream_still_streams(diamonds, client):
    with client.stream(f"exec{{{diamonds} where r.totalCost > 0 return r}} on diamonds") as stream:
        assert next(iter(stream))["totalCost"][0].as_py() == 80


def test_an_algorithms_rows_join_group_and_sort(diamond, ask):
    call = 'algo(sssp).params({ids: "a", return_id_uuid: "id"}) as r'
    grouped = f"{call} group by r.totalCost return r.totalCost, collect(r._id)"
    assert ask(f"exec{{{grouped}}} on h") == [(1, ["b", "c"]), (2, ["d"]), (3, ["e"])]
    joined = f"{call} order by r.totalCost desc limit 1 find().edges({{_to == r._id}}) as e"
    assert ask(f"exec{{{joined} return r, e.w}} on h") == [("e", 3, 0.5)]
