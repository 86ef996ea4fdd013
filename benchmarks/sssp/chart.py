"""The chart of docs/performance.md: one search on each graph, by each program."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure as Canvas

from benchmarks.common.graphs import GRAPHS
from benchmarks.common.report import Figure

_OURS, _THEIRS = "#1f6feb", "#9aa4af"


def draw(figures: list[Figure], path: Path) -> None:
    names = [name for name in GRAPHS if any(figure.name == name for figure in figures)]
    canvas = Canvas(figsize=(3.4 * len(names), 2.4), layout="constrained")
    canvas.suptitle("One search, in milliseconds (less is better)")
    for name, axes in zip(names, canvas.subplots(1, len(names), squeeze=False)[0], strict=True):
        races = sorted((each for each in figures if each.name == name), key=lambda each: each.peer)
        times = {"hdc-emulator": races[0].ours * 1000}
        times |= {race.peer_name.partition(",")[0]: race.peer * 1000 for race in races}
        colours = [_OURS] + [_THEIRS] * len(races)
        bars = axes.barh(list(times), list(times.values()), color=colours)
        axes.bar_label(bars, fmt="{:,.0f}", padding=3)
        axes.set(title=name.capitalize(), xticks=[], xlim=(0, 1.3 * max(times.values())))
        axes.invert_yaxis()
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    canvas.savefig(path)
