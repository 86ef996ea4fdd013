"""Measure the algorithms against their peers, and check the answers. Exits with 1 on a miss.

GAP is not part of this project. Build it elsewhere, with `-O3 -march=native` and OpenMP, and give
the folder of its programs.
"""

from __future__ import annotations

from pathlib import Path

from benchmarks.algorithms import communities, ranks, routes, similarity, structure, writeback
from benchmarks.algorithms.subject import Settings
from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.graphs import FULL_SCALE

_FAMILIES = {
    "routes": routes.figures,
    "ranks": ranks.figures,
    "structure": structure.figures,
    "similarity": similarity.figures,
    "communities": communities.figures,
    "writeback": writeback.figures,
}


def main() -> int:
    parser = new_parser("algorithms", __doc__)
    add = parser.add_argument
    add("--families", nargs="+", choices=_FAMILIES, default=list(_FAMILIES), help="default: all")
    add("--scale", type=int, default=FULL_SCALE, help="log2 of the most nodes; targets are for 20")
    add("--gap", type=Path, metavar="FOLDER", help="where GAP's programs are")
    add("--repeats", type=int, default=3, help="the runs of which the median counts; default: 3")
    add("--no-growth", action="store_true", help="leave out the runs at ten times the edges")
    given = parser.parse_args()
    settings = Settings(given.scale, given.gap, given.repeats, growth=not given.no_growth)
    figures = (figure for family in given.families for figure in _FAMILIES[family](settings))
    return exit_status(measure(figures, given.json))


if __name__ == "__main__":
    raise SystemExit(main())
