"""A benchmark's command line: the options that all take, and the exit status."""

from __future__ import annotations

import argparse
from collections.abc import Collection, Iterable
from pathlib import Path

from benchmarks.common.report import Figure, Report, hardware


def new_parser(
    name: str, description: str | None, sections: Collection[str] = ()
) -> argparse.ArgumentParser:
    """For `python -m benchmarks.NAME`, with --json, and --sections if it has any."""
    parser = argparse.ArgumentParser(f"python -m benchmarks.{name}", description=description)
    add = parser.add_argument
    if sections:
        add("--sections", nargs="*", choices=sections, default=list(sections), help="default: all")
    add("--json", type=Path, metavar="FILE", help="save the figures")
    return parser


def measure(figures: Iterable[Figure], json_path: Path | None) -> Report:
    """Print each figure as it is made, and save them all if there is a path."""
    print(hardware())
    report = Report()
    for figure in figures:
        report.add(figure)
    if json_path:
        report.save(json_path)
    return report


def exit_status(report: Report) -> int:
    """1 if a target was missed."""
    return int(not all(figure.is_met for figure in report.figures))
