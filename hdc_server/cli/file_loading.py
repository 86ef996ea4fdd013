"""Files into a graph, with a progress bar before and a summary after."""

from __future__ import annotations

from collections.abc import Mapping

from hdc_client import Client
from hdc_server.cli.file_flags import Files
from hdc_server.cli.progress import progress
from hdc_server.cli.terminal import counted, note
from hdc_server.formats.file_graph import FileGraph, read_graph
from hdc_server.formats.graph_files import GraphFile, Wanted

_MAX_SCHEMAS_LISTED = 12


def read_files(files: Files, wanted: Wanted = Wanted.EVERYTHING) -> FileGraph:
    with progress(f"reading {files.names}"):
        return read_graph(files.edges, files.nodes, files.options, wanted, files.schema)


def load(client: Client, contents: FileGraph) -> None:
    edges, nodes = contents.edges, contents.nodes
    edge_table, node_table = edges.table if edges else None, contents.node_table()
    rows = sum(len(table) for table in (edge_table, node_table) if table is not None)
    with progress(f"loading {counted(rows, 'row')}"):
        schema = contents.schema or "default"
        summary = client.load(edge_table, node_table, schema=schema)
    for file in contents.files:
        _describe(file, contents.schema)
    if nodes and (unlisted := summary.nodes - len(nodes.table)):
        note(f"{nodes.name}: does not list {counted(unlisted, 'node')} of the graph; now created")
    counts = _tally("node", summary.node_schemas), _tally("edge", summary.edge_schemas)
    note(f"loaded {' and '.join(counts)}")


def _describe(file: GraphFile, schema: str | None) -> None:
    if len(file.keys) == 1:
        columns = f"ids in {file.title(file.keys[0])}"
    else:
        tail, head = map(file.title, file.keys)
        weight = "no weight" if file.weight is None else f"weight {file.title(file.weight)}"
        edges = "undirected edges" if file.undirected else "edges"
        columns = f"{edges} from {tail} to {head}, {weight}"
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
