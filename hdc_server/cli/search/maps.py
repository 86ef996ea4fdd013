"""Maps of a search: the network by cost, a route, or each source's area. They need matplotlib."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from numpy.typing import NDArray

from hdc_server.cli.search.plots import MAX_LABEL_LENGTH, SOURCE_COLOUR, STYLE, save
from hdc_server.core.printable import printable

Indexes = NDArray[np.integer[Any]]
Numbers = NDArray[np.float64]

MAX_LABELS = 20
_WIDTH_INCHES = 9
_BACKGROUND_COLOUR = "#c9ced3"
#: Roads have fewer. With more, as airlines have, the edges would hide each other.
_MAX_EDGES_PER_NODE = 3
#: A vector file with more lines is slow to open, so they go into it as an image.
_MAX_VECTOR_LINES = 20_000


class Mark(NamedTuple):
    """A node to point out."""

    node: int
    label: str


@dataclass(frozen=True)
class Network:
    """`points` has the x and y of each node, and `ends` the two nodes of each edge.

    The nodes of `places` are named on every map.
    """

    points: Numbers
    ends: Indexes
    are_degrees: bool
    places: Sequence[Mark]

    @cached_property
    def edges(self) -> Indexes:
        """Each pair of neighbours once."""
        count = len(self.points)
        keys = np.unique(self.ends.min(axis=1).astype(np.int64) * count + self.ends.max(axis=1))
        return np.column_stack(divmod(keys, count))

    @property
    def is_dense(self) -> bool:
        return len(self.edges) > _MAX_EDGES_PER_NODE * len(self.points)

    @property
    def line_width(self) -> float:
        return min(2.0, max(0.15, 36 / math.sqrt(len(self.edges) + 1)))


def plot_costs(
    network: Network,
    costs: Numbers,
    parents: Indexes,
    sources: Sequence[Mark],
    title: str,
    unit: str,
    to: str,
) -> None:
    """An edge of the shortest-path tree is the wider, the more nodes it leads to.

    `costs` are infinite for nodes that were not reached, and `parents` -1 for those with none.
    """
    reached = np.flatnonzero(np.isfinite(costs))
    low, high = costs[reached].min(initial=0), costs[reached].max(initial=0)
    shades = ListedColormap(colormaps["plasma"](np.linspace(0.88, 0, 256)))
    scale = ScalarMappable(Normalize(low, high if high > low else low + 1), shades)
    colours = scale.to_rgba(costs)
    with _map(network, reached, title, to) as axes:
        _colour_network(axes, network, np.isfinite(costs) - 1, colours)
        children = np.flatnonzero(parents >= 0)
        shares = _subtree_sizes(parents)[children] / max(1, len(reached))
        widths = network.line_width + (1.5 if network.is_dense else 7.0) * shares**0.5
        _lines(
            axes, network, np.column_stack([parents[children], children]), colours[children], widths
        )
        _mark(axes, network, sources, "white")
        bar = axes.figure.colorbar(
            scale, ax=axes, location="bottom", shrink=0.5, aspect=40, pad=0.01
        )
        bar.ax.xaxis.set_major_locator(MaxNLocator(5, integer=unit == "hops"))
        bar.ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        bar.ax.set_frame_on(False)
        bar.set_label(printable(unit))


def plot_areas(
    network: Network, areas: Indexes, sources: Sequence[Mark], title: str, to: str
) -> None:
    """`areas` has the number of each node's source, or -1 if it was not reached."""
    palette = np.delete(colormaps["tab10"](np.arange(10)), 7, axis=0)  # Grey is for the unreached.
    colours = palette[_distinct_colours(network, areas, len(palette))[areas]]
    with _map(network, np.flatnonzero(areas >= 0), title, to) as axes:
        _colour_network(axes, network, areas, colours)
        _mark(axes, network, sources, colours[[mark.node for mark in sources]])


def plot_route(
    network: Network, route: Indexes, stops: Sequence[Mark], title: str, to: str
) -> None:
    shown = np.array([*route, *(mark.node for mark in stops)], int)
    with _map(network, shown, title, to, margin=0.25) as axes:
        _lines(axes, network, np.column_stack([route[:-1], route[1:]]), SOURCE_COLOUR, 3.0)
        _mark(axes, network, stops, "white")


