"""What it costs to get rows, paths and files out, on top of the search."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import graphs
from benchmarks.common.report import Figure
from benchmarks.common.served import Served
from benchmarks.common.timing import in_turn, medians, seconds
from benchmarks.sssp import peers
from benchmarks.sssp.bare import bare_server
from benchmarks.sssp.subject import HDC_GRAPH, WEIGHTED, Settings, projected
from hdc_server.formats import generators
from hdc_server.formats.generators import RandomGraph

_REPEATS = 21
_MIB = 1 << 20


def rows_and_files(settings: Settings) -> Iterator[Figure]:
    with projected(graphs.uniform(settings.scale)) as server:
        client = server.client
        # The rows are those of the quickest search, so that its noise does not drown them.
        table = client.sssp(HDC_GRAPH, 0).to_arrow()
        with bare_server(table) as bare:
            ours, peer = _on_top(
                server, {}, lambda: client.sssp(HDC_GRAPH, 0).to_arrow(), bare.fetch
            )
        yield Figure(f"return of {len(table):,} rows", ours, "bare gRPC", peer, within=2)

        table = client.sssp(HDC_GRAPH, 0, **WEIGHTED).to_arrow()
        ours, peer = _on_top(
            server,
            WEIGHTED,
            lambda: client.wait(client.sssp_to_file(HDC_GRAPH, 0, "costs", **WEIGHTED).id),
            lambda: pyarrow.csv.write_csv(table, settings.scratch / "costs.csv"),
        )
        yield Figure(f"writeback of {len(table):,} rows", ours, "write_csv", peer, within=1.5)


def _on_top(
    server: Served, options: dict[str, Any], ours: Callable[[], object], peer: Callable[[], object]
) -> tuple[float, float]:
    """How much longer `ours` takes than the stats of the same search, and how long `peer` takes."""
    search = partial(server.client.sssp_stats, HDC_GRAPH, 0, **options)
    times = medians(
        [{"ours": seconds(ours) - seconds(search), "peer": seconds(peer)} for _ in range(_REPEATS)]
    )
    return times["ours"], times["peer"]


def paths(settings: Settings) -> Iterator[Figure]:
    graph = graphs.uniform(settings.scale)
    rows = peers.matrix(graph)
    with projected(graph) as server:
        fetch = partial(server.client.sssp, HDC_GRAPH, record_path=1, **WEIGHTED)
        count = fetch(0).to_arrow().num_rows
        contenders = {"ours": fetch, "scipy": lambda source: dijkstra(rows, indices=source)}
        times = in_turn(contenders, [0] * 3)
    yield Figure(f"return of {count:,} paths", times["ours"], "scipy", times["scipy"], within=2)

    ladder = generators.grid(40, 40, max_weight=1)  # Paths without end, in practice.
    with projected(ladder) as server:
        short, long = (_streaming_peak(server, (1 << settings.scale) * n // 4) for n in (1, 10))
    label = "resident while streaming paths"
    yield Figure(label, long / _MIB, "a tenth as many", short / _MIB, within=1.1, unit="MiB")


def _streaming_peak(server: Served, count: int) -> int:
    def read() -> None:
        options = WEIGHTED | {"record_path": 1, "limit": count}
        assert sum(map(len, server.client.sssp_stream(HDC_GRAPH, 0, **options))) == count

    return server.resident_bytes() + server.peak_growth(read)


def nearest_ten(settings: Settings) -> Iterator[Figure]:
    graph = graphs.grid(settings.scale)
    with projected(graph) as server:
        contenders = {
            "ten": partial(server.client.sssp, HDC_GRAPH, order="asc", limit=10, **WEIGHTED),
            "all": partial(server.client.sssp_stats, HDC_GRAPH, **WEIGHTED),
        }
        times = in_turn(contenders, graphs.sources(graph, settings.sources) * 2)
    yield Figure("grid, nearest ten", times["ten"], "stats of the whole", times["all"], 20)


def seven_nodes() -> RandomGraph:
    tails, heads, weights = np.array(
        [[0, 0, 1, 1, 2, 3, 3, 4, 5], [1, 2, 2, 3, 4, 4, 5, 6, 6], [3, 1, 1, 4, 7, 1, 2, 3, 2]],
        np.int32,
    )
    return RandomGraph(7, tails, heads, weights)


def tiny_query(_: Settings) -> Iterator[Figure]:
    text = (
        'exec{algo(sssp).params({ids: "%d", edge_schema_property: "weight", return_id_uuid: "id"})'
        f" as r return r}} on {HDC_GRAPH}"
    )
    with projected(seven_nodes()) as server, bare_server(pa.table({})) as bare:
        contenders = {
            "typed call": lambda source: server.client.sssp(HDC_GRAPH, source, **WEIGHTED),
            "query text": lambda source: server.client.query(text % source),
            "bare": lambda _: bare.round_trip(),
        }
        times = in_turn(contenders, [*range(7)] * 200)
    for name in ("typed call", "query text"):
        yield Figure(f"7 nodes, {name}", times[name], "bare gRPC", times["bare"], within=4)
