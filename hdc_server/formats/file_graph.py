"""The graph that an edge file and a node file hold together. Every reader of files starts here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.errors import BadFileError, brief, nearest
from hdc_server.formats.graph_files import GraphFile, Wanted, read_edges, read_nodes, with_unlisted
from hdc_server.formats.headers import column_index
from hdc_server.formats.look_alikes import near_id
from hdc_server.formats.read_options import ReadOptions

Direction = Literal["out", "in", "both"]


@dataclass(frozen=True)
class FileGraph:
    """What the files hold. `schema` is for rows that name none."""

    edges: GraphFile | None
    nodes: GraphFile | None
    schema: str | None = None

    @property
    def files(self) -> list[GraphFile]:
        return [file for file in (self.edges, self.nodes) if file]

    @property
    def notes(self) -> list[str]:
        """The judgements that were made in reading."""
        return [note for file in self.files for note in file.notes]

    @property
    def undirected(self) -> bool:
        """Whether the file declares all its edges undirected. The table has each of them once."""
        return self.edges is not None and self.edges.undirected

    def direction(self, given: Direction | None) -> Direction:
        """The way to follow edges: the user's choice, or else the file's."""
        return given or ("both" if self.undirected else "out")

    def node_table(self) -> pa.Table | None:
        """The node file's nodes, and then the others that the edge file declares."""
        listed = self.nodes.table if self.nodes else None
        declared = self.edges.declared_nodes() if self.edges else None
        return with_unlisted(listed, declared)

    def suggestion(self, node_id: str) -> str:
        """For an id that is no node, "; did you mean ...?" or other advice. Otherwise ""."""
        nodes = self.node_table()
        columns = self.edges.table.columns[:2] if self.edges else []
        chunks = [chunk.dictionary for column in columns for chunk in column.chunks]
        chunks += nodes["_id"].chunks if nodes else []
        ids = pa.chunked_array([chunk.cast(pa.string()) for chunk in chunks], pa.string())
        if pc.index(ids, node_id).as_py() >= 0:
            return ""
        advice = self.edges.advice_on(node_id) if self.edges else ""
        return advice or near_id(node_id, ids)


def read_graph(
    edges: str | None,
    nodes: str | None,
    options: ReadOptions,
    wanted: Wanted = Wanted.EVERYTHING,
    schema: str | None = None,
) -> FileGraph:
    """Read the files at these paths, in any format, heeding all that they declare."""
    # `--id` is for the node file, or else for the nodes that the edge file lists.
    edge_options = options if nodes is None else replace(options, id_column=None)
    edge_file = None if edges is None else read_edges(edges, edge_options, wanted)
    id_spaces = edge_file.id_spaces if edge_file else ()
    if edge_file is None and schema and options.prefix_ids:
        id_spaces = (schema,)
    node_file = None if nodes is None else read_nodes(nodes, options, wanted, id_spaces)
    pa.default_memory_pool().release_unused()
    graph = FileGraph(edge_file, node_file, schema)
    _check_text_columns(options.text_columns, graph.files)
    if edge_file and options.id_column is not None and not (node_file or edge_file.nodes):
        edge_file.notes.append("--id has no effect without --nodes")
    if edge_file and edge_file.nodes and node_file and edges != nodes:
        edge_file.notes.append(f"{edge_file.name}: only --nodes gives the nodes their properties")
    return graph


def _check_text_columns(wanted: Sequence[str], files: Sequence[GraphFile]) -> None:
    """Each must be in one of the files. With a misspelt name, the column would be converted."""
    files = [*files, *(file.nodes for file in files if file.nodes)]
    for name in wanted:
        if all(column_index(file.columns, name) is None for file in files):
            hint = nearest(name, (column for file in files for column in file.columns))
            raise BadFileError(f"--text names {brief(name)}, which is no column{hint}")
