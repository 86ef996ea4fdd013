"""One small graph, saved in every form: each must read as the clean file does."""

import bz2
import gzip
import json
import lzma
import unicodedata
from datetime import datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hdc_server.formats.graph_files import read_edges, read_nodes
from hdc_server.formats.read_options import ReadOptions

EDGES = [("Quay", "Café", 1234.5), ("Café", "007", 2.0), ("007", "NA", 0.25)]
CLEAN = "from,to,weight\nQuay,Café,1234.5\nCafé,007,2\n007,NA,0.25\n"
ROWS = CLEAN.partition("\n")[2]
TABLE = pa.table(list(map(list, zip(*EDGES, strict=True))), ["src", "dst", "weight"])
SEMICOLONS = CLEAN.replace(",", ";")

HEADERS = [
    "_from,_to,weight",
    "Source,Target,Weight",
    "SRC,DST,WEIGHT",
    "~from,~to,weight:Double",
    ":START_ID,:END_ID,weight:float",
    ":start_id(Stop),:end_id(Stop),weight",
    "from_node_id,to_node_id,weight",
    "# source, target, weight",
]
FORMS = {
    **{header: f"{header}\n{ROWS}" for header in HEADERS},
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "Windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\r\n", 2),
    "no final line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace(".", ",").replace("1234", "1\u202f234"),
    "thousands apostrophes": SEMICOLONS.replace("1234", "1'234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": CLEAN.replace("1234.5", '"1234,5"').replace("0.25", '"0,25"'),
    "exponents and signs": CLEAN.replace("1234.5", "1.2345E+03").replace("0.25", "+.25"),
    "padded cells": CLEAN.replace(",", " ,\t").replace("\n", "\xa0\n"),
    "padded quotes": CLEAN.replace("Café", ' "Café" '),
    "all quoted": "".join(f'"{line}"\n'.replace(",", '","') for line in CLEAN.splitlines()),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n   \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in rows": "from,to,weight\n" + ROWS.replace("\n", ",,\n"),
    "title": 'Ferry "times", from Quay to town\n\n' + CLEAN,
    "title in a cell": "Ferries,,\nExported,2024-01-05,\n,,\n" + CLEAN,
    "comments": "# ferries\n" + CLEAN + "# the end\n",
    "Excel's hint": "sep=;\n" + SEMICOLONS,
    "code fence": f"```csv\n{CLEAN}```\n",
    "reversed columns": "".join(",".join(r.split(",")[::-1]) + "\n" for r in CLEAN.splitlines()),
    "no header": ROWS,
    "no header, tabs": "# ferries\n" + ROWS.replace(",", "\t") + "# a\tb\tc\n",
    "edge list": "% ferries, mostly\n# From To\n" + ROWS.replace(",", "  ") + "\n# end",
    "edge list, mixed gaps": "Quay Café\t1234.5\r Café\t007 2\r007 NA 0.25",
    "edge list, remarks": ROWS.replace(",", " ").replace("\n", " # by boat\n"),
    "edge list, decimal commas": ROWS.replace(",", " ").replace(".", ","),
    "edge list with a header": CLEAN.replace(",", " "),
    "edge list from R": '"from" "to" "weight"\n'
    + "".join(f'"{a}" "{b}" {w}\n' for a, b, w in EDGES),
    "edge list from networkx": "".join(f"{a} {b} {{'weight': {w}}}\n" for a, b, w in EDGES),
    "JSON Lines": "\n".join(map(json.dumps, TABLE.to_pylist())),
    "JSON Lines, varied": "\r".join(map(json.dumps, TABLE.to_pylist())).replace("{", "\n{"),
    "JSON Lines, as text": "// ferries\n"
    + "\n".join(json.dumps({k: str(v) for k, v in row.items()}) for row in TABLE.to_pylist()),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "Zstandard": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
}


@pytest.fixture
def read(tmp_path):
    def read_content(content, reader=read_edges, **options):
        path = tmp_path / "graph"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(str(path), ReadOptions(**options))

    return read_content


