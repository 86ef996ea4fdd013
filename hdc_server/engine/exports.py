"""A graph's nodes or edges as one flat table, in the columns that a load takes."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import pyarrow as pa

from hdc_server.core.enums import Kind
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.expressions.coercion import make_record
from hdc_server.query.expressions.elements import (
    ID_FIELDS,
    SYSTEM_FIELDS,
    field,
    property_value,
    schema_name,
)
from hdc_server.query.expressions.typed_sql import part
from hdc_server.query.operators.patterns import Scan
from hdc_server.query.relation import Relation
from hdc_server.query.replies import Chunk, Reply
from hdc_server.query.results import reply_with
from hdc_server.query.sources import Source

_SYSTEM_COLUMNS = {
    Kind.NODE: ("_id", "_uuid"),
    Kind.EDGE: ("_from", "_to", "_uuid", "_from_uuid", "_to_uuid"),
}


def export(source: Source, kind: Kind, schema: str | None) -> Reply:
    """Every node or edge. Properties of one name share a column, whichever their schemas."""
    types, variable = source.types, Variable(kind)
    relation = Scan(kind, variable).run(Relation(source))
    element = relation[variable]
    columns = {
        name: field(element, name)
        for name in _SYSTEM_COLUMNS[kind]
        if types.has_ids or SYSTEM_FIELDS[kind][name] not in ID_FIELDS
    }
    columns["_schema"] = schema_name(element)
    if schema is None:
        columns |= {p.name: field(element, p.name) for p in types.graph.properties_of(kind)}
    else:
        chosen = types.graph.schema(kind, schema)
        relation = relation.where(f"{part(element, 'schema').sql} = {chosen.id}")
        columns |= {known.name: property_value(element, known) for known in chosen.properties}
    return reply_with(relation, {f"{kind}s": make_record(columns, "table")}, whole_elements=True)


def export_schemas(source: Source, names: Mapping[Kind, Collection[str]]) -> Reply:
    """The elements of each schema in turn. A name that no schema has selects nothing.

    The columns differ by schema, so the reply declares no results. Each chunk is one batch, and
    `kind_of` tells what it holds.
    """
    parts = [
        (kind, export(source, kind, schema.name))
        for kind, wanted in names.items()
        for schema in source.types.graph.schemas_of(kind)
        if not wanted or schema.name in wanted
    ]

    def chunks() -> Iterator[Chunk]:
        for kind, part_reply in parts:
            for (batch,) in part_reply.chunks:
                yield (batch.replace_schema_metadata({"kind": kind}),)

    return Reply(chunks=chunks())


def kind_of(batch: pa.RecordBatch) -> Kind:
    """Whether a batch of `export_schemas` holds nodes or edges."""
    return Kind(batch.schema.metadata[b"kind"].decode())
