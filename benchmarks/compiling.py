"""Time each kind of first call, with nothing compiled. Exits with 1 if one takes over 5 s.

Each runs in a new process, with an empty NUMBA_CACHE_DIR, on a graph so small that nearly all the
time goes on importing numba and compiling.
"""

from __future__ import annotations

import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa

import hdc_client
import hdc_server
from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.report import Figure
from hdc_client import Graph
from hdc_server.formats.generators import RandomGraph, grid, uniform

_LIMIT_SECONDS = 5.0

#: With delta-stepping and closeness, those of each family that have the most to compile.
_ALGORITHMS = ("betweenness", "pagerank", "ktruss", "similarity", "leiden")

#: The graphs are just large enough for a call to take the way that it takes on large ones.
_CALLS: dict[str, tuple[RandomGraph, Callable[[Graph], object]]] = {
    "path": (grid(8, 8), lambda graph: graph.path(0, 63)),
    "prepare": (grid(30, 30), lambda graph: graph.prepare()),
    "matrix": (grid(60, 60), lambda graph: graph.distances(graph.nodes[:500])),
    "deltastepping": (uniform(20_000, 160_000), lambda graph: graph.run("deltastepping", source=0)),
    "closeness": (grid(60, 60), lambda graph: graph.run("closeness")),  # It builds a hierarchy.
    **{name: (grid(8, 8), lambda graph, n=name: graph.run(n).rows()) for name in _ALGORITHMS},
}

#: The cheapest path from "a" to "e" has four edges, so a limit of three needs a second search.
_EDGES = {"_from": list("abcda"), "_to": list("bcdee"), "cost": [1, 1, 1, 0.5, 9]}
_AB = 'ab().src({_id == "a"}).dest({_id == "e"})'
_QUERIES = {
    "ab": f"{_AB}.depth(:4) as p return p",
    "cheapest": f"{_AB}.depth(4).shortest(@default.cost) as p return p",
    "hop-limited": f"{_AB}.depth(3).shortest(@default.cost) as p return p",
    "cheapest-to-all": (
        'ab().src({_id == "a"}).dest().depth(3).shortest(@default.cost) as p return p'
    ),
    "all-shortest": 'MATCH p = ALL SHORTEST (a {_id: "a"})-[]-{1,4}(b {_id: "e"}) RETURN p',
}


def _seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _first_call(name: str, cache: str) -> float:
    os.environ["NUMBA_CACHE_DIR"] = cache  # numba is not imported yet.
    if name in _CALLS:
        edges, call = _CALLS[name]
        graph = hdc_server.graph(edges.edges(), weight="weight", directed=False)
        return _seconds(lambda: call(graph))
    with hdc_server.Server() as server, hdc_client.connect(server.address) as client:
        client.load(nodes=pa.table({"_id": list("abcde")}), edges=pa.table(_EDGES))
        return _seconds(lambda: client.query(_QUERIES[name]).rows())


def _figure(name: str) -> Figure:
    spawn = multiprocessing.get_context("spawn")
    with TemporaryDirectory() as cache, ProcessPoolExecutor(1, spawn) as process:
        seconds = process.submit(_first_call, name, cache).result()
        if not any(Path(cache).rglob("*.kernel")):
            raise SystemExit(f"{name} put nothing in the empty cache")
    return Figure(name, seconds, "the limit", _LIMIT_SECONDS, within=1)


def main() -> int:
    arguments = new_parser("compiling", __doc__, [*_CALLS, *_QUERIES]).parse_args()
    return exit_status(measure(map(_figure, arguments.sections), arguments.json))


if __name__ == "__main__":
    raise SystemExit(main())