def rows(file):
    return [tuple(row.values()) for row in file.table.to_pylist()]


def column(read, cells, delimiter=",", name="x", **options):
    lines = [("from", "to", name), *(("a", "b", f'"{cell}"') for cell in cells)]
    table = read("\n".join(map(delimiter.join, lines)), **options).table
    return table[2].to_pylist()


@pytest.mark.parametrize("form", FORMS)
def test_form_reads_as_the_clean_file(read, form):
    file = read(FORMS[form])
    assert rows(file) == EDGES
    assert file.weight.lower() == "weight"


@pytest.mark.parametrize("writer", [pq.ParquetWriter, pa.ipc.new_file, pa.ipc.new_stream])
def test_columnar_file_is_recognised_by_content(read, writer):
    sink = pa.BufferOutputStream()
    with writer(sink, TABLE.schema) as open_writer:
        open_writer.write_table(TABLE)
    content = sink.getvalue().to_pybytes()
    assert rows(read(content)) == rows(read(gzip.compress(content))) == EDGES


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("%%MatrixMarket matrix coordinate real general\n% c\n4 4 1\n1 2 .5\n", [(1, 2, 0.5)]),
        ("%MatrixMarket Matrix Coordinate Integer\r\n\r\n 4  4 1\r\n1 2 7", [(1, 2, 7)]),
        (
            "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 2\n2 1\n3 3\n",
            [(2, 1), (3, 3), (1, 2)],
        ),
        (
            "%%matrixmarket matrix coordinate real skew-symmetric\n4 4 1\n2 1 3\n",
            [(2, 1, 3), (1, 2, -3)],
        ),
        ("%%MatrixMarket matrix coordinate pattern general\n4 4 1\n2 1 3\n", [(2, 1, 3)]),
        ("%%MatrixMarket matrix coordinate real general\n4 4 0\n", []),
        ("c roads\np sp 4 2\nc arcs\na 1 2 7\na 2 1 8\n", [(1, 2, 7), (2, 1, 8)]),
        ("p edge 4 1\ne 1 2\n", [(1, 2), (2, 1)]),
    ],
)
def test_numbered_formats_keep_their_isolated_nodes(read, content, expected):
    file = read(content)
    assert [(int(a), int(b), *weight) for a, b, *weight in rows(file)] == expected
    assert file.node_count == 4


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("from,to\n007,7\n1e3,NA\n", [("007", "7"), ("1e3", "NA")]),
        ("# FromNodeId\tToNodeId\n0\t1\n1\t2\n", [("0", "1"), ("1", "2")]),
        ("1 2\t3\n2 3\t4\n", [("1", "2", 3), ("2", "3", 4)]),
        ("1 2 5 1700000000\n", [("1", "2", 5, 1700000000)]),
        ("a b\nc d\n", [("a", "b"), ("c", "d")]),
        ("a,b\nb,c\n", [("a", "b"), ("b", "c")]),
        ("source target 5\na source 1\n", [("source", "target", 5), ("a", "source", 1)]),
        ("Old Mill\tNew Mill\t3\n", [("Old Mill", "New Mill", 3)]),
        ("from,to\n#a,#b\n%c,#a\n", [("#a", "#b"), ("%c", "#a")]),
        ('from,to\n"a\nb","c,""d"""\n5" pipe,e\n', [("a\nb", 'c,"d"'), ('5" pipe', "e")]),
        ("from,to\nOld\xa0Mill,Old Mill\n", [("Old Mill", "Old Mill")]),
        ("from,to\n", []),
        (
            '{"from": 7, "to": "2024-01-05"}\n{"from": "007", "to": "b"}',
            [("7", "2024-01-05"), ("007", "b")],
        ),
    ],
)
def test_ids_are_kept_as_written(read, content, expected):
    assert rows(read(content)) == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "", "-3"], [1, None, -3]),
        (["1"] * 5000 + ["1.5"], [1.0] * 5000 + [1.5]),
        (["1"] * 5000 + ["x"], ["1"] * 5000 + ["x"]),
        (["1", "NA", "#N/A"], [1, None, None]),
        (["NA", "NAN", "INF"], ["NA", "NAN", "INF"]),
        (["007", "12"], ["007", "12"]),
        (["0x10", "12"], ["0x10", "12"]),
        (["18446744073709551615"], [2**64 - 1]),
        (["1" * 25], ["1" * 25]),
        (["-9223372036854775809"], ["-9223372036854775809"]),
        (["1,234", "12,34,567", "−5"], [1234, 1234567, -5]),
        (["1,2", "3,4,5"], ["1,2", "3,4,5"]),
        (["TRUE", "false"], [True, False]),
        (["1.2.10", "10-11-12"], ["1.2.10", "10-11-12"]),
        (["2024-02-30"], ["2024-02-30"]),
        (["1 234,567"], [1234.567]),
        (["1e3", "2.5E10", "1E5"], [1e3, 2.5e10, 1e5]),
        (["0.5", "100000000000000000000000", "inf"], [0.5, 1e23, float("inf")]),
    ],
    ids=lambda cells: str(cells[-1]),
)
def test_all_rows_decide_a_type(read, cells, expected):
    found = column(read, cells)
    assert found == expected
    assert type(found[0]) is type(expected[0])


