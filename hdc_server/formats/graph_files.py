"""Edge files and node files, as the tables that a bulk load takes."""

from __future__ import annotations

import re
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.arrow_types import is_number
from hdc_server.core.enums import Kind
from hdc_server.core.errors import BadFileError, brief
from hdc_server.formats.detection import read_raw_table
from hdc_server.formats.directions import with_edges_back
from hdc_server.formats.headers import LABELS
from hdc_server.formats.id_codes import encode_ids
from hdc_server.formats.id_spaces import (
    clashing_id_spaces,
    in_id_space,
    named_id_spaces,
    stated_id_spaces,
)
from hdc_server.formats.input_file import check_size
from hdc_server.formats.look_alikes import note_look_alikes
from hdc_server.formats.numbers import is_numeric
from hdc_server.formats.properties import Wanted, with_properties
from hdc_server.formats.raw_table import Cells, RawColumn, RawTable
from hdc_server.formats.read_options import ReadOptions
from hdc_server.formats.roles import Roles, assign_roles
from hdc_server.formats.type_inference import read_ids, read_text

__all__ = ["GraphFile", "Wanted", "read_edges", "read_nodes", "with_unlisted"]

_BYTES_PER_NODE = 64
_SAMPLE_ROWS = 1000
_NO_HEADER = (
    "the file has no header, so column 3 was taken as the weight: name the ends with --from and "
    "--to, or the weight with --weight, or search with --hops"
)


@dataclass(frozen=True)
class GraphFile:
    """The elements of a file, and how it was read.

    `columns` are the file's own, and `keys` those that became the ids or the ends. `weight` is a
    column of `table`. Some formats declare `node_count` nodes from `first_node` on, linked or not,
    and some list their `nodes`. Ids have the prefixes in `id_spaces`, if any.
    `sample` is the first rows of the columns that are not keys, as written.
    """

    name: str
    format: str
    cells: Cells
    table: pa.Table
    columns: tuple[str, ...]
    keys: tuple[str, ...]
    notes: list[str]
    positional: bool
    sample: dict[str, pa.ChunkedArray]
    names_id_spaces: bool
    weight: str | None = None
    weight_is_guess: bool = False
    undirected: bool = False
    has_edges_back: bool = False
    node_count: int | None = None
    first_node: int = 1
    nodes: GraphFile | None = None
    id_spaces: tuple[str, ...] = ()

    @property
    def numeric_columns(self) -> list[str]:
        """The columns that could be a weight."""
        return [
            name
            for name, values in self.sample.items()
            if not re.search(r"(?i:(\b|_|osm)(id|key))$|[a-z]Id$", name)
            and (is_number(values.type) or (pa.types.is_string(values.type) and is_numeric(values)))
        ]

    def title(self, column: str) -> str:
        """A column as the user knows it: by its name, or by its number if there is no header."""
        if self.positional and column in self.columns:
            return f"column {self.columns.index(column) + 1}"
        return brief(column)

    def declared_nodes(self) -> pa.Table | None:
        """The nodes that exist even where no edge names them."""
        listed = self.nodes.table if self.nodes else None
        if self.node_count is None:
            return listed
        numbers = pa.arange(self.first_node, self.first_node + self.node_count)
        return with_unlisted(listed, pa.table({"_id": numbers}))

    def spelling(self, node_id: str) -> str:
        """An id that a user typed, as the reader would have spelled it.

        Where ids have prefixes, one with none is looked for among the starts, and then the ends.
        Where the file lists its nodes, a label that only one has stands for that node's id.
        """
        if self.cells is Cells.WRITTEN:
            node_id = unicodedata.normalize("NFC", node_id).replace("\N{NO-BREAK SPACE}", " ")
        ends = [end.chunk(0).dictionary for end in self.table.columns[: len(self.id_spaces)]]
        for prefixed in (f"{space}:{node_id}" for space in self.id_spaces):
            if any(pc.index(ids, prefixed).as_py() >= 0 for ids in ends):
                return prefixed
        if self.nodes is None or (label := _label_column(self.nodes.table)) is None:
            return node_id
        ids = self.nodes.table["_id"].cast(pa.string())
        labelled = ids.filter(pc.equal(self.nodes.table[label], node_id))
        return str(labelled[0]) if len(labelled) == 1 and _row_of(node_id, ids) < 0 else node_id

    def advice_on(self, node_id: str) -> str:
        """For an id that is no node, but stands in some other column: "; it is in ...", or ""."""
        for name, values in self.sample.items():
            if name != self.weight and _row_of(node_id, values) >= 0:
                return f"; it is in {self.title(name)}, and --from and --to choose the ends"
        return ""


