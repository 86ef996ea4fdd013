"""A graph's nodes or edges as one flat table, in the columns that a load takes."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import pyarrow as pa

from hdc_server.core.enums import Kind
from hdc_server.query.expressions.coercion import make_record
from hdc_server.query.expressions.elements import ID_FIELDS, SYSTEM_FIELDS, field, schema_name
from hdc_server.query.expressions.values import part
from hdc_server.query.records import Records
from hdc_server.query.replies import Chunk, Reply
from hdc_server.query.results import reply_with
from hdc_server.query.sources import Source

_SYSTEM_COLUMNS = {
    Kind.NODE: ("_id", "_uuid"),
    Kind.EDGE: ("_from", "_to", "_uuid", "_from_uuid", "_to_uuid"),
}


def export(source: Source, kind: Kind, schema: str | None) -> Reply:
    """Properties of one name share a column, whichever schemas they belong to."""
    layout, records = source.layout, Records(source)
    element, _, _ = records.scan(kind)
    columns = {
        name: field(element, name)
        for name in _SYSTEM_COLUMNS[kind]
        if layout.has_ids or SYSTEM_FIELDS[kind][name] not in ID_FIELDS
    }
    columns["_schema"] = schema_name(element)
    if schema is None:
        columns |= {p.name: field(element, p.name) for p in layout.graph.properties_of(kind)}
    else:
        chosen = layout.graph.schema(kind, schema)
        records.where(f"{part(element, 'schema').sql} = {chosen.id}")
        columns |= {known.name: part(element, known.column) for known in chosen.properties}
    return reply_with(records, {f"{kind}s": make_record(columns, "table")}, whole_elements=True)


def export_schemas(source: Source, names: Mapping[Kind, Collection[str]]) -> Reply:
    """A result for each schema, one after the other. A name that none has selects nothing."""
    parts = [
        export(source, kind, schema.name)
        for kind, wanted in names.items()
        for schema in source.layout.graph.schemas_of(kind)
        if not wanted or schema.name in wanted
    ]
    results = tuple(each.results[0] for each in parts)
    nothing = [pa.RecordBatch.from_pylist([], result.schema) for result in results]

    def chunks() -> Iterator[Chunk]:
        for place, each in enumerate(parts):
            for (batch,) in each.chunks:
                yield (*nothing[:place], batch, *nothing[place + 1 :])

    return Reply(results, chunks())