@pytest.mark.parametrize(
    "cells",
    [
        ("2024-01-31", "2024-02-01T15:04:00"),
        ("2024/1/31", "2024-02-01 16:04:00.000+01:00"),
        ("31/01/2024", "01/02/2024 15:04"),
        ("1/31/24", "2/1/24 3:04 PM"),
        ("31.01.2024", "1.2.2024 15:04:00"),
        ("31 Jan 2024", "01-FEB-24 15:04 UTC"),
        ("January 31, 2024 12:00 am", "Feb 1 2024, 3:04pm"),
    ],
)
def test_date_spellings(read, cells):
    assert column(read, cells) == [datetime(2024, 1, 31), datetime(2024, 2, 1, 15, 4)]


@pytest.mark.parametrize(
    "cells",
    [
        ["12 Market 24", "3 Decks 19"],
        ["Mayor 5, 2020", "Junction 12 2024"],
        ["1-Octane-95"],
        ["4711-01-02", "5550-12-3"],
        ["2024-01-05 15:04 am"],
        ["192.168.100.200", "172.217.169.142"],
        ["+0200", "+0530"],
        ["+1 555 123 456"],
        ["12E3", "47E10"],
        ["1.5", "1e999"],
        ["1" * 25, "NA"],
        ["0.5", str(2**53 + 1)],
    ],
    ids=lambda cells: cells[-1],
)
def test_text_that_only_looks_like_a_date_or_a_number_stays_text(read, cells):
    assert column(read, cells) == cells


def test_a_number_that_looks_like_a_code_is_a_number_among_others(read):
    assert column(read, ["10E3", "1.5", "2.5E-3"]) == [10_000, 1.5, 0.0025]
    assert column(read, ["12E3", "5"]) == [12_000, 5]
    assert column(read, ["+1 000 000", "-2 000", "+5"]) == [1_000_000, -2000, 5]


def test_every_month_is_read_by_its_name_and_by_its_abbreviation(read):
    days = [datetime(2024, month, 9) for month in range(1, 13)]
    for spelling in ("%d %B %Y", "%b. %d, %Y"):
        assert column(read, [day.strftime(spelling) for day in days]) == days
    assert column(read, ["9 Sept 2024"]) == [days[8]]