def with_unlisted(listed: pa.Table | None, declared: pa.Table | None) -> pa.Table | None:
    """The listed nodes, and then the ids of those others that are declared."""
    if listed is None or declared is None:
        return declared if listed is None else listed
    listed = listed.set_column(0, "_id", listed["_id"].cast(pa.string()))
    ids = declared["_id"].cast(pa.string())
    unlisted = pa.table({"_id": ids.filter(pc.invert(pc.is_in(ids, listed["_id"])))})
    return pa.concat_tables([listed, unlisted], promote_options="default")


def _label_column(nodes: pa.Table) -> str | None:
    texts = (field.name for field in nodes.schema if pa.types.is_string(field.type))
    return next((name for name in texts if name.lower() in LABELS), None)


def _row_of(text: str, values: pa.ChunkedArray) -> int:
    return int(pc.index(values, text).as_py()) if pa.types.is_string(values.type) else -1


def read_edges(path: str, options: ReadOptions, wanted: Wanted = Wanted.EVERYTHING) -> GraphFile:
    """Read `_from`, `_to`, perhaps `_schema`, and the properties."""
    # In two steps, so that the file's bytes are freed before the ids are encoded.
    return _with_encoded_ends(_edges_of(read_raw_table(path, Kind.EDGE, options), options, wanted))


def _with_encoded_ends(file: GraphFile) -> GraphFile:
    """Each id once, and a code for each use of it, takes a fraction of the memory."""
    table = file.table
    with ThreadPoolExecutor(2) as pool:
        ends = pool.map(encode_ids, ([end] for end in table.columns[:2]))
    for index, (ids, (codes,)) in enumerate(ends):
        end = pa.DictionaryArray.from_arrays(codes, ids)
        table = table.set_column(index, table.field(index).name, end)
    return replace(file, table=table)


def _edges_of(raw: RawTable, options: ReadOptions, wanted: Wanted) -> GraphFile:
    node_bytes = (raw.node_count or 0) * _BYTES_PER_NODE
    check_size(node_bytes, options.max_decompressed_bytes, raw.source.name)
    roles = assign_roles(raw, Kind.EDGE, options)
    tails, heads = _ends(raw, roles)
    if options.prefix_ids:
        id_spaces = stated_id_spaces(raw, roles)
    else:
        id_spaces = clashing_id_spaces(raw, roles, tails, heads)
    if id_spaces:
        tails, heads = map(in_id_space, (tails, heads), id_spaces)
    note_look_alikes(raw, tails, heads)
    nodes = None if raw.nodes is None else _nodes_of(raw.nodes, options, wanted, labelled=True)
    if raw.nodes and nodes and options.id_column is not None:
        tails, heads = (_renamed(raw.column(key), raw.nodes, nodes) for key in roles.keys)
        raw = replace(raw, node_count=None)
    elif nodes:
        _note_labels(raw, nodes.table)
    table = _edge_table(tails, heads, raw, roles, options, wanted)
    weight = None if roles.weight is None else roles.properties[roles.weight]
    if weight not in table.column_names or not is_number(table[weight].type):
        weight = None
    elif table[weight].null_count == len(table) > 0:
        raw.source.note(f"no edge has a value for {weight!r}, so a search by it follows none")
    edges, undirected = with_edges_back(table, raw, roles)
    return replace(
        _describe(raw, roles, edges),
        weight=weight,
        weight_is_guess=weight is not None and roles.weight_is_guess,
        undirected=undirected,
        has_edges_back=edges is not table or raw.lists_each_way,
        node_count=raw.node_count,
        first_node=raw.first_node,
        nodes=nodes,
        id_spaces=id_spaces,
    )


def _edge_table(
    tails: pa.ChunkedArray,
    heads: pa.ChunkedArray,
    raw: RawTable,
    roles: Roles,
    options: ReadOptions,
    wanted: Wanted,
) -> pa.Table:
    """Words in a weight that we only guessed at more likely mean that the guess was wrong."""
    try:
        return with_properties({"_from": tails, "_to": heads}, raw, roles, options, wanted)
    except BadFileError as error:
        if roles.weight_is_guess and raw.positional and str(error).endswith("is not a number"):
            raise BadFileError(f"{error}; {_NO_HEADER}") from None
        raise


