"""Batch inserts and export."""

from datetime import UTC, date, datetime

import pytest

from tests.drivers.remote import RefusedError

TYPES = {"x": "int32", "y": "string"}


@pytest.fixture(autouse=True)
def _schemas(client):
    client.query('create().node_schema("thing").edge_schema("link")')
    client.query('create().node_property(@thing, "x", int32).node_property(@thing, "y", string)')
    client.query('insert().into(@thing).nodes([{_id: "a", x: 1, y: "old"}, {_id: "b"}])')


def things(client):
    return client.query("find().nodes({@thing}) as n return table(n._id, n.x, n.y)").rows()


def links(client):
    return client.query("find().edges() as e return table(e._from, e._to)").rows()


@pytest.mark.parametrize(("mode", "kept"), [("overwrite", None), ("upsert", "old")])
def test_overwrite_replaces_and_upsert_merges(driver, client, mode, kept):
    driver.insert(
        "nodes", "thing", [{"_id": "a", "x": 5}, {"_id": "c", "x": 6}], {"x": "int32"}, mode
    )
    assert things(client) == [("a", 5, kept), ("b", None, None), ("c", 6, None)]


def test_bad_nodes_are_reported_by_index_and_the_rest_go_in(older, client):
    rows = [
        {"_id": "c", "x": 1},
        {"_id": "a", "x": 2},
        {"_id": "d", "x": 2**40},
        {"_id": "c", "x": 3},
    ]
    assert older.insert("nodes", "thing", rows, {"x": "int64"}) == (
        [3],
        {1: 10011, 2: 19999, 3: 10011},
    )
    assert things(client)[2:] == [("c", 1, None)]


def test_bad_edges_are_reported_by_index_and_the_rest_go_in(older, client):
    rows = [{"_from": tail, "_to": head} for tail, head in ("?b", "ab", "a?")]
    assert older.insert("edges", "link", rows) == ([101], {0: 10003, 2: 10004})
    assert links(client) == [("a", "b")]


def test_an_unknown_property_fails_the_batch(older, client):
    with pytest.raises(RefusedError, match="'z'"):
        older.insert("nodes", "thing", [{"_id": "c", "z": 1}], {"z": "int32"})
    assert len(things(client)) == 2


def test_an_empty_batch_is_accepted(driver):
    assert not driver.insert("nodes", "thing", [], TYPES)[0]


def test_v4_edges_may_name_their_ends_by_uuid(v4, client):
    assert v4.insert("edges", "link", [{"_from": 2, "_to": 1}]) == ([101], {})
    assert links(client) == [("b", "a")]


def test_v4_can_create_missing_ends(v4, client):
    rows = [{"_from": "a", "_to": "new"}, {"_from": "new", "_to": "newer"}]
    assert v4.insert("edges", "link", rows, create_nodes=True) == ([101, 102], {})
    assert links(client) == [("a", "new"), ("new", "newer")]
    assert things(client)[0] == ("a", 1, "old")


def test_v4_creates_no_ends_for_a_batch_that_fails(v4, client):
    with pytest.raises(RefusedError, match="'z'"):
        rows = [{"_from": "a", "_to": "new", "z": 1}]
        v4.insert("edges", "link", rows, {"z": "int32"}, create_nodes=True)
    assert client.query("find().nodes() as n return count(n)").rows() == [(2,)]


def test_v4_may_choose_uuids_in_its_first_call(v4):
    assert v4.insert("nodes", "thing", [{"_id": "c", "_uuid": 70}]) == ([70], {})


def test_v4_lists_on_edges_come_without_their_item_type(v4):
    v4.query('create().edge_property(@link, "legs", "int32[]")')
    rows = [{"_from": "a", "_to": "b", "legs": [1, 2]}]
    v4.insert("edges", "link", rows, {"legs": "int32[]"})
    assert v4.query("find().edges() as e return e{*}") == {"e": rows}


def test_a_v6_batch_with_a_bad_row_leaves_nothing(v6, client):
    rows = [{"_id": "c"}, {"_id": "d", "_label": "default"}, {"_id": "a"}]
    with pytest.raises(RefusedError, match=r"ALREADY_EXISTS: nothing was inserted: row 2: .*'a'"):
        v6.insert("nodes", "thing", rows)
    assert client.query("find().nodes() as n return count(n)").rows() == [(2,)]


def test_v6_ids_come_back_in_the_order_given(v6):
    rows = [{"_id": "c"}, {"_id": "d", "_label": "default"}, {"_id": "e"}]
    assert v6.insert("nodes", "thing", rows)[0] == ["c", "d", "e"]


def test_v6_skips_edges_with_unknown_ends_only_if_asked(v6, client):
    rows = [{"_from": "a", "_to": "?"}, {"_from": "a", "_to": "b"}]
    with pytest.raises(RefusedError, match="NOT_FOUND: nothing was inserted: row 0"):
        v6.insert("edges", "link", rows)
    ids, message = v6.insert("edges", "link", rows, skip_invalid_nodes=True)
    assert (len(ids), message[:6]) == (1, "row 0:")
    assert links(client) == [("a", "b")]


def test_a_v6_upsert_keeps_what_each_row_leaves_out(v6, client):
    v6.insert("nodes", "thing", [{"_id": "a", "x": 7}, {"_id": "b", "y": "new"}], mode="upsert")
    assert things(client) == [("a", 7, "old"), ("b", None, "new")]


@pytest.mark.parametrize(
    "values",
    [
        (1, True),
        ([1.5], [True]),
        (["a", b"b"],),
        ([date(2020, 1, 1), 5],),
        ([date(2020, 1, 1), datetime(2020, 1, 2, 3)],),
        ([datetime(2020, 1, 1), datetime(2020, 1, 1, tzinfo=UTC)],),
    ],
)
def test_a_v6_property_of_mixed_types_is_refused(v6, values):
    with pytest.raises(RefusedError, match=r"INVALID_ARGUMENT: no one type holds.*'x'"):
        v6.insert("nodes", "thing", [{"x": value} for value in values])


def test_a_v6_list_may_mix_numbers_and_nulls(v6, client):
    client.query('create().node_property(@thing, "legs", "double[]")')
    v6.insert("nodes", "thing", [{"legs": legs} for legs in ([1, None, 2.5], [], None)])
    stored = client.query("MATCH (n:thing) RETURN n.legs").rows()
    assert stored[2:] == [([1.0, None, 2.5],), ([],), (None,)]


def test_export_takes_properties_and_a_limit(older, client):
    client.query('insert().into(@link).edges({_from: "a", _to: "b"})')
    assert older.export("nodes", "thing", ["_id", "y"], limit=1) == [{"_id": "a", "y": "old"}]
    assert older.export("nodes", "thing", ["*"])[1] == {"_id": "b", "x": None, "y": None}
    assert older.export("edges", "link", []) == [{"_from": "a", "_to": "b"}]


def test_v6_exports_json_lines(v6, client):
    client.query('insert().into(@link).edges({_from: "a", _to: "b"})')
    assert v6.export(export_nodes=True, export_edges=True, batch_size=1) == [
        {"_type": "node", "id": "a", "labels": ["thing"], "properties": {"x": 1, "y": "old"}},
        {"_type": "node", "id": "b", "labels": ["thing"], "properties": {}},
        {"_type": "edge", "id": "101", "label": "link", "from": "a", "to": "b", "properties": {}},
    ]
