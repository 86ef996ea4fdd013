"""Edge files and node files, as the tables that a bulk load takes."""

from __future__ import annotations

import unicodedata
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.arrow_types import is_number, is_text, value_type
from hdc_server.core.enums import Kind
from hdc_server.core.errors import brief
from hdc_server.core.types import PropertyType
from hdc_server.formats.detection import read_raw_table
from hdc_server.formats.headers import column_index
from hdc_server.formats.id_codes import encode_ids
from hdc_server.formats.input_file import check_size
from hdc_server.formats.numbers import count_numbers, is_numeric
from hdc_server.formats.raw_table import Cells, RawColumn, RawTable
from hdc_server.formats.read_options import ReadOptions
from hdc_server.formats.roles import Roles, assign_roles
from hdc_server.formats.type_inference import PropertyReader, is_wide_decimal, read_ids, read_text

_BYTES_PER_NODE = 64
_MAX_ROWS_COMPARED = 100_000


class Wanted(Enum):
    """Which properties to read. A search needs few, and is not stopped by faults in the others."""

    EVERYTHING = auto()
    WEIGHT = auto()
    NOTHING = auto()


@dataclass(frozen=True)
class GraphFile:
    """The elements of a file, and how it was read.

    `columns` are the file's own, and `keys` those that became the ids or the ends. `weight` is a
    column of `table`. MatrixMarket and DIMACS declare the nodes 1 to `node_count`, linked or not.
    """

    name: str
    format: str
    cells: Cells
    table: pa.Table
    columns: tuple[str, ...]
    keys: tuple[str, ...]
    notes: list[str]
    weight: str | None = None
    node_count: int | None = None

    def spelling(self, node_id: str) -> str:
        """An id that a user typed, as the reader would have spelled it."""
        if self.cells is not Cells.WRITTEN:
            return node_id
        return unicodedata.normalize("NFC", node_id).replace("\N{NO-BREAK SPACE}", " ")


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
    tails, heads = (raw.column(index) for index in roles.keys)
    columns = {
        "_from": read_ids(tails, "the edge's start"),
        "_to": read_ids(heads, "the edge's end"),
    }
    _check_id_spaces(heads, roles, columns["_from"])
    _note_look_alikes(raw, columns["_from"], columns["_to"])
    _note_undirected(raw, roles)
    table = _with_properties(columns, raw, roles, options, wanted)
    weight = None if roles.weight is None else roles.properties[roles.weight]
    if weight not in table.column_names or not is_number(table[weight].type):
        weight = None
    elif table[weight].null_count == len(table) > 0:
        raw.source.note(f"no edge has a value for {weight!r}, so a search by it follows none")
    if raw.symmetric:
        table = _with_reverse_edges(table, raw.symmetric)
        raw.source.note("is symmetric, so each entry is an edge in both directions")
    return _describe(raw, roles, table, weight)


def read_nodes(path: str, options: ReadOptions, wanted: Wanted = Wanted.EVERYTHING) -> GraphFile:
    """Read `_id`, perhaps `_schema`, and the properties."""
    raw = read_raw_table(path, Kind.NODE, options)
    roles = assign_roles(raw, Kind.NODE, options)
    column = raw.column(roles.keys[0])
    ids = read_ids(column, "the node's id")
    _refuse_repeats(column, ids)
    if len(ids) and str(ids[-1]).lower().rstrip(":") in ("total", "totals", "grand total", "sum"):
        raw.source.note(f"the last row, {str(ids[-1])!r}, is loaded as a node")
    return _describe(raw, roles, _with_properties({"_id": ids}, raw, roles, options, wanted))


def _describe(raw: RawTable, roles: Roles, table: pa.Table, weight: str | None = None) -> GraphFile:
    source, columns = raw.source, tuple(raw.table.column_names)
    keys = tuple(columns[index] for index in roles.keys)
    return GraphFile(
        source.name,
        raw.format,
        raw.cells,
        table,
        columns,
        keys,
        source.notes,
        weight,
        raw.node_count,
    )


