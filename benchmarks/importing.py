"""Importing and searching a CSV file of text ids, and writing costs, beside other tools.

Each contender is a whole process, timed from start to exit.
"""

from __future__ import annotations

import argparse
import io
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.report import Figure
from benchmarks.common.served import THREADS
from benchmarks.common.timing import in_turn
from hdc_server.core.rows import Rows
from hdc_server.formats.generators import uniform
from hdc_server.formats.writers import write_csv, write_table

_HDC = ("-m", "hdc_server.cli")
_EDGES_PER_NODE = 10

_DUCKDB = f"""
import duckdb, sys
db = duckdb.connect(config={{"threads": {THREADS}}})
db.execute("SET enable_progress_bar = false")
db.execute("CREATE TABLE rows AS FROM read_csv(?)", [sys.argv[1]])
db.execute('''CREATE TABLE nodes AS SELECT row_number() OVER () AS uuid, id
              FROM (SELECT source AS id FROM rows UNION SELECT target FROM rows)''')
db.execute('''CREATE TABLE edges AS SELECT tail.uuid AS src, head.uuid AS dst, weight
              FROM rows JOIN nodes tail ON tail.id = source JOIN nodes head ON head.id = target''')
"""
# The rows are built by hand, as doubles: scipy adds up parallel edges whenever it converts.
_PANDAS = """
import sys, numpy as np, pandas as pd
from scipy.sparse import csgraph, csr_array
edges = pd.read_csv(sys.argv[1], engine=sys.argv[3])
codes, ids = pd.factorize(pd.concat([edges.source, edges.target]))
tails, heads = np.split(codes.astype(np.int32), 2)
by_tail = csr_array((edges.weight.astype(float), (tails, np.arange(len(tails), dtype=np.int32))))
starts = np.pad(by_tail.indptr, (0, len(ids) - by_tail.shape[0]), mode="edge")
matrix = csr_array((by_tail.data, heads[by_tail.indices], starts), shape=(len(ids), len(ids)))
costs = csgraph.dijkstra(matrix, indices=ids.get_loc(sys.argv[2]))
rows = pd.DataFrame({"_id": ids, "totalCost": costs})
rows[np.isfinite(costs) & (ids != sys.argv[2])].to_csv(sys.stdout, index=False)
"""


@dataclass(frozen=True)
class Outcome:
    seconds: float
    peak_bytes: int
    output: bytes


def _run(*arguments: object) -> Outcome:
    """Run Python, sampling its resident memory."""
    with tempfile.TemporaryFile() as output:
        start, peak = time.perf_counter(), 0
        command = [sys.executable, *map(str, arguments)]
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.005)
        seconds = time.perf_counter() - start
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        output.seek(0)
        return Outcome(seconds, peak, output.read())


def _names(numbers: np.ndarray) -> pa.Array:
    return pc.binary_join_element_wise("n", pa.array(numbers).cast(pa.string()), "")


def _write_edges(path: Path, count: int) -> str:
    """Return the id of a node that has an edge."""
    graph = uniform(max(count // _EDGES_PER_NODE, 2), count, max_weight=255)
    edges = {"source": _names(graph.tails), "target": _names(graph.heads), "weight": graph.weights}
    write_table(Rows.of(pa.table(edges)), path, name=path.name)
    return f"n{graph.tails[0]}"


def _import(path: Path, _source: str) -> Iterator[Figure]:
    """The server is embedded, so its memory counts. In memory, that includes the whole graph."""
    peer, megabytes = _run("-c", _DUCKDB, path), path.stat().st_size / 1e6
    for name, place in (("--data", ("--data", path.with_name("data"))), ("in memory", ())):
        ours = _run(*_HDC, "import", path, "--threads", THREADS, *place)
        label, peak = f"hdc import, {name}", ours.peak_bytes / 1e6
        yield Figure(label, ours.seconds, "DuckDB read and join", peer.seconds, within=2)
        yield Figure(f"{label}, peak memory", peak, "the file", megabytes, within=4, unit="MB")


def _search(path: Path, source: str) -> Iterator[Figure]:
    options = ("--source", source, "--format", "csv", "--threads", THREADS)
    ours = _run(*_HDC, "sssp", path, *options)
    for engine in ("c", "pyarrow"):
        peer = _run("-c", _PANDAS, path, source, engine)
        if _costs(ours) != _costs(peer):
            raise AssertionError("our costs differ from scipy's")
        name = f"pandas ({engine}) and scipy"
        yield Figure("hdc sssp", ours.seconds, name, peer.seconds, faster_by=1)


def _costs(outcome: Outcome) -> pa.Table:
    types = csv.ConvertOptions(column_types={"totalCost": pa.float64()})
    return csv.read_csv(io.BytesIO(outcome.output), convert_options=types).sort_by("_id")


def _write(_path: Path, _source: str) -> Iterator[Figure]:
    fractions = np.random.default_rng(0).random(1_000_000) * 1000
    contenders = {
        "ours": lambda table: write_csv(Rows.of(table), io.BytesIO()),
        "peer": lambda table: csv.write_csv(table, io.BytesIO()),
    }
    for kind, costs in (("fractional", fractions), ("whole", fractions.round())):
        table = pa.table({"_id": _names(np.arange(len(costs))), "totalCost": costs})
        times = in_turn(contenders, [table] * 5)
        name = f"writing 1M {kind} costs"
        yield Figure(name, times["ours"], "pyarrow.csv.write_csv", times["peer"], within=1.5)


_SECTIONS = {"import": _import, "sssp": _search, "write": _write}


def _figures(arguments: argparse.Namespace) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "edges.csv"
        # A tenth of the file first, so that no measured run has kernels to compile.
        _run(*_HDC, "sssp", path, "--source", _write_edges(path, arguments.edges // 10), "--stats")
        source = _write_edges(path, arguments.edges)
        for section in arguments.sections:
            yield from _SECTIONS[section](path, source)


def main() -> int:
    parser = new_parser("importing", __doc__, _SECTIONS)
    parser.add_argument("--edges", type=int, default=10_000_000, help="default: 10,000,000")
    arguments = parser.parse_args()
    return exit_status(measure(_figures(arguments), arguments.json))


if __name__ == "__main__":
    raise SystemExit(main())