def _ends(raw: RawTable, roles: Roles) -> tuple[pa.ChunkedArray, pa.ChunkedArray]:
    """The two columns of ids, of one type."""
    tails, heads = map(
        read_ids, map(raw.column, roles.keys), ("the edge's start", "the edge's end")
    )
    if tails.type == heads.type:
        return tails, heads
    return tails.cast(pa.string()), heads.cast(pa.string())


def _note_labels(raw: RawTable, nodes: pa.Table) -> None:
    if (name := _label_column(nodes)) is None:
        return
    labels, ids = nodes[name], nodes["_id"].cast(pa.string())
    if pc.count_distinct(labels).as_py() == len(nodes) and not labels.equals(ids):
        example = f"{brief(str(ids[0]))} is {brief(str(labels[0]))}"
        raw.source.note(f"its nodes go by their ids ({example}); --id {name} uses the {name}s")


def _renamed(end: RawColumn, listed: RawTable, nodes: GraphFile) -> pa.ChunkedArray:
    """The ends as `--id` names the nodes. A document's own ids are its nodes' first column."""
    rows = pc.index_in(read_text(end), read_text(listed.column(0)))
    end.refuse(rows.is_null(), "the node {} is not listed, so --id cannot name it")
    return nodes.table["_id"].take(rows)


def read_nodes(
    path: str,
    options: ReadOptions,
    wanted: Wanted = Wanted.EVERYTHING,
    id_spaces: tuple[str, ...] = (),
) -> GraphFile:
    """Read `_id`, perhaps `_schema`, and the properties. `id_spaces` are the likely kinds."""
    return _nodes_of(read_raw_table(path, Kind.NODE, options), options, wanted, id_spaces)


def _nodes_of(
    raw: RawTable,
    options: ReadOptions,
    wanted: Wanted,
    id_spaces: tuple[str, ...] = (),
    *,
    labelled: bool = False,
) -> GraphFile:
    """With `labelled`, a label or a name is read even if no property is wanted."""
    roles = assign_roles(raw, Kind.NODE, options)
    column = raw.column(roles.keys[0])
    ids = read_ids(column, "the node's id")
    _refuse_repeats(column, ids)
    if len(ids) and str(ids[-1]).lower().rstrip(":") in ("total", "totals", "grand total", "sum"):
        raw.source.note(f"the last row, {str(ids[-1])!r}, is loaded as a node")
    space = roles.headers[column.index].id_space
    if options.prefix_ids and not space and len({*id_spaces}) == 1:
        ids = in_id_space(ids, id_spaces[0])
    elif options.prefix_ids or space in id_spaces:
        ids = in_id_space(ids, *stated_id_spaces(raw, roles))
    elif id_spaces:
        example = f"id:ID({id_spaces[0]})"
        column.note(f"names no id space of the edges, as {example} would, so its ids get no prefix")
    table = with_properties({"_id": ids}, raw, roles, options, wanted)
    for index, name in roles.properties.items():
        is_asked = roles.headers[index].key in options.node_texts
        if (is_asked or (labelled and name.lower() in LABELS)) and name not in table.column_names:
            table = table.append_column(name, read_text(raw.column(index)))
    return _describe(raw, roles, table)


def _describe(raw: RawTable, roles: Roles, table: pa.Table) -> GraphFile:
    source, columns = raw.source, tuple(raw.table.column_names)
    keys = tuple(columns[index] for index in roles.keys)
    # A copy, since a slice would keep the whole column in memory.
    rows = pa.arange(0, min(raw.table.num_rows, _SAMPLE_ROWS))
    sample = {
        name: values[:_SAMPLE_ROWS].take(rows)
        for index, name in roles.properties.items()
        if is_number((values := raw.table[index]).type) or pa.types.is_string(values.type)
    }
    return GraphFile(
        source.name,
        raw.format,
        raw.cells,
        table,
        columns,
        keys,
        source.notes,
        raw.positional,
        sample,
        any(named_id_spaces(raw, roles)),
    )


def _refuse_repeats(column: RawColumn, ids: pa.ChunkedArray) -> None:
    encoded = ids.dictionary_encode().combine_chunks()
    if len(encoded.dictionary) < len(ids):
        # Up to the first repeat, each id's code is its row.
        codes = encoded.indices.to_numpy()
        row = int(np.argmax(codes != np.arange(len(codes))))
        raise column.error(row, f"the id {{}} is already on {column.raw.place(int(codes[row]))}")
