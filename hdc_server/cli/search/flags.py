"""The options of `hdc sssp` that say what to find and how to show it, and which go together."""

from __future__ import annotations

import importlib.util
import math
from dataclasses import dataclass
from typing import Literal

import click

from hdc_server.cli.file_flags import Files
from hdc_server.cli.terminal import note

_SEVERAL = "several sources or targets"
_OF_SSSP = ("--impl", "--delta", "--trace")
# An option, and those that make no sense beside it.
_CONFLICTS = {
    "--target": ("--stats", "--order", "--format dst", *_OF_SSSP),
    "--stats": ("--paths", "--order", "--limit", "--format dst"),
    "--format dst": ("--paths", "--order", "--limit"),
    "--nearest": ("--tree", "--paths", "--format dst", *_OF_SSSP),
    "--tree": ("--paths", "--format dst", *_OF_SSSP),
    "--max-cost": _OF_SSSP,
    _SEVERAL: ("--paths", "--format dst", *_OF_SSSP),
}


@dataclass(frozen=True, kw_only=True)
class SearchFlags:
    sources: tuple[str, ...]
    source_file: str | None
    targets: tuple[str, ...]
    target_file: str | None
    nearest: bool
    tree: bool
    max_cost: float | None
    name: str | None
    direction: Literal["out", "in", "both"] | None
    hops: bool
    edge_schemas: tuple[str, ...]
    impl: Literal["beta", "delta_stepping", "dijkstra", "spfa"] | None
    delta: float | None
    paths: bool
    order: Literal["asc", "desc"] | None
    limit: int | None
    stats: bool
    trace: bool
    plot: str | None
    output_format: str
    guard_formulas: bool

    @property
    def has_several_sources(self) -> bool:
        """A file counts as several, so that the columns do not depend on its length."""
        return len(self.sources) > 1 or self.source_file is not None

    @property
    def has_several_nodes(self) -> bool:
        return self.has_several_sources or len(self.targets) > 1 or self.target_file is not None

    @property
    def is_pair(self) -> bool:
        return bool(self.targets) and not (self.has_several_nodes or self.nearest or self.tree)

    def check(self, files: Files) -> None:
        if not self.sources and self.source_file is None:
            raise click.UsageError("give --source ID or --sources FILE")
        self._check_conflicts()
        if [files.edges, files.nodes, self.source_file, self.target_file].count("-") > 1:
            raise click.UsageError("only one file can be standard input")
        if self.max_cost is not None and math.isnan(self.max_cost):
            raise click.UsageError("--max-cost must be a number of at least 0")
        if self.tree and self.has_several_sources:
            raise click.UsageError("--tree has one source; for several, see --nearest")
        if self.stats and (self.nearest or self.tree) and (self.targets or self.target_file):
            raise click.UsageError("--stats counts the whole search; leave the targets out")
        if self.paths and self.max_cost is not None and self.order == "desc":
            raise click.UsageError("--paths with --max-cost gives the cheapest first, never desc")
        if self.hops and files.options.weight is not None:
            raise click.UsageError("--hops cannot be used with --weight")
        if self.trace and self.impl in ("dijkstra", "spfa"):
            raise click.UsageError(f"--trace shows buckets, and {self.impl} has none")
        if self.delta and self.impl in ("dijkstra", "spfa"):
            note(f"--delta has no effect on {self.impl}, which has no buckets")
        if self.plot and not self.plot.lower().endswith((".png", ".svg", ".pdf")):
            raise click.UsageError("--plot takes a file name that ends in .png, .svg or .pdf")
        if self.plot and importlib.util.find_spec("matplotlib") is None:
            raise click.UsageError("--plot needs matplotlib: pip install 'hdc-emulator[plot]'")

    def _check_conflicts(self) -> None:
        flags = ("stats", "trace", "order", "impl", "delta", "paths", "nearest", "tree")
        given = {f"--{flag}": bool(getattr(self, flag)) for flag in flags} | {
            "--target": self.is_pair,
            "--limit": self.limit is not None,
            "--max-cost": self.max_cost is not None,
            "--format dst": self.output_format == "dst",
            _SEVERAL: self.has_several_nodes,
        }
        for option, others in _CONFLICTS.items():
            for other in others:
                if given[option] and given[other]:
                    raise click.UsageError(f"{option} cannot be used with {other}")
