"""Measure single-source shortest paths against each target. Exits with 1 if one is missed.

GAP is not part of this project. Build its `sssp` and `bfs` elsewhere, with `-O3 -march=native`
and OpenMP, and give their paths.
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.graphs import FULL_SCALE, GRAPHS
from benchmarks.common.report import Figure
from benchmarks.sssp import chart, delivery, footprint, searches, shapes
from benchmarks.sssp.subject import Settings

_SECTIONS = {
    "whole": searches.whole_weights,
    "float": searches.float_weights,
    "directed": searches.directed,
    "hops": searches.unweighted,
    "cores": searches.both_cores,
    "clients": searches.many_clients,
    "shapes": shapes.shapes,
    "rows": delivery.rows_and_files,
    "paths": delivery.paths,
    "nearest": delivery.nearest_ten,
    "tiny": delivery.tiny_query,
    "create": footprint.creation,
    "memory": footprint.memory,
    "tenfold": footprint.tenfold,
    "start": footprint.start,
}


def _arguments() -> argparse.Namespace:
    parser = new_parser("sssp", __doc__, _SECTIONS)
    add = parser.add_argument
    add("--graphs", nargs="+", choices=GRAPHS, default=list(GRAPHS), help="default: all")
    add("--gap-sssp", type=Path, metavar="PROGRAM", help="GAP's sssp")
    add("--gap-bfs", type=Path, metavar="PROGRAM", help="GAP's bfs")
    add("--no-networkit", action="store_true", help="leave out the slowest peer")
    add("--sources", type=int, default=8, help="distinct sources on each graph; default: 8")
    add("--scale", type=int, default=FULL_SCALE, help="log2 of the nodes; targets are for 20")
    add("--chart", type=Path, metavar="FILE", help="draw the section 'whole', as .svg or .png")
    arguments = parser.parse_args()
    if arguments.chart and "whole" not in arguments.sections:
        parser.error("--chart needs the section 'whole'")
    return arguments


def _figures(arguments: argparse.Namespace) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        settings = Settings(
            scale=arguments.scale,
            sources=arguments.sources,
            graphs=arguments.graphs,
            gap_sssp=arguments.gap_sssp,
            gap_bfs=arguments.gap_bfs,
            networkit=not arguments.no_networkit,
            scratch=Path(scratch),
        )
        for section in arguments.sections:
            yield from _SECTIONS[section](settings)


def main() -> int:
    arguments = _arguments()
    report = measure(_figures(arguments), arguments.json)
    if arguments.chart:
        chart.draw(report.figures, arguments.chart)
    return exit_status(report)


if __name__ == "__main__":
    raise SystemExit(main())
