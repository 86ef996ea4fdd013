"""Pictures of a search without coordinates. They need matplotlib, which is the extra `plot`."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from numpy.typing import NDArray

from hdc_server.cli.destination import open_destination
from hdc_server.core.printable import printable

_INK, _LINE, SOURCE_COLOUR = "#1f5f8b", "#9db4c4", "#d1495b"
_BINS = 60
MAX_LABEL_LENGTH = 24
# Ids are shown as they are, even with dollar signs in them.
STYLE: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}


def plot_tree(
    source: str, paths: Iterable[tuple[float, Sequence[str]]], unit: str, to: str
) -> None:
    """Each node stands at its cost, on a line of its own. A path is its cost and its nodes."""
    children: dict[str, list[str]] = defaultdict(list)
    costs = {source: 0.0}
    for cost, nodes in sorted(paths, key=lambda path: (path[0], len(path[1]))):
        for parent, node in pairwise(nodes):
            if node not in costs:
                costs[node] = cost
                children[parent].append(node)
    rows = {node: row for row, node in enumerate(_depth_first(source, children))}
    with rc_context(STYLE):
        axes = _axes(f"Shortest paths from {source}", unit, height=1.4 + 0.24 * len(rows))
        for parent, nodes in children.items():
            for node in nodes:
                across = (costs[parent], costs[parent], costs[node])
                axes.plot(across, (rows[parent], rows[node], rows[node]), color=_LINE)
        for node, row in rows.items():
            axes.plot(costs[node], row, "o", color=SOURCE_COLOUR if node == source else _INK)
            label = f"{printable(node[:MAX_LABEL_LENGTH])}  ({costs[node]:g})"
            axes.annotate(label, (costs[node], row), (7, -3), textcoords="offset points", size=9)
        axes.set(yticks=[], ylim=(len(rows) - 0.3, -0.7))
        axes.spines["left"].set_visible(False)
        save(axes, to)


def plot_spread(source: str, costs: NDArray[np.float64], unit: str, to: str) -> None:
    """A histogram, whose bins never split a whole number unevenly."""
    low, high = costs.min(), costs.max()
    bins = np.histogram_bin_edges(costs, _BINS)
    if high < 2**50 and (costs == np.trunc(costs)).all():
        width = np.ceil((high - low + 1) / _BINS)
        bins = np.arange(low - 0.5, high + width, width)
    with rc_context(STYLE):
        axes = _axes(f"Costs of {len(costs):,} nodes reached from {source}", unit, height=4.5)
        axes.hist(costs, bins.tolist(), color=_INK, edgecolor="white", linewidth=0.4)
        median = float(np.median(costs))
        axes.axvline(median, color=SOURCE_COLOUR, label=f"median {median:g} (highest {high:g})")
        axes.set_ylabel("nodes")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.legend(frameon=False)
        save(axes, to)


def _depth_first(node: str, children: dict[str, list[str]]) -> list[str]:
    below = (_depth_first(child, children) for child in children.get(node, []))
    return [node, *(each for branch in below for each in branch)]


def _axes(title: str, unit: str, height: float) -> Axes:
    axes = Figure(figsize=(8, height), layout="constrained").add_subplot()
    axes.set_title(printable(title), loc="left")
    axes.set_xlabel(printable(unit))
    if unit == "hops":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return axes


def save(axes: Axes, path: str) -> None:
    figure = axes.get_figure(root=True)
    assert figure is not None
    with open_destination(path) as sink, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(sink, format=Path(path).suffix[1:].lower(), dpi=130)
