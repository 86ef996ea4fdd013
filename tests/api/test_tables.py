"""A reply with several results: side by side, and a warning where some are left out."""

import pyarrow as pa
import pytest

import hdc_client

EDGES = "MATCH (a)-[e]->(b) WHERE e.w < 2 RETURN a._id, b._id, e.w"


@pytest.mark.filterwarnings("error")
def test_table_has_every_item(diamond):
    table = diamond.query(EDGES).table()
    assert table.to_pandas().to_dict("list") == {
        "a._id": ["a", "d"],
        "b._id": ["b", "e"],
        "e.w": [1, 0.5],
    }
    assert diamond.query("RETURN 1 AS a").table().rows() == [(1,)]
    assert diamond.query("INSERT (:default {_id: 'z'})").table().columns == []


def test_an_algorithms_table_stands_beside_other_items(diamond):
    search = 'algo(sssp).params({ids: "e", return_id_uuid: "id", limit: 1, order: "asc"}) as r'
    table = diamond.query(f"exec{{{search} return r, r.totalCost * 2 as totalCost}} on h").table()
    assert table.to_arrow().to_pylist() == [{"_id": "d", "r.totalCost": 1, "totalCost": 2}]


def test_separate_listings_are_not_joined(client):
    with pytest.raises(hdc_client.FailedPreconditionError, match=r"_nodeSchema.*separate tables"):
        client.query("show().schema()").table()
    with pytest.warns(UserWarning, match="'_graphCount'; take one by its name"):
        client.query("show().schema()").rows()


@pytest.mark.parametrize("conversion", ["to_arrow", "to_pandas", "to_polars", "rows"])
def test_a_conversion_warns_of_what_it_leaves_out(diamond, conversion):
    with pytest.warns(UserWarning, match=r"leaves out 'b._id', 'e.w'; use table\(\)") as caught:
        assert len(getattr(diamond.query(EDGES), conversion)()) == 2
    assert [warning.filename for warning in caught] == [__file__]


def test_iterating_a_stream_warns_of_what_it_leaves_out(diamond):
    with pytest.warns(UserWarning, match="leaves out 'b._id', 'e.w'") as caught:
        assert pa.Table.from_batches(list(diamond.stream(EDGES))).column_names == ["a._id"]
    assert [warning.filename for warning in caught] == [__file__]


def test_a_reply_is_shown_as_one_table(diamond):
    reply = diamond.query(EDGES)
    assert [line.split() for line in str(reply).splitlines()[1:]] == [
        ["a._id", "b._id", "e.w"],
        ["a", "b", "1.0"],
        ["d", "e", "0.5"],
    ]
    assert "<tr><td>a</td><td>b</td><td>1.0</td></tr>" in reply._repr_html_()
