"""Values fit their types or are refused, and a statement that fails changes nothing."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pytest

import hdc_client

STORED = [
    ("uint64", "18446744073709551614", 2**64 - 2),
    ("int32", "2.0", 2),
    ("int64", '"-12"', -12),
    ("float", "1.5", 1.5),
    ("decimal(10,2)", "1.255", Decimal("1.26")),
    (
        "decimal(30,10)",
        '"12345678901234567890.0123456789"',
        Decimal("12345678901234567890.0123456789"),
    ),
    ("bool", "2", True),
    ("bool", "0", False),
    ("date", '"20240229"', date(2024, 2, 29)),
    ("datetime", '"25/1/1T12:20:2.55254"', datetime(2025, 1, 1, 12, 20, 2, 552540)),
    ("timestamp", "86400", datetime(1970, 1, 2, tzinfo=UTC)),
    ("timestamp", '"2024-01-05 10:00:00+02:00"', datetime(2024, 1, 5, 8, tzinfo=UTC)),
    ("timestamp[]", "[0, null]", [datetime(1970, 1, 1, tzinfo=UTC), None]),
    ("double[]", "[1, 2.5]", [1.0, 2.5]),
]
REFUSED = [
    ("int32", "2147483648", "out of range for int32"),
    ("uint32", "-1", "out of range for uint32"),
    ("int32", "1.5", "not of type int32"),
    ("int32", '"x"', "not of type int32"),
    ("float", "1e39", "out of range for float"),
    ("decimal(4,2)", "100", r"out of range for decimal\(4,2\)"),
    ("bool", "-1", "not of type bool"),
    ("datetime", '"2023-2-29"', "not a date"),
    ("timestamp", "-1", "out of range for timestamp"),
    ("int32[]", '[1, "x"]', "not of type int32"),
    ("string", "[1]", "not of type string"),
    ("string", '"' + "é" * 30001 + '"', "at most 60,000 bytes"),
]
WRITES = [
    'insert().into(@default).nodes({{_id: "new", p: {}}}) as n return n.p',
    'upsert().into(@default).nodes({{_id: "old", p: {}}}) as n return n.p',
    "update().nodes().set({{p: {}}}) as n return n.p",
]


def declare(client, type):
    client.query(f'create().node_property(@default, "p", "{type}")')
    client.query('insert().into(@default).nodes({_id: "old"})')


@pytest.mark.parametrize(("type", "literal", "expected"), STORED)
def test_a_value_is_stored_as_its_type(client, ask, type, literal, expected):
    declare(client, type)
    for write in WRITES:
        assert ask(write.format(literal))[0] == expected


@pytest.mark.parametrize(("type", "literal", "message"), REFUSED, ids=lambda value: value[:20])
def test_a_value_that_does_not_fit_is_refused(client, ask, type, literal, message):
    declare(client, type)
    for write in WRITES:
        with pytest.raises(hdc_client.InvalidArgumentError, match=f"'p'.*{message}"):
            ask(write.format(literal))
    assert ask("find().nodes() as n return n._id, n.p") == [("old", None)]


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ('insert().into(@user).nodes([{_id: "y"}, {_id: "a"}])', "ALREADY_EXISTS", "node 2.*'a'"),
        ('insert().into(@user).nodes([{_id: "y"}, {_id: "y"}])', "ALREADY_EXISTS", "given twice"),
        (
            'upsert().into(@user).nodes([{_id: "a", age: 1}, {_id: "k"}])',
            "ALREADY_EXISTS",
            "schema",
        ),
        ('insert().into(@knows).edges({_from: "a", _to: "z"})', "NOT_FOUND", "_to.*'z'"),
        ('INSERT (:user {_id: "y"})-[:knows {w: "x"}]->(:user)', "INVALID_ARGUMENT", "'w'"),
        ('INSERT (n:user {_id: "y", age: 0}) RETURN 1 / n.age', "INVALID_ARGUMENT", "division"),
        ("MATCH (n:user) SET n.age = n.age * 300000000", "INVALID_ARGUMENT", "out of range"),
        ("MATCH (n:user) SET n.age = 1, n.nope = 1", "NOT_FOUND", "no property 'nope'"),
        ('MATCH (n:user) SET n._id = "y"', "INVALID_ARGUMENT", "_id cannot be changed"),
        ("delete().nodes()", "FAILED_PRECONDITION", "'a' still has edges"),
        ('create().node_schema("new").node_schema("user")', "ALREADY_EXISTS", "'user'"),
        ("drop().node_schema(@club).node_schema(@nope)", "NOT_FOUND", "'nope'"),
    ],
)
def test_a_failed_statement_changes_nothing(club, ask, text, code, message):
    def everything():
        texts = ["MATCH (n) RETURN n", "MATCH ()-[e]->() RETURN e", "SHOW NODE SCHEMA"]
        return [result.rows() for text in texts for result in club.query(text).results]

    before = everything()
    with pytest.raises(hdc_client.HdcError, match=message) as failure:
        ask(text)
    assert (failure.value.code, everything()) == (code, before)


def test_upserts_of_one_id_merge_in_order(club, ask):
    rows = '[{_id: "a", age: 4}, {_id: "z", age: 1}, {_id: "z", share: 2}, {_id: "a", age: 5}]'
    ask(f"upsert().into(@user).nodes({rows})")
    text = 'find().nodes({_id in ["a", "z"]}) as n return n._uuid, n.age, n.share, n.tags'
    assert ask(text) == [(1, 5, 0.1, ["x", None]), (5, 1, 2, None)]


def test_a_later_row_cannot_name_an_element_that_an_earlier_one_left_unnamed(client, ask):
    upsert = 'upsert().into(@default).nodes([{_uuid: 6}, {_uuid: 6, _id: "x"}]) as n return n._id'
    with pytest.raises(hdc_client.AlreadyExistsError, match=r"node 2.*first without that _id"):
        ask(upsert)
    ask('insert().into(@default).nodes({_uuid: 6, _id: "x"})')
    assert ask(upsert) == ["x", "x"]


@pytest.mark.parametrize(
    ("type", "value", "expected"),
    [
        ("int32", "-2.75", -2),
        ("int32", '"2.75"', 2),
        ("int32", 'CAST("2.75" AS DECIMAL(5,2))', 2),
        ("int32", '"m2"', 0),
        ("int32[]", '[1.5, "x", null, 2]', [1, 0, None, 2]),
        ("string", "toFloat(0.1)", "0.1"),
    ],
)
def test_set_converts_what_it_can_and_else_stores_the_default(client, ask, type, value, expected):
    declare(client, type)
    assert ask(f"MATCH (n) SET n.p = {value} RETURN n.p") == [expected]


@pytest.mark.parametrize(
    "insert", ["(:nope)", "(:user {nope: 1})", "(n)-[:nope]->(n)", "(n)-[:knows {nope: 1}]->(n)"]
)
def test_a_wrong_name_is_an_error_even_if_no_record_reaches_the_insert(club, ask, insert):
    with pytest.raises(hdc_client.NotFoundError, match="'nope'"):
        ask(f'MATCH (n {{_id: "nobody"}}) INSERT {insert}')


def test_no_uuid_is_used_twice(club, ask):
    ask(f'truncate().graph("{club.graph}")')
    assert ask("INSERT (a:user)-[e:knows]->(b:user) RETURN a._uuid, b._uuid, e._uuid") == [
        (5, 6, 105)
    ]


def test_an_insert_runs_once_for_each_record(club, ask):
    text = 'MATCH (n:user) INSERT (n)-[e:knows {w: n.age * 2}]->(:club {_id: n._id || "x"})'
    assert ask(f"{text} RETURN e._from, e._to, e.w") == [
        ("a", "ax", 6),
        ("b", "bx", 20),
        ("c", "cx", None),
    ]


def test_later_clauses_see_updates_and_the_last_state_of_what_was_deleted(club, ask):
    match = 'MATCH p = (n {_id: "a"})-[e]->({_id: "b"})'
    assert ask(f"{match} SET e.w = n.age, n.age = e.w RETURN pedges(p)[0].w, n.age") == [(3, 1)]
    assert ask(f"{match} DETACH DELETE n RETURN e._from, n.age") == [("a", 1)]
    assert ask("find().edges() as e return e._uuid") == [102, 104]


@pytest.mark.parametrize(
    "text",
    [
        "MATCH (n:user) DETACH DELETE n LIMIT 1",
        "MATCH (n:user) DETACH DELETE n ORDER BY n.age LIMIT 1",
        "MATCH (n:user) DETACH DELETE n FILTER n.age > 5",
        "MATCH (n:user) SET n.age = 0 LIMIT 1",
        "MATCH (n:user) REMOVE n.age ORDER BY n._id SKIP 2",
        "CALL { MATCH (n:user) SET n.age = 0 LIMIT 1 }",
        "delete().nodes({@user}).detach() limit 1",
        "update().nodes({@user}).set({age: 0}) as n where n.age > 5",
    ],
)
def test_a_limit_or_filter_too_late_to_narrow_a_write_is_refused(club, ask, text):
    with pytest.raises(hdc_client.InvalidArgumentError, match="put it before the write"):
        ask(text)
    assert ask("MATCH (n:user) RETURN n.age") == [3, 10, None]


def test_a_limit_narrows_the_write_after_it_or_else_the_result(club, ask):
    assert ask("MATCH (n:user) LIMIT 1 SET n.age = 20 RETURN n._id") == ["a"]
    assert ask("MATCH (n:user) SET n.age = n.age + 1 RETURN n.age LIMIT 1") == [21]
    text = "MATCH (n:user) SET n.age = n.age + 1 FILTER n.age < 20 LIMIT 1 RETURN n.age"
    assert ask(text) == [12]
    assert ask("MATCH (n:user) SET n.age = 1 LIMIT 1 RETURN n.age") == [1]
    assert ask("MATCH (n:user) RETURN n.age") == [1, 1, 1]


@pytest.mark.parametrize("page", ["limit -1", "skip 0"])
def test_a_page_of_all_records_may_follow_a_write(club, ask, page):
    ask(f"update().nodes({{@user}}).set({{age: 1}}) {page}")
    assert ask("MATCH (n:user) RETURN n.age") == [1, 1, 1]


def test_an_open_graph_grows_and_never_converts_a_value(client, ask):
    client.query("CREATE GRAPH loose ANY")
    client.graph = "loose"
    ask('INSERT (:P {_id: "a", x: 1, nothing: null}), (:P {_id: "b", x: 2})')
    ask('MATCH (n {_id: "b"}) SET n.x = 2.5, n.y = "12"')
    assert [n["values"] for n in ask("MATCH (n) RETURN n")] == [
        {"x": 1},
        {"x": 2.5, "y": "12"},
    ]
    for values in ('{x: "12"}', "{y: 12}", "{x: true}"):
        with pytest.raises(hdc_client.UnsupportedError, match="type of its first value"):
            ask(f"INSERT (:P {values})")


def test_lists_in_an_open_graph_widen_and_are_not_converted(client, ask):
    client.query("CREATE GRAPH listed ANY")
    client.graph = "listed"
    for items in ("[1]", "[]", "[null]", "[2.5]"):
        ask(f"INSERT (:P {{x: {items}}})")
    assert ask("MATCH (n) RETURN n.x") == [[1], [], [None], [2.5]]
    with pytest.raises(hdc_client.UnsupportedError, match="type of its first value"):
        ask('INSERT (:P {x: ["5"]})')


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"edges": {"_from": ["a", None], "_to": ["b", "c"]}}, "edge 2 of 2 has no _from"),
        ({"edges": {"_from": ["a"], "w": [1]}}, "no column _to"),
        ({"edges": {"_from": [1.5], "_to": [2.5]}}, "text or whole numbers"),
        ({"nodes": {"_id": ["a", "a"]}}, "given twice"),
        ({"nodes": {"_id": ["a"]}, "edges": {"_from": ["a"], "_to": ["b" * 200]}}, "128 bytes"),
    ],
)
def test_a_failed_load_does_not_even_create_its_graph(client, tables, message):
    with pytest.raises(hdc_client.HdcError, match=message):
        client.load(**{name: pa.table(columns) for name, columns in tables.items()}, graph="never")
    assert "never" not in client.query("show().graph()").to_arrow()["name"].to_pylist()


def test_an_insert_with_no_alias_leaves_the_records_as_they_were(ask):
    nodes = 'insert().into(@default).nodes([{_id: "a"}, {_id: "b"}])'
    assert ask(f'{nodes} insert().into(@default).edges({{_from: "a", _to: "b"}}) return 1') == [1]
    assert ask("find().edges() as e return count(e)") == [1]
