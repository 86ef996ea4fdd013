"""Damaged files give a result or a typed error, never anything else."""

import gzip
import io
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hdc_server.core.errors import HdcError
from hdc_server.formats.graph_files import Wanted, read_edges, read_nodes
from hdc_server.formats.read_options import ReadOptions
from tests.files.kinds import KINDS, workbook, zipped

TABLE = pa.table({"id": [1, 2], "src": ["a", "b"], "dst": ["b", "é"], "weight": [1.5, None]})


def saved(write):
    sink = io.BytesIO()
    write(sink)
    return sink.getvalue()


def ipc(new_writer):
    def write(sink):
        with new_writer(sink, TABLE.schema) as writer:
            writer.write_table(TABLE)

    return saved(write)


SAMPLES = {
    "csv": b'id,from,to,weight,on,note\n1,a,b,1.5,2024-01-05,"x,""y"\n'
    b"2,b,c,2,31 Jan 2024 1:05 PM,\n",
    "semicolons": "Title\n\nid;from;to;weight;on\r\n1;é;b;1.234,5;31/01/2024\r\n".encode("cp1252"),
    "typed": b"~id,~from,~to,~label,weight:int,t:int[],b:bool,d:date\n"
    b"1,a,b,r,3,1;2,true,2024-01-05\n",
    "export": b'_from,_to,_uuid,_schema,b:blob,l:date[],"d:decimal(4,1)"\n'
    b'a,\'=b,1,s,eA==,"[]",1.5\n',
    "headerless": b"a,b,1\nb,c,2\n# end\n",
    "utf-16": "id\tfrom\tto\n1\ta\tb\n".encode("utf-16"),
    "edge list": b"# graph\n% more\n1 2 0.5\n2\t3  7 # remark\n",
    "networkx": b"a b {'weight': 1}\nb c {'weight': 2}\n",
    "matrix": b"%%MatrixMarket matrix coordinate real skew-symmetric\n% c\n3 3 2\n2 1 .5\n3 2 1\n",
    "dimacs": b"c roads\np sp 3 2\na 1 2 4\nc more\na 2 3 5\n",
    "json": b'{"id":1,"from":"a","to":2,"weight":1}\n'
    b'{"id":2,"from":3,"to":"b","x":[1],"y":{"z":1}}\n',
    "flat json": b'{"id":1,"from":"a","to":"b","weight":1}\n'
    b'{"id":2,"from":"b","to":"c","weight":2}\n',
    **{name: kind.text.encode() for name, kind in KINDS.items()},
    "zip": zipped({"edges.csv": "from,to\na,b\n"}),
    "workbook": workbook(Edges=[["from", "to", "weight"], ["a", "b", 1.5]]),
    "gzip": gzip.compress(b"id,from,to\n1,a,b\n", mtime=0),
    "parquet": saved(lambda sink: pq.write_table(TABLE, sink)),
    "arrow": ipc(pa.ipc.new_file),
    "arrow stream": ipc(pa.ipc.new_stream),
}
PIECES = [
    *(bytes([byte]) for byte in b"\",;\t \n\r#%:-.{}[]\\'0\0\xff"),
    *(text.encode() for text in ("\xa0", "\u2028", "\x1c", "²", "NaN", "1e999", "9" * 25, "null")),
    *(b"\\ud800", b"```", b'sep="\n', b"_schema", b"weight", b"<", b">", b"&x;", b"*", b"-1"),
]
OPTIONS = [{}, {}, {}, {"header": True}, {"header": False}, {"decimal": ","}, {"weight": "3"}]
OPTIONS += [{"layout": "matrix"}, {"layout": "metis"}, {"id_column": "label"}]


def damage(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        other = rng.randrange(len(data) + 1)
        pieces = (b"", rng.choice(PIECES), rng.choice(PIECES), data[other : other + 9])
        data[at : at + rng.choice((0, 1, 1, 4, len(data)))] = rng.choice(pieces)
        if data and rng.random() < 0.3:
            data[rng.randrange(len(data))] = rng.randrange(256)
    return data


@pytest.mark.parametrize("form", SAMPLES)
def test_damaged_file_gives_a_result_or_a_typed_error(form, tmp_path, size):
    rng, path, refused = random.Random(form), tmp_path / "graph", 0
    rounds = size(15 if form in KINDS else 60, 600)  # Several kinds share each reader.
    for data in (SAMPLES[form], *(damage(SAMPLES[form], rng) for _ in range(rounds))):
        path.write_bytes(data)
        options = ReadOptions(max_decompressed_bytes=1 << 20, **rng.choice(OPTIONS))
        read = rng.choice((read_edges, read_edges, read_nodes))
        try:
            table = read(str(path), options, rng.choice(list(Wanted))).table
        except HdcError as error:
            assert str(path) in str(error), data
            refused += 1
        else:
            table.validate(full=True)
            assert table[0].null_count == 0, data
    assert refused
    path.write_bytes(SAMPLES[form])
    assert read_edges(str(path), ReadOptions()).table.num_rows
