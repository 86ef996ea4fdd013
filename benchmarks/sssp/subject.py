"""Our side: a graph on a server, with a warm HDC graph."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.common import graphs
from benchmarks.common.served import Served, served
from hdc_server.formats.generators import RandomGraph

HDC_GRAPH = "h"
WEIGHTED: dict[str, Any] = {"edge_schema_property": "weight"}


@dataclass(frozen=True)
class Settings:
    """The command line. `scratch` is a directory that is removed afterwards."""

    scale: int
    sources: int
    graphs: list[str]
    gap_sssp: Path | None
    gap_bfs: Path | None
    networkit: bool
    scratch: Path


@contextmanager
def projected(graph: RandomGraph, checkout: Path | None = None) -> Iterator[Served]:
    with served(checkout=checkout) as server:
        graphs.load(server.client, graph)
        server.client.create_hdc_graph(HDC_GRAPH)
        yield server


def check(server: Served, source: int, expected: NDArray[np.float64], **options: Any) -> None:
    """Compare every distance, and the summary that is timed, with scipy's."""
    rows = server.client.sssp(HDC_GRAPH, source, return_id_uuid="uuid", **options).to_arrow()
    found = np.full(len(expected), np.inf)
    found[source] = 0
    found[rows["_uuid"].to_numpy() - 1] = rows["totalCost"].to_numpy()
    reached = expected[np.isfinite(expected)]
    stats = server.client.sssp_stats(HDC_GRAPH, source, **options)
    is_summary_right = (stats.nodes_reached, stats.max_distance) == (len(reached), reached.max())
    if not (np.array_equal(found, expected) and is_summary_right):
        raise SystemExit(f"wrong distances from node {source} with {options}")
