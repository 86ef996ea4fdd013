"""Time single searches against another checkout's server. Exits with 1 if ours is slower.

Both servers hold the same graph and take turns on each source, called by the same client. Every
distance of both is checked against scipy's. A side's time is the sum, over the sources, of its
median for each. For the other checkout, try `git worktree add ../before COMMIT`.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from scipy.sparse.csgraph import dijkstra

from benchmarks.common import graphs
from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.report import Figure
from benchmarks.common.timing import in_turn, medians
from benchmarks.sssp import peers
from benchmarks.sssp.subject import HDC_GRAPH, WEIGHTED, check, projected

_SECTIONS: dict[str, dict[str, Any]] = {
    "whole": WEIGHTED,
    "directed": WEIGHTED | {"direction": "out"},
    "hops": {},
    "dijkstra": WEIGHTED | {"impl_type": "dijkstra"},
}


def _total_seconds(
    calls: dict[str, partial[Any]], sources: list[int], rounds: int
) -> dict[str, float]:
    """Sources differ in their time, so a median is taken only over the calls from one of them."""
    orders = (calls, dict(reversed(calls.items()))) * rounds
    by_source = [medians([in_turn(order, [source]) for order in orders]) for source in sources]
    return {side: sum(times[side] for times in by_source) for side in calls}


def _figures(arguments: argparse.Namespace) -> Iterator[Figure]:
    for name in arguments.graphs:
        graph = graphs.GRAPHS[name](arguments.scale)
        sources = graphs.sources(graph, arguments.sources, directed=name != "grid")
        with projected(graph) as ours, projected(graph, arguments.checkout) as theirs:
            for section in arguments.sections:
                options = _SECTIONS[section]
                rows = peers.matrix(graph, directed=section == "directed")
                for source in sources:  # This also compiles, and builds the CSRs.
                    expected = dijkstra(rows, indices=source, unweighted=section == "hops")
                    check(ours, source, expected, **options)
                    check(theirs, source, expected, **options)
                calls = {
                    side: partial(server.client.sssp_stats, HDC_GRAPH, **options)
                    for side, server in (("ours", ours), ("theirs", theirs))
                }
                times = _total_seconds(calls, sources, arguments.rounds)
                label, peer = f"{name}, {section}", arguments.checkout.resolve().name
                yield Figure(label, times["ours"], peer, times["theirs"], within=arguments.within)


def main() -> int:
    parser = new_parser("compare", __doc__, _SECTIONS)
    add = parser.add_argument
    add("checkout", type=Path, help="the directory of the other checkout")
    add("--graphs", nargs="+", choices=graphs.GRAPHS, default=[*graphs.GRAPHS], help="default: all")
    add("--scale", type=int, default=graphs.FULL_SCALE, help="log2 of the nodes; default: 20")
    add("--sources", type=int, default=6, help="distinct sources on each graph; default: 6")
    add("--rounds", type=int, default=2, help="each times every source twice; default: 2")
    add("--within", type=float, default=1.05, help="the ratio put down to noise; default: 1.05")
    arguments = parser.parse_args()
    return exit_status(measure(_figures(arguments), arguments.json))


if __name__ == "__main__":
    raise SystemExit(main())
