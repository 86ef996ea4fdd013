"""Every stored type and every shape of result, as the drivers' own decoders read them."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pytest

from tests.drivers.remote import RefusedError

DATETIME = datetime(2024, 2, 29, 23, 59, 58, 123456)
# Type: the value that v6 writes and reads, and the one that v5 writes and reads.
SAMPLES = {
    "int32": (-(2**31), -(2**31)),
    "uint32": (2**32 - 2, 2**32 - 2),
    "int64": (-(2**63), -(2**63)),
    "uint64": (2**63 - 1, 2**63 - 1),
    "float": (-1.5, -1.5),
    "double": (0.1, 0.1),
    "string": ('é图\0"', 'é图\0"'),
    "text": ("", ""),
    "bool": (True, True),
    "decimal(20,9)": (Decimal("-0.000000100"), "-0.000000100"),
    "date": (date(1969, 7, 20), "1969-07-20"),
    "datetime": (DATETIME, str(DATETIME)),
    "local datetime": (DATETIME, str(DATETIME)),
    "timestamp": (datetime(2023, 11, 14, 22, 13, 20, tzinfo=UTC), 1_700_000_000),
    "string[]": (["a", None, ""], ["a", None, ""]),
    "datetime[]": ([DATETIME], [str(DATETIME)]),
    "int64[]": ([], []),
}
NAMES = {held: f"p{number}" for number, held in enumerate(SAMPLES)}
TYPES = {name: held for held, name in NAMES.items()}
AS_V6 = {"_id": "full"} | {NAMES[held]: pair[0] for held, pair in SAMPLES.items()}
AS_V5 = {"_id": "full"} | {NAMES[held]: pair[1] for held, pair in SAMPLES.items()}
AS_V4 = AS_V5 | {NAMES["bool"]: 1, NAMES["date"]: "1969-07-20 00:00:00"}
NULLS = {"_id": "nulls"} | dict.fromkeys(TYPES)


@pytest.mark.parametrize("writer", ["v5", "v6"])
def test_every_type_and_its_null_cross_between_dialects(client, v4, v5, v6, writer):
    steps = (f'.node_property(@default, "{name}", "{held}")' for name, held in TYPES.items())
    client.query("create()" + "".join(steps))
    driver, full = {"v5": (v5, AS_V5), "v6": (v6, AS_V6)}[writer]
    driver.insert("nodes", "default", [full, NULLS], TYPES)

    assert v6.query("MATCH (n) RETURN n") == {"n": [AS_V6, {"_id": "nulls"}]}
    for older, expected in ((v4, AS_V4), (v5, AS_V5)):
        assert older.query("find().nodes() as n return n{*}") == {"n": [expected, NULLS]}
        assert older.export("nodes", "default", []) == [expected, NULLS]
        items = ", ".join(f"n.{name} as {name}" for name in TYPES)
        attributes = older.query(f"find().nodes() as n return {items}")
        assert attributes == {name: [expected[name], None] for name in TYPES}


def test_blobs_keep_their_bytes(client, v5, v6):
    client.query('create().node_property(@default, "raw", blob)')
    v6.insert("nodes", "default", [{"_id": "a", "raw": b"\0\xff"}])
    assert v6.query("MATCH (n) RETURN n.raw AS raw") == {"raw": [b"\0\xff"]}
    assert v5.query("find().nodes() as n return n.raw as raw") == {"raw": [[0, 255]]}


@pytest.mark.parametrize(
    "values",
    [pa.array([2**31 - 1], pa.int32()), pa.array([[2**64 - 1]], pa.list_(pa.uint64())), ["\0"]],
    ids=["int32", "list item", "string"],
)
def test_a_value_that_would_read_as_null_is_an_error(client, v5, v6, values):
    nodes = pa.table({"_id": ["a"], "odd": values})
    client.load(nodes=nodes)
    with pytest.raises(RefusedError, match=r"'odd' cannot be sent .* reads it as null"):
        v5.query("find().nodes() as n return n{*}")
    assert v6.query("MATCH (n) RETURN n") == {"n": nodes.to_pylist()}


@pytest.mark.parametrize(
    ("setting", "hour"), [({"zone": "Asia/Tokyo"}, 3), ({"offset": "-0500"}, 17)]
)
def test_a_timestamp_is_read_in_the_callers_time_zone(older, client, setting, hour):
    client.query('create().node_property(@default, "at", timestamp)')
    older.query('insert().into(@default).nodes({at: "2024-01-05 12:00:00"})', **setting)
    expected = datetime(2024, 1, 5, hour, tzinfo=UTC).timestamp()
    assert older.query("find().nodes() as n return n.at as at") == {"at": [expected]}


@pytest.fixture
def two_schemas(client):
    nodes = {
        "_id": ["a", "b"],
        "_schema": ["town", "port"],
        "size": [1, None],
        "depth": [None, 2.5],
    }
    client.load(nodes=pa.table(nodes), edges=pa.table({"_from": ["a"], "_to": ["b"], "km": [9]}))


def test_elements_paths_and_lists_of_them(older, two_schemas):
    town, port = {"_id": "a", "size": 1}, {"_id": "b", "depth": 2.5}
    assert older.query("find().nodes() as n return n{*}") == {"n": [town, port]}
    assert older.query("find().nodes() as n return n") == {"n": [{"_id": "a"}, {"_id": "b"}]}
    path = 'ab().src({_id == "b"}).dest({_id == "a"}).depth(1) as p'
    assert older.query(f"{path} return p{{*}}") == {"p": [["b", 101, "a"]]}
    bare = {"v4": [101], "v5": [{"_from": "a", "_to": "b"}]}[older.dialect]
    assert older.query(f"{path} return pedges(p) as edges") == {"edges": [bare]}
    listed = {"v4": [1, 2], "v5": [town | {"depth": None}, port | {"size": None}]}[older.dialect]
    assert older.query("find().nodes() as n return collect(n{*}) as all") == {"all": [listed]}
    assert older.query('optional find().nodes({_id == "z"}) as n return n') == {"n": [None]}
    assert older.query("find().nodes({size > 5}) as n return n") == {"n": []}


def test_v6_elements_paths_and_lists_of_them(v6, two_schemas):
    town, port = {"_id": "a", "size": 1}, {"_id": "b", "depth": 2.5}
    assert v6.query("MATCH p = (a)-[e]->(b) RETURN p, e, [a, b] AS ends") == {
        "p": [["a", 101, "b"]],
        "e": [{"_from": "a", "_to": "b", "km": 9}],
        "ends": [[town, port]],
    }
    assert v6.query("MATCH (n) WHERE n.size > 5 RETURN n") == {"n": []}


def test_nested_and_mixed_lists(driver):
    found = driver.query('RETURN [[1], [], [2, 3]] AS nested, [1, "a", [2.5], null] AS mixed')
    assert found == {"nested": [[[1], [], [2, 3]]], "mixed": [[1, "a", [2.5], None]]}


def test_lists_in_a_table_are_json_text(older):
    found = older.query(r'return table(["a", "b"], ["\""], [1.5], []) as t')
    assert found == {"t": [('["a","b"]', r'["\""]', "[1.5]", "[]")]}


def test_maps_are_json_text(older):
    assert older.query('return {a: [1, "x"]} as m') == {"m": ['{"a":[1,"x"]}']}


def test_a_column_of_mixed_types_is_text_unless_its_values_agree(older, client):
    client.load(nodes=pa.table({"_id": ["a"], "p": [1]}), schema="counted")
    client.load(nodes=pa.table({"_id": ["b"], "p": ["x"]}), schema="named")
    assert older.query("find().nodes() as n return n.p as p") == {"p": ["1", "x"]}
    assert older.query('find().nodes({_id == "a"}) as n return n.p as p') == {"p": [1]}


@pytest.mark.parametrize("items", ["p, p as q", "collect(p)"])
def test_paths_that_the_v5_driver_would_garble_are_refused(v4, v5, two_schemas, items):
    text = f'ab().src({{_id == "a"}}).dest({{_id == "b"}}).depth(1) as p return {items}'
    assert "['a', 101, 'b']" in str(v4.query(text))
    with pytest.raises(RefusedError, match="v5 driver is not supported"):
        v5.query(text)


@pytest.mark.parametrize("length", [90, 91, 347, 70_000])
def test_v6_lists_of_awkward_lengths(client, v6, length):
    """91 is "[", which makes the driver expect JSON; and a count has only 16 bits."""
    client.load(nodes=pa.table({"_id": ["a"], "xs": [list(range(length))]}))
    assert v6.query("MATCH (n) RETURN n.xs AS xs") == {"xs": [list(range(length))]}


def test_v6_parameters_come_back_as_they_went(v6):
    given = {"a": -7, "b": "é", "c": [1.5, None], "d": DATETIME, "e": None, "f": {"k": True}}
    items = ", ".join(f"${name} AS {name}" for name in given)
    assert v6.query(f"RETURN {items}", parameters=given) == {k: [v] for k, v in given.items()}


def test_v6_leaves_out_the_properties_that_an_element_lacks(v6, server, client):
    graph = f"{client.graph}_open"
    v6.query(f"CREATE GRAPH {graph}")
    v6.connect(str(server.address), graph)
    v6.query("INSERT (:A {_id: 'a', x: 1}), (:A {_id: 'b', y: 2}), (:B {_id: 'c'})")
    own = [{"x": 1}, {"y": 2}, {}]
    assert v6.query("MATCH (n) ORDER BY n._id RETURN n, properties(n) AS p") == {
        "n": [{"_id": name, **values} for name, values in zip("abc", own, strict=True)],
        "p": own,
    }
    assert [line["properties"] for line in v6.export(export_nodes=True)] == own


def test_writes_are_counted(driver):
    if driver.dialect == "v6":
        assert driver.affected("INSERT (a:default)-[:default]->(b:default)") == 3
    else:
        assert driver.affected("insert().into(@default).nodes([{}, {}])") == (2, 0)


@pytest.fixture
def six_megabytes(client):
    rows = [{"_id": str(i), "body": f"{i:03}" * 4000} for i in range(500)]
    client.load(nodes=pa.Table.from_pylist(rows))
    return rows


def test_a_long_result_is_streamed_in_parts_and_merged_whole(driver, six_megabytes):
    find = "MATCH (r) RETURN r" if driver.dialect == "v6" else "find().nodes() as r return r{*}"
    sizes = driver.stream_sizes(find)
    assert (len(sizes) > 2, sum(sizes)) == (True, 500)
    bodies = [row["body"] for row in six_megabytes]
    assert driver.query(f"{find}, r.body AS body") == {"r": six_megabytes, "body": bodies}


def test_a_v6_result_too_large_for_one_message_moves_to_the_stream(v6, six_megabytes):
    found = v6.query("MATCH (n) FOR i IN [1,2,3,4,5,6,7,8,9,10,11,12] RETURN n.body AS body")
    assert len(found["body"]) == 6000
