"""The time of a stats call, against the peers' searches."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import graphs
from benchmarks.common.report import Figure
from benchmarks.common.served import Served
from benchmarks.common.timing import in_turn, medians, seconds
from benchmarks.sssp import peers
from benchmarks.sssp.subject import HDC_GRAPH, WEIGHTED, Settings, check, projected

#: Searches from a source, and returns the seconds that it took.
Timer = Callable[[int], float]

_AGAINST_GAP = {"kronecker": 4, "uniform": 5, "grid": 2}
_AGAINST_SCIPY = {"kronecker": 15, "uniform": 15, "grid": 6}
_CLIENTS = 8


def whole_weights(settings: Settings) -> Iterator[Figure]:
    for name in settings.graphs:
        graph = graphs.GRAPHS[name](settings.scale)
        rows, sources = peers.matrix(graph), graphs.sources(graph, settings.sources)
        rivals, gap_name = _gap_sssp(settings, rows, sources[0], directed=False)
        if settings.networkit:
            rivals["NetworKit"] = partial(seconds, peers.networkit_search(rows))
        with projected(graph) as server:
            rivals["delta_stepping"] = _ours(server, impl_type="delta_stepping", **WEIGHTED)
            times = _race(server, rows, sources, rivals, WEIGHTED)
        ours, stepping = times.pop("ours"), times.pop("delta_stepping")
        for peer, time_taken in times.items():
            target = _AGAINST_GAP[name] if peer == gap_name else None
            yield Figure(name, ours, peer, time_taken, faster_by=target)
        yield Figure(f"{name}, delta_stepping", stepping, "beta", ours, within=1.25)


def float_weights(settings: Settings) -> Iterator[Figure]:
    for name in settings.graphs:
        graph = graphs.with_float_weights(graphs.GRAPHS[name](settings.scale))
        rows, sources = peers.matrix(graph), graphs.sources(graph, settings.sources)
        with projected(graph) as server:
            times = _race(server, rows, sources, {}, WEIGHTED)
        label = f"{name}, float weights"
        yield Figure(label, times["ours"], "scipy", times["scipy"], _AGAINST_SCIPY[name])


def directed(settings: Settings) -> Iterator[Figure]:
    for name in (name for name in settings.graphs if name != "grid"):
        graph = graphs.GRAPHS[name](settings.scale)
        rows = peers.matrix(graph, directed=True)
        sources = graphs.sources(graph, settings.sources, directed=True)
        rivals, gap_name = _gap_sssp(settings, rows, sources[0], directed=True)
        with projected(graph) as server:
            times = _race(server, rows, sources, rivals, WEIGHTED | {"direction": "out"})
        ours = times.pop("ours")
        for peer, time_taken in times.items():
            yield Figure(f"{name}, out", ours, peer, time_taken, 2 if peer == gap_name else None)


def unweighted(settings: Settings) -> Iterator[Figure]:
    for name in settings.graphs:
        graph = graphs.GRAPHS[name](settings.scale)
        rows, sources = peers.matrix(graph), graphs.sources(graph, settings.sources)
        rows.data[:] = 1
        rivals: dict[str, Timer] = {}
        if settings.gap_bfs:
            gap = peers.Gap(
                settings.gap_bfs, rows, settings.scratch, directed=False, weighted=False
            )
            rivals["GAP bfs"] = gap.seconds
        with projected(graph) as server:
            times = _race(server, rows, sources, rivals, {})
        ours = times.pop("ours")
        for peer, time_taken in times.items():
            yield Figure(f"{name}, hops", ours, peer, time_taken, 1 if peer in rivals else None)


def both_cores(settings: Settings) -> Iterator[Figure]:
    """The server's processor time shows whether a search uses more than one core."""
    graph = graphs.uniform(settings.scale)
    rows, sources = peers.matrix(graph), graphs.sources(graph, settings.sources)
    with projected(graph) as server:
        times = _race(server, rows, sources, {}, WEIGHTED)
        busy, start = sum(server.process.cpu_times()[:2]), time.perf_counter()
        for source in sources * 4:
            server.client.sssp_stats(HDC_GRAPH, source, **WEIGHTED)
        elapsed, busy = time.perf_counter() - start, sum(server.process.cpu_times()[:2]) - busy
    yield Figure("uniform, stats call", times["ours"], "scipy", times["scipy"], faster_by=5)
    yield Figure("uniform, elapsed time", elapsed, "the server's processor time", busy, 1.5)


def many_clients(settings: Settings) -> Iterator[Figure]:
    for name in settings.graphs:
        graph = graphs.GRAPHS[name](settings.scale)
        sources = graphs.sources(graph, settings.sources) * _CLIENTS
        with projected(graph) as server:
            _share_out(server, sources[:_CLIENTS], _CLIENTS)
            crowds = {count: partial(_share_out, server, clients=count) for count in (1, _CLIENTS)}
            times = in_turn({str(count): crowd for count, crowd in crowds.items()}, [sources] * 3)
        label = f"{name}, {_CLIENTS} clients"
        yield Figure(label, times[str(_CLIENTS)], "one client, the same calls", times["1"], 1)


def _share_out(server: Served, sources: list[int], clients: int) -> None:
    def ask(share: int) -> None:
        with server.connect() as client:
            for source in sources[share::clients]:
                client.sssp_stats(HDC_GRAPH, source, **WEIGHTED)

    with ThreadPoolExecutor(clients) as threads:
        list(threads.map(ask, range(clients)))


def _ours(server: Served, **options: Any) -> Timer:
    return partial(seconds, partial(server.client.sssp_stats, HDC_GRAPH, **options))


def _gap_sssp(
    settings: Settings, rows: csr_array, source: int, *, directed: bool
) -> tuple[dict[str, Timer], str]:
    if settings.gap_sssp is None:
        return {}, ""
    gap = peers.Gap(settings.gap_sssp, rows, settings.scratch, directed=directed, weighted=True)
    gap.choose_delta(source, int(rows.data.max()))
    name = f"GAP, delta {gap.delta}"
    return {name: gap.seconds}, name


def _race(
    server: Served,
    rows: csr_array,
    sources: list[int],
    rivals: dict[str, Timer],
    options: dict[str, Any],
) -> dict[str, float]:
    """The median times of "ours", "scipy" and the rivals, taking turns on each source."""
    timers = {"ours": _ours(server, **options), **rivals}
    rounds = []
    for source in sources:
        start = time.perf_counter()
        expected = dijkstra(rows, indices=source)
        scipy_seconds = time.perf_counter() - start
        check(server, source, expected, **options)
        rounds.append(
            {name: run(source) for name, run in timers.items()} | {"scipy": scipy_seconds}
        )
    return medians(rounds)
