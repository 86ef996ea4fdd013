"""A graph's nodes or edges as one flat table, in the columns that a load takes."""

from __future__ import annotations

from hdc_server.core.terms import Kind
from hdc_server.engine.evaluator.coercion import make_record
from hdc_server.engine.evaluator.elements import ID_FIELDS, SYSTEM_FIELDS, field, schema_name
from hdc_server.engine.evaluator.values import part
from hdc_server.engine.query.records import Records
from hdc_server.engine.query.results import reply_with
from hdc_server.engine.query.sources import Source
from hdc_server.engine.replies import Reply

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
