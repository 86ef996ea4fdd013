"""Figures beside their targets, printed as they come and saved as JSON."""

from __future__ import annotations

import json
import os
import platform
from dataclasses import asdict, dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Figure:
    """Our measurement and a peer's, in one unit in which less is better.

    The target is that the peer takes at least `faster_by` times ours, or that we take at most
    `within` times the peer's. A score, of which more is better, `reaches` that share of the peer's.
    """

    name: str
    ours: float
    peer_name: str
    peer: float
    faster_by: float | None = None
    within: float | None = None
    unit: str = "s"
    reaches: float | None = None

    @property
    def is_met(self) -> bool:
        if self.reaches is not None:
            return self.ours >= self.reaches * self.peer
        if self.within is not None:
            return self.ours <= self.within * self.peer
        return self.peer >= (self.faster_by or 0) * self.ours

    def __str__(self) -> str:
        verdict = "met" if self.is_met else "MISSED"
        if self.reaches is not None:
            ratio = f"(at least {self.reaches:g}x as much: {verdict})"
        elif self.within is not None:
            ratio = f"{self.ours / self.peer:.2f}x as much (at most {self.within:g}x: {verdict})"
        else:
            target = f" (at least {self.faster_by:g}x: {verdict})" if self.faster_by else ""
            ratio = f"{self.peer / self.ours:.2f}x as fast{target}"
        ours, peer = self._amount(self.ours), self._amount(self.peer)
        return f"{self.name:<42}{ours:>11}  {self.peer_name:<30}{peer:>11}  {ratio}"

    def _amount(self, value: float) -> str:
        if self.reaches is not None:
            return f"{value:.4f}"
        return f"{value * 1000:,.2f} ms" if self.unit == "s" else f"{value:,.1f} {self.unit}"


@dataclass
class Report:
    figures: list[Figure] = field(default_factory=list)

    def add(self, figure: Figure) -> None:
        self.figures.append(figure)
        print(figure, flush=True)

    def save(self, path: Path) -> None:
        figures = [asdict(figure) | {"met": figure.is_met} for figure in self.figures]
        path.write_text(json.dumps({"hardware": hardware(), "figures": figures}, indent=2) + "\n")


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(models, platform.machine())
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"