def _with_properties(
    keys: dict[str, pa.ChunkedArray],
    raw: RawTable,
    roles: Roles,
    options: ReadOptions,
    wanted: Wanted,
) -> pa.Table:
    table = pa.table(keys)
    if roles.schema is not None:
        table = table.append_column("_schema", read_text(raw.column(roles.schema)))
    reader = PropertyReader(raw, options, list(roles.properties))
    texts = {column_index(raw.table.column_names, name) for name in options.text_columns}
    for index, name in roles.properties.items():
        is_searched = wanted is Wanted.WEIGHT and index == roles.weight
        if wanted is not Wanted.EVERYTHING and not is_searched:
            continue
        column, stated = raw.column(index), roles.headers[index].type
        if index in texts:
            stated = PropertyType("string")
        if is_searched or (
            index == roles.weight and (options.weight or _is_weight(column, stated))
        ):
            values = reader.read_weights(column, stated)
            if index in texts:
                column.note("is the weight, so --text has no effect on it")
        else:
            values = reader.read(column, stated)
        if is_searched and pa.types.is_floating(values.type):
            column.refuse(pc.invert(pc.is_finite(values)), "{} cannot be a weight")
        table = table.append_column(_field(name, column, values, stated), values)
    return table


def _is_weight(column: RawColumn, stated: PropertyType | None) -> bool:
    """In a column named weight, a word among numbers is a mistake; but it may be all words.

    Arrow's other forms of text come only from typed files, so there a word keeps the column text.
    """
    kind = column.values.type
    if stated is not None:
        return False
    if pa.types.is_string(kind):
        return count_numbers(column.values[:1000]) > 0
    return is_wide_decimal(value_type(kind)) or (is_text(kind) and is_numeric(read_text(column)))


def _field(
    name: str, column: RawColumn, values: pa.ChunkedArray, stated: PropertyType | None
) -> pa.Field:
    """Arrow cannot tell every type from another; a `string` is left to grow into `text`."""
    if stated is not None and stated.arrow == values.type and stated.name != "string":
        return stated.field(name)
    saved = column.raw.table.field(column.index)
    if saved.type == values.type:
        return saved.with_name(name)
    if pa.types.is_signed_integer(values.type):  # Narrow only on the way to the store.
        return PropertyType("int64").field(name).with_type(values.type)
    return pa.field(name, values.type)


def _with_reverse_edges(edges: pa.Table, sign: int) -> pa.Table:
    back = edges.filter(pc.not_equal(edges["_from"], edges["_to"]))
    weights = [pc.negate(c) if sign < 0 and is_number(c.type) else c for c in back.columns[2:]]
    return pa.concat_tables([edges, pa.table([back["_to"], back["_from"], *weights], edges.schema)])


def _refuse_repeats(column: RawColumn, ids: pa.ChunkedArray) -> None:
    encoded = ids.dictionary_encode().combine_chunks()
    if len(encoded.dictionary) < len(ids):
        # Up to the first repeat, each id's code is its row.
        codes = encoded.indices.to_numpy()
        row = int(np.argmax(codes != np.arange(len(codes))))
        raise column.error(row, f"the id {{}} is already on {column.raw.place(int(codes[row]))}")


def _check_id_spaces(heads: RawColumn, roles: Roles, tails: pa.ChunkedArray) -> None:
    """Neo4j's `:START_ID(Person)` and `:END_ID(Film)` may number their nodes separately."""
    start, end = (roles.headers[index].id_space for index in roles.keys)
    if start != end and tails.type == heads.values.type:
        problem = f"the id {{}} is in both {start} and {end}, but a graph has one set of ids"
        heads.refuse(pc.is_in(heads.values, tails), problem)


def _note_undirected(raw: RawTable, roles: Roles) -> None:
    """Gephi says so in a column named Type."""
    for index in roles.properties:
        column = raw.column(index)
        if roles.headers[index].key == "type" and "Undirected" in column.values[:100].to_pylist():
            column.note("calls edges undirected, so search the graph in both directions")


def _note_look_alikes(raw: RawTable, *ends: pa.ChunkedArray) -> None:
    """Typing slips split a node in two. Large files are not typed, and are not checked."""
    if raw.table.num_rows > _MAX_ROWS_COMPARED or raw.node_count is not None:
        return
    ids = pa.chunked_array([c for end in ends for c in end.cast(pa.string()).chunks], pa.string())
    ids = ids.unique()
    plain = pc.utf8_lower(pc.utf8_normalize(ids, "NFKC"))
    plain = pc.replace_substring_regex(plain, r"\.0*$|[\s\p{Cf}]", "").dictionary_encode()
    if len(plain.dictionary) < len(ids):
        codes = plain.indices.to_numpy()
        second = int(np.argmax(codes != np.arange(len(codes))))
        pair = " and ".join(brief(ids[row].as_py()) for row in (int(codes[second]), second))
        raw.source.note(f"the ids {pair} look alike, but are two nodes")
