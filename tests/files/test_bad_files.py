"""A bad or ambiguous file is refused with its place, and the option that would settle it."""

import gzip

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hdc_server.core.errors import BadFileError, LimitExceededError
from hdc_server.formats.graph_files import Wanted, read_edges, read_nodes
from hdc_server.formats.read_options import ReadOptions

HEADER = "from,to,weight\n"
MATRIX = "%%MatrixMarket matrix coordinate real general\n"

REFUSALS = [
    ("", "holds no edges"),
    (HEADER + "a,b,1\n\n,,\nb,c,far\n", "line 5, column 3 (weight): 'far' is not a number"),
    (HEADER + '"a\nb",b,1\rb,c,0x10\n', "line 4, column 3 (weight): '0x10' is not a number"),
    (HEADER + "a,b,1\nb,c,NaN\n", "line 3, column 3 (weight): 'NaN' cannot be a weight"),
    (HEADER + "a,b,1e999\n", "line 2, column 3 (weight): '1e999' cannot be a weight"),
    (HEADER + "a,b,1\nTotal,,1\n", "line 3, column 2 (to): the edge's end is missing"),
    (HEADER + "a,b,1\nb,c", "line 3, column 3: the header has 3 cells, but this row has 2"),
    (HEADER + "a,b,1,5\n", "line 2, column 4: the header has 3 cells, but this row has 4"),
    (HEADER + 'a,b,1\nb,c,"2\nc,d,3\n', "line 3, column 3: a quote is never closed"),
    (HEADER + '"a"b,c,1\n', "line 2, column 1: a quote is never closed, or text follows"),
    ("from,to\na,b\nfrom,to\nb,c\n", "line 3, column 1 (from): the header is repeated"),
    (HEADER + "a\0,b,1\n", "line 2: a NUL byte"),
    ("from;to;weight\na;b;1.234\n", "line 2, column 3 (weight): '1.234' could have decimals"),
    ("from\tto\tweight\na\tb\t1,234\n", "--decimal"),
    ("from;to;weight\na;b;1,5\nb;c;2.5\n", "line 3, column 3 (weight): '2.5' is not a number with"),
    (
        "from,to,weight:int\na,b,3000000000\n",
        "line 2, column 3 (weight:int): '3000000000' does not",
    ),
    ("from,to,weight,Weight\na,b,1,2\n", "--weight"),
    (f"from,to\na,{'b' * 129}\n", "is longer than an id may be"),
    ("a\nb\n", "line 1: an edge needs two columns"),
    ("here,there,km\na,b,1\n", "--from and --to"),
    ("from,to,source,target\na,b,c,d\n", "more than one pair"),
    ("ann,bob\ncat,dan\n", "line 1: 'ann,bob' could be a header or the first edge"),
    ("a,b\nfrom,to\nb,c\n", "line 2: this looks like a header, but rows precede it"),
    ((HEADER + "Москва,b,1\n").encode("cp1251"), "line 2, character 1: the byte 0xCC"),
    ((HEADER + "é,b,1\n").encode() + b"b,\xe9,2\n", "line 3, character 3: the byte 0xE9"),
    ("# c\na 2 3\n\n2 3\n", "line 4, column 3: expected 3 values"),
    ("1 2 3\n# c\n2 3 x\n", "line 3, column 3: 'x' is not a number; the file has no header"),
    (MATRIX + "3 3 2\n1 2 1\n", "line 2: 2 entries are promised, but 1 follow"),
    (MATRIX + "3 3 1\n0 2 1\n", "line 3, column 1 (from): '0' is not a node number from 1 to 3"),
    (MATRIX + "3 4 0\n", "line 2: a graph's matrix is square"),
    (MATRIX + "% c\n3 3\n", "line 3: expected the numbers of rows"),
    ("%%MatrixMarket matrix array real general\n1 1\n1\n", "not 'array'"),
    ("%%MatrixMarket matrix coordinate complex general\n1 1 0\n", "not 'complex'"),
    ("p sp 2 1\na 1 3 5\n", "line 2, column 3 (to): '3' is not a node number"),
    ("p sp 2 1\nv 1 2 5\n", "line 2, column 1"),
    ('{"from": "a", "to": "b"}\n\n{"from": "b"}\n', "line 3, column 2 (to): the edge's end is"),
    ('{"from": "a", "to": "b"}\n{"from": "b", "to"\n', "line 2, character 19"),
    ('{"from": "a", "to": "b"}\n{"from": "b", "to": "c", "to": "d"}\n', "line 2: an object has"),
    ('[["a", "b"]]', "a JSON array"),
    ("from,to,weight:int\na,b,1e-1\n", "'1e-1' does not fit"),
    ("from,to,weight:int\na,b,1e-400\n", "'1e-400' does not fit"),
    ("from,to,weight:int\na,b,1.00000000000000001e0\n", "does not fit"),
    ("from,to,weight:long\na,b,1.23457e17\n", "'1.23457e17' does not fit"),
    (b"FEA1\0\0\0\0FEA1", "Feather version 1"),
    (b"Obj\x01\x04", "Avro"),
    (b"SQLite format 3\0", "an SQLite database"),
    (b"PK\x03\x04", "workbook"),
    (gzip.compress(HEADER.encode() * 9)[:-9], "gzip data is damaged or cut short"),
    (b"PAR1\x15\0\0", "Parquet data is damaged or cut short"),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bad.txt"


def refusal(path, content, read=read_edges, wanted=Wanted.WEIGHT, **options):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(BadFileError) as raised:
        read(str(path), ReadOptions(**options), wanted)
    assert str(raised.value).startswith(str(path))
    return str(raised.value)


@pytest.mark.parametrize(("content", "message"), REFUSALS, ids=[m for _, m in REFUSALS])
def test_refusal_names_the_cause_and_the_place(path, content, message):
    assert message in refusal(path, content)


@pytest.mark.parametrize("delimiter", [",", " "])
def test_line_is_right_far_into_a_file(path, delimiter):
    content = (HEADER + f"{'a' * 100},{'b' * 100},1\r\n" * 30_000 + "a,b,x\n").replace(
        ",", delimiter
    )
    assert "line 30002, column 3" in refusal(path, content)


def test_ambiguous_date_stops_an_import_but_not_a_search(path):
    content = "from,to,on\na,b,01/02/2024\n"
    assert "--date-order" in refusal(path, content, wanted=Wanted.EVERYTHING)
    assert len(read_edges(str(path), ReadOptions(), Wanted.WEIGHT).table) == 1


def test_repeated_node_names_both_lines(path):
    message = refusal(path, "id\na\nb\n\na\n", read_nodes)
    assert "line 5, column 1 (id): the id 'a' is already on line 2" in message


def test_unknown_column_suggests_the_nearest(path):
    assert "did you mean 'weight'" in refusal(path, HEADER, weight="wieght")


def test_unpacked_size_is_limited(path):
    options = ReadOptions(max_decompressed_bytes=10_000)
    path.write_bytes(gzip.compress(b"1 2\n" * 10_000))
    with pytest.raises(LimitExceededError, match="--max-decompressed-bytes"):
        read_edges(str(path), options)
    pq.write_table(pa.table({"from": [1] * 10_000, "to": [2] * 10_000}), path)
    with pytest.raises(LimitExceededError):
        read_edges(str(path), options)
    path.write_text(MATRIX + "999999999 999999999 0\n")
    with pytest.raises(LimitExceededError):
        read_edges(str(path), options)
