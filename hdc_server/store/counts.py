"""How many elements a graph holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Counts:
    """By schema name. `by_ends`, if asked for, is keyed by (edge, tail's, head's) schema."""

    nodes: Mapping[str, int]
    edges: Mapping[str, int]
    by_ends: Mapping[tuple[str, str, str], int]
