"""The rows that list constraints and indexes. Each is complete once it is in the catalogue."""

from __future__ import annotations

from hdc_server.core.constraints import Constraint, ConstraintType, Index
from hdc_server.core.errors import NotFoundError, brief, nearest
from hdc_server.engine.listings.graphs import Row, ShowRequest


def constraints(request: ShowRequest) -> list[Row]:
    graph, asked = request.graph(), request.statement
    names = [constraint.name for constraint in graph.constraints]
    if asked.name is not None and asked.name not in names:
        hint = nearest(asked.name, names)
        raise NotFoundError(f"graph {graph.name!r} has no constraint {brief(asked.name)}{hint}")
    return [
        _constraint(constraint)
        for constraint in graph.constraints
        if asked.kind in (None, constraint.kind) and asked.name in (None, constraint.name)
        if asked.schemas is None or set(asked.schemas) == set(constraint.schemas or ())
    ]


def _constraint(constraint: Constraint) -> Row:
    properties = ", ".join(constraint.properties)
    matched = f"({properties})" if len(constraint.properties) > 1 else properties
    return {
        "name": constraint.name,
        "type": constraint.type.value,
        "schema": ", ".join(constraint.schemas or ["*"]),
        "properties": properties,
        "status": "DONE",
        "v6_kind": "wildcard" if constraint.schemas is None else constraint.kind.value,
        "v6_type": "KEY" if constraint.type is ConstraintType.NODE_KEY else constraint.type.value,
        "matchers": [f"{label}.{matched}" for label in constraint.schemas or ["%"]],
    }


def indexes(request: ShowRequest) -> list[Row]:
    held = [i for i in request.graph().indexes if request.statement.kind in (None, i.kind)]
    lengths = [_lengths(index) for index in held]
    if any(isinstance(length, str) for length in lengths):  # A column has one type.
        lengths = [None if length is None else str(length) for length in lengths]
    return [_index(index, length) for index, length in zip(held, lengths, strict=True)]


def _lengths(index: Index) -> int | str | None:
    lengths = [key.length for key in index.keys]
    if len(lengths) == 1 or not any(lengths):
        return lengths[0]
    return ", ".join(str(length or "-") for length in lengths)


def _index(index: Index, lengths: int | str | None) -> Row:
    return {
        "id": index.id,
        "name": index.name,
        "kind": index.kind.upper(),
        "schema": index.schema,
        "properties": ", ".join(map(str, index.keys)),
        "prefix_length": lengths,
        "status": "DONE",
        "v4_status": "done",
        "v6_status": "ready",
        "progress": "100%",
        "error": "",
        "comment": index.description,
        # An index has no entries, so it takes no room and none can be lost.
        "zero": 0,
    }
