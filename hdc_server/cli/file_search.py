"""The work of `hdc sssp`: load, project, search, and show."""

from __future__ import annotations

import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hdc_client import Client, HdcError, NotFoundError, Stream
from hdc_server.cli.assumptions import note_reach, note_weight
from hdc_server.cli.file_flags import Files, SearchFlags
from hdc_server.cli.file_loading import load, read_files
from hdc_server.cli.flags import Target
from hdc_server.cli.output import print_stream, print_table
from hdc_server.cli.terminal import note
from hdc_server.formats.exports import in_number_order
from hdc_server.formats.file_graph import FileGraph
from hdc_server.formats.graph_files import GraphFile, Wanted
from hdc_server.formats.strings import as_text
from hdc_server.formats.writers import write_joined

_MAX_NODES_DRAWN = 60
_TRACED = ("bucketStart", "delta", "step", "phases", "nodes", "relaxations")


def search_files(target: Target, files: Files, search: SearchFlags, *, keep: bool) -> None:
    """With `keep`, the files go whole into the target's graph, and stay."""
    needed = Wanted.NOTHING if search.hops else Wanted.WEIGHT
    contents = read_files(files, Wanted.EVERYTHING if keep else needed)
    assert contents.edges, "the command requires them"
    name = f"sssp_{secrets.token_hex(6)}"
    cleanup = f'hdc.graph.drop("{name}")' if keep else f"DROP GRAPH {name}"
    with target.connect() as client, _afterwards(client, cleanup):
        client.graph = client.graph if keep else name
        load(client, contents)
        searcher = _Searcher(client, name, search, contents, contents.edges)
        try:
            nodes = searcher.project()
            searcher.show()
            note_reach(contents, search.direction, searcher.count_reached(), nodes)
        except NotFoundError as error:  # The user knows the file, and not our name for it.
            message = error.message.replace("HDC graph", "graph").replace(name, contents.edges.name)
            ids = (each for each in (search.source, search.target_id) if each is not None)
            hints = (contents.suggestion(contents.edges.spelling(each)) for each in ids)
            raise NotFoundError(message + next(filter(None, hints), "")) from None


@contextmanager
def _afterwards(client: Client, statement: str) -> Iterator[None]:
    try:
        yield
    finally:
        with suppress(HdcError):  # What was never made cannot be dropped.
            client.query(statement)


@dataclass(frozen=True)
class _Searcher:
    client: Client
    hdc_graph: str
    search: SearchFlags
    graph: FileGraph
    edges: GraphFile

    @property
    def source(self) -> str:
        return self.edges.spelling(self.search.source)

    @property
    def weight(self) -> str | None:
        return None if self.search.hops else self.edges.weight

    @property
    def traversal(self) -> dict[str, Any]:
        """The parameters that say how edges are followed."""
        direction, weight = self.graph.direction(self.search.direction), self.weight
        return {
            "direction": None if direction == "both" else direction,
            "edge_schema_property": f"@*.{weight}" if weight and weight[0] == "@" else weight,
        }

    @property
    def parameters(self) -> dict[str, Any]:
        impl = self.search.impl or ("delta_stepping" if self.search.delta else None)
        return {**self.traversal, "impl_type": impl, "delta": self.search.delta}

    def project(self) -> int:
        """Returns the number of nodes."""
        note_weight(self.edges, self.search.hops)
        held = ["*"] if self.weight else []
        edges = dict.fromkeys(self.search.edge_schemas or ("*",), held)
        return self.client.create_hdc_graph(self.hdc_graph, nodes={"*": []}, edges=edges).nodes

    def count_reached(self) -> int:
        """By a search of its own, since the rows shown may be only some, or paths."""
        method = self.parameters if self.search.impl == "spfa" else self.traversal
        return self.client.sssp_stats(self.hdc_graph, self.source, **method).nodes_reached

    def show(self) -> None:
        search = self.search
        if search.trace:
            self._report_trace()
        if search.plot:
            self._plot(search.plot)
        if search.target_id is not None:
            self._show_pair(self.edges.spelling(search.target_id))
        elif search.stats:
            self._show_stats()
        elif search.output_format == "dst":
            self._show_distance_file()
        else:
            rows: dict[str, Any] = {
                "record_path": search.paths,
                "order": search.order,
                "limit": search.limit,
            }
            self._print(
                self.client.sssp_stream(self.hdc_graph, self.source, **self.parameters, **rows)
            )

    def _print(self, rows: Stream) -> None:
        print_stream(rows, self.search.output_format, guard_formulas=self.search.guard_formulas)

    def _show_stats(self) -> None:
        stats = self.client.sssp_stats(self.hdc_graph, self.source, **self.parameters)
        row = {"nodesReached": [stats.nodes_reached], "maxDistance": [stats.max_distance]}
        print_table("r", pa.table(row), self.search.output_format)

    def _show_pair(self, target: str) -> None:
        pair = (self.hdc_graph, self.source, target)
        if not self.client.pair_paths(*pair, limit=1, **self.traversal).rows():
            note(f"no path leads from {self.source!r} to {target!r}")
        self._print(self.client.pair_paths_stream(*pair, limit=self.search.limit, **self.traversal))

    def _show_distance_file(self) -> None:
        """bale's format: the number of nodes, then a line for each, `inf` if it is not reached."""
        reached = self._rows()
        nodes = self.client.export("nodes", hdc_graph=self.hdc_graph).read().to_arrow()
        ids, order = in_number_order(nodes["_id"])
        costs = reached["totalCost"].take(pc.index_in(ids, reached["_id"])).fill_null(float("inf"))
        costs = pc.if_else(pc.equal(ids, self.source), 0.0, costs)
        note(f"the distances are {order}, from {ids[0].as_py()!r} to {ids[-1].as_py()!r}")
        sys.stdout.buffer.write(b"%d\n" % len(ids))
        for chunk in costs.chunks:
            write_joined([as_text(chunk)], " ", sys.stdout.buffer)

    def _report_trace(self) -> None:
        buckets = self._rows(trace=True)
        delta = as_text(buckets["delta"].combine_chunks())[0]
        note(f"delta {delta}, {'as given' if self.search.delta else 'chosen from the graph'}")
        columns = [[name, *as_text(buckets[name].combine_chunks()).to_pylist()] for name in _TRACED]
        widths = [max(map(len, column)) for column in columns]
        lines = ("  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))
        note("\n".join(lines))

    def _plot(self, path: str) -> None:
        from hdc_server.cli.plots import plot_spread, plot_tree

        nearest = {"order": "asc", "limit": self.search.limit} if self.search.order == "asc" else {}
        costs, unit = self._rows(**nearest)["totalCost"], self.weight or "hops"
        if len(costs) > _MAX_NODES_DRAWN:
            plot_spread(self.source, costs.to_numpy(), unit, path)
        else:
            rows = self._rows(record_path=True, paths_per_node=1, **nearest).to_pylist()
            plot_tree(self.source, [(r["totalCost"], r["_ids"][::2]) for r in rows], unit, path)
        note(f"drew {path}")

    def _rows(self, **more: Any) -> pa.Table:
        return self.client.sssp(self.hdc_graph, self.source, **self.parameters, **more).to_arrow()
