"""Creating, altering and dropping indexes, which are entries in the catalogue and nothing more."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from hdc_server.core.constraints import Index, IndexKey
from hdc_server.core.enums import Kind, PropertyRef
from hdc_server.core.errors import (
    AlreadyExistsError,
    InvalidArgumentError,
    NotFoundError,
    brief,
    nearest,
)
from hdc_server.core.types import NUMBERS, STRINGS, TEMPORAL
from hdc_server.engine.ddl.constraints import require_properties, unused_name
from hdc_server.language import statements as tree
from hdc_server.store.catalog import Graph, Schema
from hdc_server.store.schemas import check_name

#: The functions of an expression index, and the types that each takes.
_FUNCTIONS = {
    **dict.fromkeys(("lower", "upper"), STRINGS),
    **dict.fromkeys(("year", "month", "day"), TEMPORAL),
    "abs": NUMBERS,
}


def create(graph: Graph, change: tree.CreateIndex, *, is_open: bool) -> Graph:
    kind, schema, keys = change.kind, change.schema, change.keys
    taken = {index.name for index in graph.indexes if index.kind is kind}
    if change.if_absent and (change.name in taken or _index_on(graph, kind, schema, keys)):
        return graph
    name = change.name
    if name is None:
        name = unused_name("_".join(["idx", schema, *(key.property for key in keys)]), taken)
    else:
        _require_free(graph, kind, name)
    return _add(graph, Index(graph.next_id, name, kind, schema, keys), is_open=is_open)


def create_by_property(graph: Graph, change: tree.IndexProperty, *, is_open: bool) -> Graph:
    """Each index has its property's name, which those of other schemas may share."""
    name, keys = change.property.name, (IndexKey(change.property.name),)
    for schema, _ in graph.resolve(change.kind, change.property):
        index = Index(graph.next_id, name, change.kind, schema.name, keys)
        graph = _add(graph, index, is_open=is_open)
    return graph


def edit(graph: Graph, change: tree.EditIndex) -> Graph:
    old = _named(graph, None, change.index)[0]
    new = old if change.description is None else replace(old, description=change.description)
    if change.name is not None and change.name != old.name:
        _require_free(graph, old.kind, change.name)
        new = replace(new, name=change.name)
    return replace(graph, indexes=tuple(new if each is old else each for each in graph.indexes))


def drop(graph: Graph, change: tree.DropIndex) -> Graph:
    try:
        return without(graph, _named(graph, change.kind, change.name))
    except NotFoundError:
        if change.if_present:
            return graph
        raise


def drop_by_property(graph: Graph, change: tree.UnindexProperty) -> Graph:
    kind, ref = change.kind, change.property
    keys = (IndexKey(ref.name),)
    found = [_index_on(graph, kind, schema.name, keys) for schema, _ in graph.resolve(kind, ref)]
    if not any(found):
        raise NotFoundError(f"the {kind} property {ref} has no index")
    return without(graph, [index for index in found if index])


def without(graph: Graph, dropped: Collection[Index]) -> Graph:
    return replace(graph, indexes=tuple(each for each in graph.indexes if each not in dropped))


def _add(graph: Graph, index: Index, *, is_open: bool) -> Graph:
    names = [*dict.fromkeys(index.properties)]
    require_properties(graph, index.kind, [index.schema], names, is_open=is_open)
    if len(set(map(str, index.keys))) < len(index.keys):
        raise InvalidArgumentError(f"the index {brief(index.name)} lists a property twice")
    for key in index.keys:
        _check_key(key, graph.find_schema(index.kind, index.schema))
    if old := _index_on(graph, index.kind, index.schema, index.keys):
        on = PropertyRef(index.schema, ", ".join(map(str, index.keys)))
        raise AlreadyExistsError(f"the {index.kind} index {old.name!r} already exists on {on}")
    return replace(graph, indexes=(*graph.indexes, index), next_id=graph.next_id + 1)


def _check_key(key: IndexKey, schema: Schema | None) -> None:
    if key.function is not None and key.function not in _FUNCTIONS:
        known = ", ".join(_FUNCTIONS)
        raise InvalidArgumentError(f"an index cannot use {brief(key.function)}, only {known}")
    if key.length == 0:
        raise InvalidArgumentError(f"the indexed length of {key.property!r} must be positive")
    indexed = schema.find(key.property) if schema else None
    takes = _FUNCTIONS[key.function] if key.function else STRINGS if key.length else None
    if indexed and takes and indexed.type.name not in takes:
        what = f"{key.function}()" if key.function else "a length"
        raise InvalidArgumentError(
            f"{what} does not apply to the {indexed.type} property {key.property!r}"
        )


def _index_on(graph: Graph, kind: Kind, schema: str, keys: tuple[IndexKey, ...]) -> Index | None:
    """The index of these keys in this order, whatever their lengths."""
    wanted = (kind, schema, [*map(str, keys)])
    return next(
        (i for i in graph.indexes if (i.kind, i.schema, [*map(str, i.keys)]) == wanted), None
    )


def _named(graph: Graph, kind: Kind | None, name: str) -> list[Index]:
    held = [index for index in graph.indexes if kind in (None, index.kind)]
    found = [index for index in held if index.name == name]
    if not found:
        noun, hint = f"{kind or ''} index".strip(), nearest(name, (index.name for index in held))
        raise NotFoundError(f"graph {graph.name!r} has no {noun} {brief(name)}{hint}")
    if len({index.kind for index in found}) > 1:
        raise InvalidArgumentError(f"both a node index and an edge index are named {name!r}")
    return found


def _require_free(graph: Graph, kind: Kind, name: str) -> None:
    check_name("index", name)
    if any((index.kind, index.name) == (kind, name) for index in graph.indexes):
        raise AlreadyExistsError(f"the {kind} index {name!r} already exists")
