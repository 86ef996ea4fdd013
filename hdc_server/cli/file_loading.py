"""Files into a graph, with a progress bar before and a summary after."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from hdc_client import Client
from hdc_server.cli.file_flags import Files
from hdc_server.cli.terminal import counted, note
from hdc_server.core.errors import BadFileError, brief, nearest
from hdc_server.core.printable import printable
from hdc_server.formats.graph_files import GraphFile, Wanted, read_edges, read_nodes
from hdc_server.formats.headers import column_index

_MAX_SCHEMAS_LISTED = 12


@dataclass(frozen=True)
class Contents:
    """What the files hold. `schema` is for rows that name none."""

    edges: GraphFile | None
    nodes: GraphFile | None
    schema: str | None


def read_files(files: Files, wanted: Wanted = Wanted.EVERYTHING) -> Contents:
    edges = nodes = None
    if files.nodes is not None:
        with _progress(f"reading {files.nodes}"):
            nodes = read_nodes(files.nodes, files.options, wanted)
    if files.edges is not None:
        with _progress(f"reading {files.edges}"):
            edges = read_edges(files.edges, files.options, wanted)
    pa.default_memory_pool().release_unused()
    _check_text_columns(files.options.text_columns, [file for file in (edges, nodes) if file])
    return Contents(edges, nodes, files.schema)


def _check_text_columns(wanted: Sequence[str], files: Sequence[GraphFile]) -> None:
    """Each must be in one of the files. With a misspelt name, the column would be converted."""
    for name in wanted:
        if all(column_index(file.columns, name) is None for file in files):
            hint = nearest(name, (column for file in files for column in file.columns))
            raise BadFileError(f"--text names {brief(name)}, which is no column{hint}")


def load(client: Client, contents: Contents) -> None:
    edges, nodes = contents.edges, contents.nodes
    read = [file for file in (edges, nodes) if file]
    edge_table, node_table = edges.table if edges else None, _node_table(edges, nodes)
    rows = sum(len(table) for table in (edge_table, node_table) if table is not None)
    with _progress(f"loading {counted(rows, 'row')}"):
        schema = contents.schema or "default"
        summary = client.load(edge_table, node_table, schema=schema)
    for file in read:
        _describe(file, contents.schema)
    if nodes and (unlisted := summary.nodes - len(nodes.table)):
        note(f"{nodes.name}: does not list {counted(unlisted, 'node')} of the graph; now created")
    counts = _tally("node", summary.node_schemas), _tally("edge", summary.edge_schemas)
    note(f"loaded {' and '.join(counts)}")


def _node_table(edges: GraphFile | None, nodes: GraphFile | None) -> pa.Table | None:
    """The nodes that a size line declares exist even where no edge and no node file names them."""
    if edges is None or edges.node_count is None:
        return nodes.table if nodes else None
    numbers = pa.arange(1, edges.node_count + 1)
    if nodes is None:
        return pa.table({"_id": numbers})
    listed = nodes.table.set_column(0, "_id", nodes.table["_id"].cast(pa.string()))
    ids = numbers.cast(pa.string())
    unlisted = pa.table({"_id": ids.filter(pc.invert(pc.is_in(ids, listed["_id"])))})
    return pa.concat_tables([listed, unlisted], promote_options="default")


def _describe(file: GraphFile, schema: str | None) -> None:
    if len(file.keys) == 1:
        columns = f"ids in {file.keys[0]!r}"
    else:
        weight = "no weight" if file.weight is None else f"weight {file.weight!r}"
        columns = f"edges from {file.keys[0]!r} to {file.keys[1]!r}, {weight}"
    note(f"{file.name}: {file.format}, {columns}")
    for remark in file.notes:
        note(remark)
    if schema and "_schema" in file.table.column_names:
        note(f"{file.name}: its rows name their schemas; --schema is only for those that do not")


def _tally(kind: str, schemas: Mapping[str, int]) -> str:
    total = counted(sum(schemas.values()), kind)
    if set(schemas) <= {"default"}:
        return total
    parts = [f"{name} {count:,}" for name, count in schemas.items()]
    more = ", ..." if len(parts) > _MAX_SCHEMAS_LISTED else ""
    return f"{total} ({', '.join(parts[:_MAX_SCHEMAS_LISTED])}{more})"


@contextmanager
def _progress(step: str) -> Iterator[None]:
    """On a terminal, show a moving bar and the time taken while the block runs."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        bar.add_task(printable(step), total=None)
        bar.refresh()
        yield
