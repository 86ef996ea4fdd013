"""Files into a graph, with a progress bar before and a summary after."""

from __future__ import annotations

import sys
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from hdc_client import Client, LoadSummary
from hdc_server.cli.file_options import Files
from hdc_server.cli.terminal import counted, note
from hdc_server.formats.graph_files import GraphFile, Wanted, read_edges, read_nodes
from hdc_server.formats.sheet import Cells

_MOST_SCHEMAS_LISTED = 12


@dataclass(frozen=True)
class Loaded:
    """`weight` is the edge property that holds the weights; `weightless` edges have no value."""

    summary: LoadSummary
    weight: str | None = None
    weightless: int = 0
    composed: bool = False

    def spelling(self, node_id: str) -> str:
        """An id as it was loaded: the readers of text compose accents."""
        return unicodedata.normalize("NFC", node_id) if self.composed else node_id


def load_files(client: Client, files: Files, wanted: Wanted = Wanted.EVERYTHING) -> Loaded:
    edges = nodes = None
    with _progress(steps=1 + bool(files.edges) + bool(files.nodes)) as begin:
        if files.nodes is not None:
            begin(f"reading {files.nodes}")
            nodes = read_nodes(files.nodes, files.options, wanted)
        if files.edges is not None:
            begin(f"reading {files.edges}")
            edges = read_edges(files.edges, files.options, wanted)
        read = [file for file in (edges, nodes) if file]
        begin(f"loading {sum(len(file.table) for file in read):,} rows")
        summary = client.load(
            edges.table if edges else None,
            _node_table(edges, nodes),
            schema=files.schema or "default",
        )
    for file in read:
        _describe(file, files)
    if nodes and (unlisted := summary.nodes - len(nodes.table)):
        note(f"{nodes.name}: does not list {counted(unlisted, 'node')} of the graph; now created")
    counts = _tally("node", summary.node_schemas), _tally("edge", summary.edge_schemas)
    note(f"loaded {' and '.join(counts)}")
    if edges is None:
        return Loaded(summary)
    weightless = 0 if edges.weight is None else edges.table[edges.weight].null_count
    return Loaded(summary, edges.weight, weightless, edges.cells is Cells.WRITTEN)


def _node_table(edges: GraphFile | None, nodes: GraphFile | None) -> pa.Table | None:
    """A numbered format's nodes exist even where no edge and no node file names them."""
    if edges is None or edges.node_count is None:
        return nodes.table if nodes else None
    numbers = pa.arange(1, edges.node_count + 1)
    if nodes is None:
        return pa.table({"_id": numbers})
    listed = nodes.table.set_column(0, "_id", nodes.table["_id"].cast(pa.string()))
    ids = numbers.cast(pa.string())
    unlisted = pa.table({"_id": ids.filter(pc.invert(pc.is_in(ids, listed["_id"])))})
    return pa.concat_tables([listed, unlisted], promote_options="default")


def _describe(file: GraphFile, files: Files) -> None:
    if len(file.keys) == 1:
        columns = f"ids in {file.keys[0]!r}"
    else:
        weight = "no weight" if file.weight is None else f"weight {file.weight!r}"
        columns = f"edges from {file.keys[0]!r} to {file.keys[1]!r}, {weight}"
    note(f"{file.name}: {file.format}, {columns}")
    for remark in file.notes:
        note(remark)
    if files.schema and "_schema" in file.table.column_names:
        note(f"{file.name}: its rows name their schemas; --schema is only for those that do not")


def _tally(kind: str, schemas: Mapping[str, int]) -> str:
    total = counted(sum(schemas.values()), kind)
    if set(schemas) <= {"default"}:
        return total
    parts = [f"{name} {count:,}" for name, count in schemas.items()]
    more = ", ..." if len(parts) > _MOST_SCHEMAS_LISTED else ""
    return f"{total} ({', '.join(parts[:_MOST_SCHEMAS_LISTED])}{more})"


@contextmanager
def _progress(steps: int) -> Iterator[Callable[[str], None]]:
    """Give a function that begins the next step. Only a terminal shows anything."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description}", markup=False)
    columns = (SpinnerColumn(), label, BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=steps + 1)
        yield lambda step: bar.update(task, description=step, advance=1, refresh=True)
