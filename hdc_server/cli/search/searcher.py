"""The searches that `hdc sssp` asks of a server."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hdc_client import Client, Stream
from hdc_server.cli.search.flags import SearchFlags
from hdc_server.cli.search.names import Names
from hdc_server.formats.file_graph import FileGraph
from hdc_server.formats.graph_files import GraphFile


@dataclass(frozen=True)
class Searcher:
    """`sources` and `targets` are ids. With no targets, every node is one."""

    client: Client
    hdc_graph: str
    flags: SearchFlags
    graph: FileGraph
    edges: GraphFile
    names: Names
    sources: list[str]
    targets: list[str]

    @property
    def source(self) -> str:
        return self.sources[0]

    @property
    def weight(self) -> str | None:
        return None if self.flags.hops else self.edges.weight

    @property
    def max_cost(self) -> float | None:
        return None if self.flags.max_cost == math.inf else self.flags.max_cost

    def project(self) -> int:
        """Build the HDC graph, and return its number of nodes."""
        edges = dict.fromkeys(self.flags.edge_schemas or ("*",), ["*"] if self.weight else [])
        return self.client.create_hdc_graph(self.hdc_graph, nodes={"*": []}, edges=edges).nodes

    def sssp(self, **more: Any) -> Stream:
        return self.client.sssp_stream(self.hdc_graph, self.source, **self._of_sssp, **more)

    def sssp_stats(self) -> pa.Table:
        stats = self.client.sssp_stats(self.hdc_graph, self.source, **self._of_sssp)
        return pa.table(
            {"nodesReached": [stats.nodes_reached], "maxDistance": [stats.max_distance]}
        )

    def trace(self) -> pa.Table:
        return self.client.sssp(self.hdc_graph, self.source, trace=True, **self._of_sssp).to_arrow()

    def costs(self, *, order: str | None = None, limit: int | None = None) -> pa.Table:
        """The rows of `sssp`, up to `max_cost`."""
        if self.max_cost is None:
            return self.sssp(order=order, limit=limit).read().to_arrow()
        rows = self.run("shortest_path_tree", source=self.source, order=order).read().to_arrow()
        rows = rows.filter(pc.not_equal(rows["node"], self.source)).select(["node", "cost"])
        return rows.rename_columns(["_id", "totalCost"])[: None if limit == -1 else limit]

    def pair_paths(self, limit: int | None) -> Stream:
        pair = self.hdc_graph, self.source, self.targets[0]
        return self.client.pair_paths_stream(*pair, limit=limit, **self._traversal)

    @cached_property
    def pair_cost(self) -> float | None:
        """None if no path leads from the source to the target."""
        return next((cost for cost, _ in self.pair_paths(limit=1).read().rows()), None)

    def run(self, algorithm: str, mode: str = "stream", **parameters: object) -> Stream:
        """One of our algorithms that takes `max_cost`."""
        parameters = {"max_cost": self.max_cost, **self._traversal, **parameters}
        place: dict[str, Any] = {"graph": self.client.graph, "hdc_graph": self.hdc_graph}
        return self.client._run(algorithm, parameters, mode=mode, dialect="v5", **place)

    def count_reached(self) -> int:
        """Within `max_cost`, by a search of its own: for rows that are only some, or paths."""
        if len(self.sources) == 1 and self.max_cost is None:
            method = self._of_sssp if self.flags.impl == "spfa" else self._traversal
            return self.client.sssp_stats(self.hdc_graph, self.source, **method).nodes_reached
        stats = self.run("nearest_source", "stats", sources=self.sources)
        return int(stats.read().to_arrow()["nodesReached"][0].as_py())

    @property
    def _traversal(self) -> dict[str, Any]:
        """The parameters that say how edges are followed."""
        direction, weight = self.graph.direction(self.flags.direction), self.weight
        return {
            "direction": None if direction == "both" else direction,
            "edge_schema_property": f"@*.{weight}" if weight and weight[0] == "@" else weight,
        }

    @property
    def _of_sssp(self) -> dict[str, Any]:
        impl = self.flags.impl or ("delta_stepping" if self.flags.delta else None)
        return {**self._traversal, "impl_type": impl, "delta": self.flags.delta}
