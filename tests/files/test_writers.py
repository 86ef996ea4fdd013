"""What we write, as other programs read it."""

import csv
import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hdc_server.core.rows import Rows
from hdc_server.formats.writers import Written, write_csv, write_table


def written(table, **options):
    sink = io.BytesIO()
    outcome = write_csv(Rows.of(table), sink, **options)
    return sink.getvalue().decode(), outcome


def test_cells_are_quoted_only_where_needed():
    ids = ["a b", "a,b", 'say "x"', "two\nlines", "", None]
    costs = [8.0, 0.1 + 0.2, 4.5e15, 12345678901.5, -2.0, None]
    assert written(pa.table({"_id": ids, "totalCost": costs}))[0] == (
        '_id,totalCost\na b,8\n"a,b",0.30000000000000004\n"say ""x""",4500000000000000\n'
        '"two\nlines",12345678901.5\n"",-2\n,\n'
    )


def test_formulas_are_guarded_and_counted():
    table = pa.table({"=x": ["=1+1", "+a", "-a", "@a", "\ta", "-1.5e3", "+7", "a=b"]})
    text, outcome = written(table)
    assert text.split("\n") == [
        "'=x",
        "'=1+1",
        "'+a",
        "'-a",
        "'@a",
        "'\ta",
        "-1.5e3",
        "+7",
        "a=b",
        "",
    ]
    assert outcome == Written(rows=8, guarded_cells=6)
    assert "'" not in written(table, guard_formulas=False)[0]


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.tuples(st.text('a,"\r\n é'), st.floats(allow_nan=False)), min_size=2))
def test_python_reads_back_every_value(rows):
    table = pa.table(list(map(list, zip(*rows, strict=True))), ["text", "number"]).slice(1)
    text, _ = written(table, header=False, guard_formulas=False)
    assert [(a, float(b)) for a, b in csv.reader(io.StringIO(text, newline=""))] == rows[1:]


@pytest.mark.parametrize(
    ("name", "read"),
    [("r.parquet", pq.read_table), ("r.ARROW", lambda path: pa.ipc.open_file(path).read_all())],
)
def test_the_name_chooses_the_format(tmp_path, name, read):
    table = pa.table({"_id": ["=a"] * 9, "totalCost": np.arange(9) / 2})
    rows = Rows(table.schema, iter(table.to_batches(4)))
    assert write_table(rows, tmp_path / "partial", name=name) == Written(9)
    assert read(tmp_path / "partial") == table
