"""Parquet and Arrow, as different tools write them."""

import struct
from datetime import datetime
from decimal import Decimal
from uuid import UUID

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from hdc_server.core.errors import BadFileError
from hdc_server.formats.graph_files import Wanted, read_edges, read_nodes
from hdc_server.formats.read_options import ReadOptions

COLUMNS = {"from": ["a", "é"], "to": ["é", "c"], "weight": [1.5, 2.0]}
EDGES = [("a", "é", 1.5), ("é", "c", 2.0)]
STRINGS = {
    "large": lambda texts: pa.array(texts, pa.large_string()),
    "view": lambda texts: pa.array(texts, pa.string_view()),
    "dictionaries": lambda texts: pa.chunked_array(pc.dictionary_encode([t]) for t in texts),
    "runs": pc.run_end_encode,
}


def saved(writer=pa.ipc.new_stream, options=None, **columns):
    table, sink = pa.table(COLUMNS | columns), pa.BufferOutputStream()
    with writer(sink, table.schema, **options or {}) as open_writer:
        open_writer.write_table(table, 1)
    return sink.getvalue().to_pybytes()


@pytest.fixture
def read(tmp_path):
    def read_content(content, reader=read_edges, wanted=Wanted.EVERYTHING, **options):
        path = tmp_path / "graph"
        path.write_bytes(content)
        return reader(str(path), ReadOptions(**options), wanted)

    return read_content


def rows(file):
    return [tuple(row.values()) for row in file.table.to_pylist()]


@pytest.mark.parametrize("form", STRINGS)
def test_text_reads_alike_however_it_is_packed(read, form):
    columns = {name: STRINGS[form](list(map(str, cells))) for name, cells in COLUMNS.items()}
    file = read(saved(**columns))
    assert (rows(file), file.weight, file.notes) == (EDGES, "weight", [])


@pytest.mark.parametrize("kind", [pa.binary(), pa.large_binary(), pa.binary_view()], ids=str)
def test_ids_in_bytes_are_text_where_they_can_be(read, kind):
    tails, heads = pa.array(["a", "é"], kind), pa.array(["é".encode(), b"\xff"], kind)
    assert rows(read(saved(**{"from": tails, "to": heads}))) == [EDGES[0], ("é", "/w==", 2.0)]


def test_large_text_with_a_word_among_its_weights_stays_text(read):
    file = read(saved(weight=STRINGS["large"](["1", "heavy"])))
    assert file.table["weight"].to_pylist() == ["1", "heavy"]


def test_uuids_have_their_usual_spelling(read):
    uuids = [UUID(int=1), UUID(int=2**127)]
    file = read(saved(to=pa.array([each.bytes for each in uuids], pa.uuid())))
    assert file.table["_to"].to_pylist() == list(map(str, uuids))


def test_half_floats_may_be_ids(read, recwarn):
    file = read(saved(to=pa.array([1.0, 2.5]).cast(pa.float16())))
    assert (file.table["_to"].to_pylist(), recwarn.list) == (["1", "2.5"], [])


@pytest.mark.parametrize("wanted", [Wanted.EVERYTHING, Wanted.WEIGHT])
def test_decimal_too_wide_to_store_is_still_the_weight(read, wanted):
    weights = pa.array([Decimal("1.5"), Decimal(2)], pa.decimal256(76, 38))
    file = read(saved(pq.ParquetWriter, weight=weights), wanted=wanted)
    assert (rows(file), file.weight) == (EDGES, "weight")


def test_duration_as_the_weight_has_its_unit_reported(read):
    file = read(saved(weight=pa.array([1, 2], pa.duration("ms"))), wanted=Wanted.WEIGHT)
    assert file.table["weight"].to_pylist() == [1, 2]
    assert "a number of ms" in file.notes[0]


def test_sparks_timestamps_keep_distant_years(read):
    datetimes = [datetime(9999, 12, 31), datetime(1600, 1, 1)]
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    file = read(saved(pq.ParquetWriter, options, until=datetimes))
    assert file.table["until"].to_pylist() == datetimes


def test_interval_becomes_text(read):
    file = read(saved(x=pa.array([(1, 2, 3), None], pa.month_day_nano_interval())))
    assert file.table["x"].to_pylist() == ["[1, 2, 3]", None]


def test_values_with_no_spelling_name_their_column(read):
    records = pa.array([{"at": 2**62}, None], pa.struct({"at": pa.timestamp("us")}))
    with pytest.raises(BadFileError, match=r"column 4 \(x\): its values"):
        read(saved(x=records))


def test_unnamed_index_is_no_property(read):
    assert rows(read(pd.DataFrame(COLUMNS, index=[[5, 9], [1, 1]]).to_parquet())) == EDGES


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (pd.DataFrame({"height": [7, 8]}, ["a", "b"]), [("a", 7), ("b", 8)]),
        (pd.DataFrame({"height": [7, 8]}, pd.RangeIndex(1, 3, name="id")), [(1, 7), (2, 8)]),
        (pd.DataFrame({"name": ["a", "b", "c"]}, [9, 2, 4]), [("a",), ("b",), ("c",)]),
        (pd.DataFrame({"id": [7, 8]}, ["a", "b"]), [(7,), (8,)]),
        (pd.DataFrame({"city": ["x", "y"]}, ["a", "b"]), [("x",), ("y",)]),
        (pd.DataFrame({"city": ["x", "y"]}).rename_axis("row"), [("x",), ("y",)]),
        (pd.DataFrame({"node_id": ["x", "y"]}).rename_axis("id"), [("x",), ("y",)]),
    ],
    ids=["labels", "named range", "leftover numbers", "id column", "text", "rows", "both"],
)
def test_index_may_hold_the_ids(read, frame, expected):
    assert rows(read(frame.to_parquet(), read_nodes)) == expected


@pytest.mark.parametrize("writer", [pq.ParquetWriter, pa.ipc.new_file, pa.ipc.new_stream])
def test_joined_files_are_refused(read, writer):
    with pytest.raises(BadFileError, match="one by one"):
        read(saved(writer) + saved(writer, to=["x", "y"]))


def test_stream_without_its_end_mark_is_reported(read):
    file = read(saved()[:-8])
    assert rows(file) == EDGES
    assert "may be cut short" in file.notes[0]


def test_page_checksum_is_verified(read):
    options = {"compression": "none", "write_page_checksum": True, "write_statistics": False}
    content = saved(pq.ParquetWriter, options)
    assert rows(read(content)) == EDGES
    with pytest.raises(BadFileError, match="damaged"):
        read(content.replace(struct.pack("<d", 1.5), struct.pack("<d", 1.0)))
