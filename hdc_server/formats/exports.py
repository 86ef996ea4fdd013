"""A graph's elements in the shapes that `hdc import` reads back unchanged."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.errors import InvalidArgumentError, brief, nearest
from hdc_server.core.rows import Rows
from hdc_server.core.types import NUMBERS, type_of_field
from hdc_server.formats.headers import ASSIGNED, EXPORTED_EDGES, EXPORTED_NODES
from hdc_server.formats.strings import as_text
from hdc_server.formats.type_inference import GUARDED

_UUIDS = {"_id": "_uuid", "_from": "_from_uuid", "_to": "_to_uuid"}


def loadable(elements: Rows) -> tuple[Rows, list[str]]:
    """The elements with ids, and with one type a column; and remarks on what that changed."""
    names = elements.schema.names
    origins = {key: uuid for key, uuid in _UUIDS.items() if key not in names and uuid in names}
    if "_from" in names or "_from" in origins:
        origins.pop("_id", None)
    remarks = ["the HDC graph holds no ids, so uuids stand in for them"] if origins else []
    for field in elements.schema:
        if isinstance(field.type, pa.JsonType):
            origins[field.name] = field.name
            remarks.append(f"{field.name!r} has different types in different schemas; it is JSON")

    def convert(batch: pa.RecordBatch) -> pa.RecordBatch:
        for name, origin in origins.items():
            texts = as_text(batch[origin])
            batch = batch.drop_columns([name] if name == origin else []).append_column(name, texts)
        return batch

    schema = convert(
        pa.record_batch([pa.nulls(0, f.type) for f in elements.schema], elements.schema)
    ).schema
    return Rows(schema, map(convert, elements.batches)), remarks


def csv_rows(elements: Rows) -> Rows:
    """Headers state their types, and text that looks guarded gains a mark to be taken off."""
    keys, properties = _columns(elements.schema)
    names = [*keys, *(f"{field.name}:{type_of_field(field)}" for field in properties)]
    names = _marked(pa.array(names)).to_pylist()
    fields = [*map(elements.schema.field, keys), *properties]
    schema = pa.schema((name, field.type) for name, field in zip(names, fields, strict=True))
    batches = (
        pa.record_batch([_marked(batch[field.name]) for field in fields], schema)
        for batch in elements.batches
    )
    return Rows(schema, batches)


def matrix_entries(ids: pa.ChunkedArray, edges: pa.Table, weight: str | None) -> pa.Table:
    """Each edge as the positions of its ends among `ids`, from 1, and its weight if it has one."""
    entries = {end: pc.add(pc.index_in(edges[end], ids), 1) for end in ("_from", "_to")}
    if weight is None:
        return pa.table(entries)
    numeric = [f.name for f in _columns(edges.schema)[1] if type_of_field(f).name in NUMBERS]
    if weight not in numeric:
        problem = f"the edges have no numeric property {brief(weight)}{nearest(weight, numeric)}"
        raise InvalidArgumentError(problem)
    return pa.table({**entries, "weight": edges[weight]}).drop_null()


def in_number_order(ids: pa.ChunkedArray) -> tuple[pa.ChunkedArray, str]:
    """The ids, sorted if they are all whole numbers, and words that say which order they have."""
    texts = ids.cast(pa.string())
    if not pc.all(pc.match_substring_regex(texts, r"^-?\d{1,18}$")).as_py():
        return texts, "in the order in which they were loaded"
    return texts.take(pc.sort_indices(texts.cast(pa.int64()))), "in the order of their ids"


def _columns(schema: pa.Schema) -> tuple[tuple[str, ...], list[pa.Field]]:
    keys = EXPORTED_EDGES if "_from" in schema.names else EXPORTED_NODES
    return keys, [field for field in schema if field.name not in (*keys, *ASSIGNED)]


def _marked(values: pa.Array) -> pa.Array:
    if not pa.types.is_string(values.type):
        return values
    return pc.replace_substring_regex(values, GUARDED, r"''\1")
