"""Creating and dropping constraints. The caller checks the stored elements against the result."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import count

from hdc_server.core.constraints import Constraint, ConstraintType
from hdc_server.core.enums import Kind, PropertyRef
from hdc_server.core.errors import (
    AlreadyExistsError,
    FailedPreconditionError,
    InvalidArgumentError,
    NotFoundError,
    brief,
    nearest,
)
from hdc_server.language import statements as tree
from hdc_server.store import schemas
from hdc_server.store.catalog import DEFAULT, Graph

_NAME_ENDINGS = {
    ConstraintType.NOT_NULL: "not_null",
    ConstraintType.UNIQUE: "unique",
    ConstraintType.NODE_KEY: "key",
    ConstraintType.EDGE_KEY: "edge_key",
}


def create(graph: Graph, change: tree.CreateConstraint, *, is_open: bool) -> Graph:
    new = change.constraint
    _check_form(new)
    if change.replaces:
        graph = _without(graph, [old for old in graph.constraints if old.name == new.name])
    for old in graph.constraints:
        if old.name == new.name or (not new.name and _is_alike(old, new)):
            if change.if_absent:
                return graph
            raise AlreadyExistsError(f"{old} already exists")
    if new.type is ConstraintType.EDGE_KEY:
        graph = _with_key_properties(graph, new, is_open=is_open)
    require_properties(graph, new.kind, new.schemas, new.properties, is_open=is_open)
    if new.name:
        schemas.check_name("constraint", new.name)
    else:
        stem = "_".join([*(new.schemas or ()), *new.properties, _NAME_ENDINGS[new.type]])
        new = replace(new, name=unused_name(stem, {old.name for old in graph.constraints}))
    return replace(graph, constraints=(*graph.constraints, new))


def drop(graph: Graph, change: tree.DropConstraint) -> Graph:
    held = [c for c in graph.constraints if change.kind is None or _is_on(c, change)]
    found = [constraint for constraint in held if constraint.name == change.name]
    if not found and not change.if_present:
        owner = f"graph {graph.name!r}"
        if change.kind is not None:
            owner = f"{change.kind} schema {brief(change.schema or '*')}"
        hint = nearest(change.name, (constraint.name for constraint in held))
        raise NotFoundError(f"{owner} has no constraint {brief(change.name)}{hint}")
    return _without(graph, found)


def drop_alike(graph: Graph, change: tree.DropConstraintLike) -> Graph:
    model = change.constraint
    found = [constraint for constraint in graph.constraints if _is_alike(constraint, model)]
    if not found and not change.if_present:
        on = f" on {', '.join(map(brief, model.properties))}" if model.properties else ""
        of = f" of {model.kind} schema {brief(model.schemas[0])}" if model.schemas else ""
        raise NotFoundError(f"graph {graph.name!r} has no {model.type} constraint{on}{of}")
    return _without(graph, found)


def require_properties(
    graph: Graph, kind: Kind, owners: Sequence[str] | None, names: Sequence[str], *, is_open: bool
) -> None:
    """Check the names in a constraint or an index. In an open graph they need not exist yet."""
    for place, name in enumerate(names):
        if name.startswith("_"):
            raise InvalidArgumentError(f"{brief(name)} cannot have a constraint or an index")
        if name in names[:place]:
            raise InvalidArgumentError(f"the property {brief(name)} is listed twice")
        schemas.check_name("property", name)
    for owner in (None,) if owners is None else owners:
        if owner is not None:
            schemas.check_name("schema", owner)
        for name in () if is_open else names:
            graph.resolve(kind, PropertyRef(owner, name))


def unused_name(stem: str, taken: Collection[str]) -> str:
    names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
    return next(name for name in names if name not in taken)


def _check_form(constraint: Constraint) -> None:
    type, kind = constraint.type, constraint.kind
    if type is ConstraintType.NOT_NULL and len(constraint.properties) > 1:
        raise InvalidArgumentError("a NOT NULL constraint takes one property")
    if type is ConstraintType.NODE_KEY and kind is Kind.EDGE:
        raise InvalidArgumentError("KEY and NODE KEY are for nodes; edges have EDGE KEY")
    if type is ConstraintType.EDGE_KEY and (kind is Kind.NODE or constraint.schemas is not None):
        raise InvalidArgumentError("an EDGE KEY is for all edges: write ()-[e]-(), or ALTER EDGE *")
    if any(each.item for each in constraint.property_types):
        raise InvalidArgumentError("a list cannot be part of an EDGE KEY")


def _with_key_properties(graph: Graph, key: Constraint, *, is_open: bool) -> Graph:
    """The graph with an edge key's properties, which every edge schema must have.

    They are added to the schemas of an open graph, and to `default`.
    """
    if graph.edge_key is not None:
        raise AlreadyExistsError(
            f"a graph has one EDGE KEY, and {graph.name!r} has {graph.edge_key}"
        )
    for name, type in zip(key.properties, key.property_types, strict=True):
        for schema in graph.schemas_of(Kind.EDGE):
            known = schema.find(name)
            if known is None and (is_open or schema.name == DEFAULT):
                graph = schemas.add_properties(graph, schema, [(name, type, "")])
            elif known is None or known.type.arrow != type.arrow:
                has = "lacks it" if known is None else f"has it as {known.type}"
                raise FailedPreconditionError(
                    f"the EDGE KEY needs the {type} property {brief(name)} in every edge schema, "
                    f"but {schema.name!r} {has}"
                )
    return graph


def _is_on(constraint: Constraint, change: tree.DropConstraint) -> bool:
    if change.kind is None or change.schema is None:
        return constraint.kind is change.kind
    return constraint.covers(change.kind, change.schema)


def _is_alike(one: Constraint, model: Constraint) -> bool:
    """Whether a constraint matches the model. A model with no properties matches any."""
    return (
        (one.kind, one.type) == (model.kind, model.type)
        and set(one.schemas or ()) == set(model.schemas or ())
        and set(model.properties) in (set(), set(one.properties))
    )


def _without(graph: Graph, dropped: Collection[Constraint]) -> Graph:
    return replace(graph, constraints=tuple(c for c in graph.constraints if c not in dropped))