@contextmanager
def _map(
    network: Network, shown: Indexes, title: str, to: str, margin: float = 0.03
) -> Iterator[Axes]:
    """Axes that show these nodes, with the whole network in grey; saved when the block ends."""
    is_spread = len(shown) and np.ptp(network.points[shown], axis=0).any()
    points = network.points[shown] if is_spread else network.points
    if network.are_degrees and np.ptp(points[:, 0]) > 180:  # Lines may cross the date line.
        points, margin = network.points, 0.01
    centre, size = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0)
    # A degree of longitude shrinks towards the poles.
    stretch = 1 / max(0.2, math.cos(math.radians(centre[1]))) if network.are_degrees else 1.0
    width, height = size * (1, stretch) + 2 * margin * (max(size[0], size[1] * stretch) or 1)
    width, height = max(width, 0.8 * height), max(height, 0.4 * width)
    with rc_context(STYLE):
        inches = _WIDTH_INCHES, _WIDTH_INCHES * height / width + 0.8
        axes = Figure(figsize=inches, layout="constrained").add_subplot()
        axes.set_axis_off()
        axes.set_title(printable(title), loc="left")
        axes.set_aspect(stretch)
        axes.set_xlim(centre[0] - width / 2, centre[0] + width / 2)
        axes.set_ylim(centre[1] - height / stretch / 2, centre[1] + height / stretch / 2)
        if network.is_dense:
            _dots(axes, network.points, _BACKGROUND_COLOUR)
        else:
            _lines(axes, network, network.edges, _BACKGROUND_COLOUR, network.line_width)
        yield axes
        save(axes, to)


def _colour_network(axes: Axes, network: Network, areas: Indexes, colours: Numbers) -> None:
    """Colour the edges that lie within one area; or in a dense network, the nodes that have one."""
    if network.is_dense:
        _dots(axes, network.points[areas >= 0], colours[areas >= 0], zorder=3)
        return
    first, second = areas[network.edges].T
    inside = network.edges[(first == second) & (first >= 0)]
    _lines(axes, network, inside, colours[inside].mean(axis=1), network.line_width)


def _lines(axes: Axes, network: Network, edges: Indexes, colours: Any, widths: Any) -> None:
    """An edge that is shorter across the date line is drawn twice, leaving the map at each side."""
    segments = network.points[edges]
    turns = np.zeros_like(segments)
    if network.are_degrees:
        turns[:, :, 0] = 360 * np.round((segments[:, :1, 0] - segments[:, 1:, 0]) / 360)
    crosses = turns.any(axis=(1, 2))
    rows = np.append(np.arange(len(edges)), np.flatnonzero(crosses))
    leaving, arriving = segments + turns * [[0], [1]], segments - turns * [[1], [0]]
    lines = LineCollection(
        list(np.concatenate([leaving, arriving[crosses]])),
        colors=colours if isinstance(colours, str) else colours[rows],
        linewidths=np.broadcast_to(widths, len(edges))[rows],
        capstyle="round",
        rasterized=len(network.edges) > _MAX_VECTOR_LINES,
    )
    axes.add_collection(lines, autolim=False)


def _dots(axes: Axes, points: Numbers, colours: Any, zorder: int = 1) -> None:
    is_many = len(points) > _MAX_VECTOR_LINES
    axes.scatter(
        points[:, 0],
        points[:, 1],
        s=1 if is_many else 6,
        c=colours,
        lw=0,
        zorder=zorder,
        rasterized=is_many,
    )


def _mark(axes: Axes, network: Network, marks: Sequence[Mark], colours: Any) -> None:
    points, is_labelled = network.points[[mark.node for mark in marks]], len(marks) <= MAX_LABELS
    size = 70 if is_labelled else 16
    axes.scatter(
        points[:, 0], points[:, 1], s=size, c=colours, edgecolors="black", lw=size / 50, zorder=4
    )
    for mark in marks if is_labelled else ():
        _label(axes, network, mark, "bold")
    for place in network.places:
        if place not in marks:
            _label(axes, network, place, "normal")


def _label(axes: Axes, network: Network, mark: Mark, weight: str) -> None:
    halo: Any = [withStroke(linewidth=3, foreground="white")]
    offset: Any = {"xytext": (7, 6), "textcoords": "offset points"}
    label, (x, y) = printable(mark.label[:MAX_LABEL_LENGTH]), network.points[mark.node]
    axes.annotate(label, (x, y), weight=weight, path_effects=halo, zorder=5, **offset)


def _subtree_sizes(parents: Indexes) -> Numbers:
    """How many nodes lie at or below each, by pointer jumping."""
    sizes, ancestors = np.ones(len(parents)), parents
    while (has_one := ancestors >= 0).any():
        sizes = sizes + np.bincount(ancestors[has_one], sizes[has_one], len(parents))
        ancestors = np.where(has_one, ancestors[ancestors], -1)
    return sizes


def _distinct_colours(network: Network, areas: Indexes, count: int) -> Indexes:
    """One of `count` colours for each area, by greedy colouring, so that neighbours differ."""
    neighbours: list[set[int]] = [set() for _ in range(areas.max(initial=0) + 1)]
    for first, second in np.unique(np.sort(areas[network.edges]), axis=0).tolist():
        if 0 <= first < second:
            neighbours[second].add(first)
    chosen: list[int] = []
    for area, earlier in enumerate(neighbours):
        taken = {chosen[other] for other in earlier}
        choices = [(area + step) % count for step in range(count)]
        chosen.append(next((colour for colour in choices if colour not in taken), choices[0]))
    return np.array(chosen)