def test_options_settle_what_is_ambiguous(read):
    assert column(read, ["1.234"], ";", decimal=",") == [1234]
    assert column(read, ["1.234"], ";", decimal=".") == [1.234]
    assert column(read, ["01/02/2024"], date_order="dmy") == [datetime(2024, 2, 1)]
    assert column(read, ["01/02/2024"], date_order="mdy") == [datetime(2024, 1, 2)]
    assert column(read, ["01.02.2024"], date_order="mdy") == [datetime(2024, 1, 2)]
    assert column(read, ["01/02/2024"], text_columns=("3",)) == ["01/02/2024"]
    assert column(read, ["01/02/2024"], text_columns=("X",)) == ["01/02/2024"]
    assert rows(read("from,to\nМосква,Тверь".encode("cp1251"), encoding="cp1251")) == [
        ("Москва", "Тверь")
    ]
    assert rows(read("a,b\nc,d", header=False)) == [("a", "b"), ("c", "d")]
    assert rows(read("a,b\nc,d", from_column="B", to_column="a")) == [("d", "c")]
    assert rows(read("1 2 3", from_column="3", to_column="1")) == [("3", "1", 2)]
    assert rows(read("by,me\nfrom,to\na,b", skip_lines=1)) == [("a", "b")]
    assert rows(read("a:b", delimiter=":", header=False)) == [("a", "b")]


def test_trailing_separators_make_no_column_without_a_header(read):
    file = read("1,2,\n2,3,\n")
    assert (rows(file), file.weight) == ([("1", "2"), ("2", "3")], None)
    assert rows(read("1,2,5,,\n2,3,,,\n")) == [("1", "2", 5), ("2", "3", None)]


def test_stated_integers_may_have_exponents(read):
    cells = ["1e+05", "1.200E+03", "", str(2**53 + 1)]
    assert column(read, cells, name="x:long") == [100_000, 1200, None, 2**53 + 1]


def test_export_saved_again_with_decimal_commas(read):
    header = "_from;_to;_uuid;_schema;km:double\n"
    assert rows(read(header + "a;b;1;road;1200,5\n")) == [("a", "b", "road", 1200.5)]
    for cell in ("1,234", "1.234"):
        assert rows(read(f"{header}a;b;1;road;{cell}\n", decimal=",")) == [
            ("a", "b", "road", 1.234)
        ]


@pytest.mark.parametrize("items", ["[1.5, true]", '[{"a": 1}, {"b": 2}]'])
def test_json_list_of_mixed_items_is_kept_as_text(read, items):
    assert rows(read(f'{{"from": "a", "to": "b", "x": {items}}}')) == [("a", "b", items)]


def test_another_column_shows_the_decimal_mark(read):
    assert rows(read("from;to;km;toll\na;b;1.234;2,5\n")) == [("a", "b", 1234, 2.5)]


def test_awkward_names_are_kept_apart(read):
    file = read('from,to,km (road),x,x,,_id,"a\nb",ratio 1:2,_uuid\na,b,1,2,3,4,5,6,7,8\n')
    names = ["km (road)", "x", "x_2", "column_6", "id", "a b", "ratio 1:2"]
    assert file.table.to_pylist() == [
        {"_from": "a", "_to": "b", **dict(zip(names, range(1, 8), strict=True))}
    ]


@pytest.mark.parametrize(
    "header",
    [
        "~id,~label,zip:string,seats:Int,tags:string[]",
        "key:ID(Stop),:LABEL,zip:string,seats:int,tags:string[]",
    ],
)
def test_typed_node_headers(read, header):
    table = read(f"{header}\n1,stop,1234,5,a;b\n", read_nodes).table
    assert table.to_pylist() == [
        {"_id": "1", "_schema": "stop", "zip": "1234", "seats": 5, "tags": ["a", "b"]}
    ]
    assert table["seats"].type == pa.int32()


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        (FORMS["Windows-1252"], "read as Windows-1252"),
        (FORMS["title"], "above the header on line 3"),
        ("from,to,weight\na,b,1\nb,c,n/a\n", "has 1 marked as missing"),
        ('from,to,weight\na,b,"1,234"\n', "--decimal ,"),
        ("from,to\nQuay,Mill\nMILL,Quay\n", "look alike"),
        ("from,to,weight:int\na,b,\n", "no edge has a value for 'weight'"),
        ("from,to,terms\na,b,10/20/30\n", "is read as dates of the years 1969 to 2068"),
    ],
)
def test_a_judgement_is_reported(read, content, remark):
    assert remark in " ".join(read(content).notes)
