"""Measure single-source shortest paths against each target. Exits with 1 if one is missed.

GAP is not part of this project. Build its `sssp` and `bfs` elsewhere, with `-O3 -march=native`
and OpenMP, and give their paths.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from benchmarks.common.graphs import FULL_SCALE, GRAPHS
from benchmarks.common.report import Report, hardware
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
    parser = argparse.ArgumentParser("python -m benchmarks.sssp", description=__doc__)
    add = parser.add_argument
    add("--sections", nargs="+", choices=_SECTIONS, default=list(_SECTIONS), help="default: all")
    add("--graphs", nargs="+", choices=GRAPHS, default=list(GRAPHS), help="default: all")
    add("--gap-sssp", type=Path, metavar="PROGRAM", help="GAP's sssp")
    add("--gap-bfs", type=Path, metavar="PROGRAM", help="GAP's bfs")
    add("--no-networkit", action="store_true", help="leave out the slowest peer")
    add("--sources", type=int, default=8, help="distinct sources on each graph; default: 8")
    add("--scale", type=int, default=FULL_SCALE, help="log2 of the nodes; targets are for 20")
    add("--json", type=Path, metavar="FILE", help="save the figures")
    add("--chart", type=Path, metavar="FILE", help="draw the section 'whole', as .svg or .png")
    arguments = parser.parse_args()
    if arguments.chart and "whole" not in arguments.sections:
        parser.error("--chart needs the section 'whole'")
    return arguments


def main() -> int:
    arguments, report = _arguments(), Report()
    print(hardware())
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
            for figure in _SECTIONS[section](settings):
                report.add(figure)
    if arguments.json:
        report.save(arguments.json)
    if arguments.chart:
        chart.draw(report.figures, arguments.chart)
    return int(not all(figure.is_met for figure in report.figures))


if __name__ == "__main__":
    raise SystemExit(main())
