"""fixtures/format-1.tar.gz was written by the first release. It must open forever, as it is.

Its server was stopped in good order once, and then killed: so the graph "catalogue" is in the
file, and the rest is in the log. docs/durability.md lists what it holds.
"""

import tarfile
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import duckdb
import pytest

import hdc_client
from hdc_server import Server

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-1.tar.gz"
DATETIME = datetime(2024, 1, 5, 6, 7, 8, 9)
VALUES = {
    "int32": -(2**31),
    "uint32": 2**32 - 2,
    "int64": -(2**63),
    "uint64": 2**64 - 2,
    "float": 0.5,
    "double": 0.1,
    "decimal(20,4)": Decimal("1234567890123456.7891"),
    "string": "Zoë 😀",
    "text": "two\nlines",
    "bool": True,
    "blob": b"\x00\xff",
    "date": date(2024, 2, 29),
    "datetime": DATETIME,
    "local datetime": DATETIME,
    "timestamp": DATETIME.replace(microsecond=0, tzinfo=UTC),
}
VALUES |= {f"{type}[]": [value, None] for type, value in VALUES.items()}


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    with tarfile.open(FIXTURE) as archive:
        archive.extractall(folder, filter="data")
    with Server(data=folder / "format-1") as server, hdc_client.connect(server.address) as client:
        yield client


def test_every_type_keeps_its_value(old):
    """Each property is named after its type."""
    nodes = old.export("nodes", graph="catalogue").read().to_arrow()
    full, empty = nodes.select(list(VALUES)).to_pylist()
    assert (full, empty) == (VALUES, dict.fromkeys(VALUES))
    assert [nodes.field(type).metadata[b"hdc.type"].decode() for type in VALUES] == list(VALUES)


def test_the_catalogue_is_whole(old):
    graphs = old.query("show().graph()").to_arrow()
    assert graphs["name"].to_pylist() == ["default", "catalogue", "roads"]
    assert graphs["description"].to_pylist() == ["", "one of each type", ""]
    listed = old.query("show().edge_property(@road)", graph="roads").to_arrow().to_pylist()
    assert [(p["name"], p["lte"], p["description"]) for p in listed] == [("km", "true", "length")]


def test_hdc_graphs_are_rebuilt(old):
    found = old.sssp("outward", "A", graph="roads", edge_schema_property="km")
    assert found.rows() == [("B", 2), ("C", 5)]
    (held,) = old.hdc_graphs(graph="roads")
    assert held.options == {
        "nodes": {"*": []},
        "edges": {"road": ["km"]},
        "direction": "out",
        "load_id": True,
        "update": "sync",
        "query": "query",
        "default": True,
    }


def test_jobs_and_their_files_remain(old, tmp_path):
    assert old.job("2").result == {"output_file": "2/costs", "rows": "2"}
    assert old.download("2", "costs", tmp_path).read_text() == "_id,totalCost\nB,2\nC,5\n"
    assert (old.job("4").status, old.job("4").files) == ("FAILED", ())


def test_no_number_is_used_again(old):
    """A node with the uuid 4 was deleted, and so was job 5."""
    insert = 'insert().into(@default).nodes({_id: "E"}) as n return n._uuid'
    assert old.query(insert, graph="roads").rows() == [(5,)]
    assert old.sssp_to_file("outward", "A", "costs", graph="roads").id == "6"


def test_a_new_directory_is_one_that_the_oldest_duckdb_allowed_reads(tmp_path):
    Server(data=tmp_path).close()
    with duckdb.connect(tmp_path / "graphs.duckdb", read_only=True) as connection:
        sql = "SELECT tags.storage_version FROM duckdb_databases() WHERE NOT internal"
        assert connection.execute(sql).fetchall() == [("v2.0.0+",)]
