"""The bridge between records and the path kernels: uuids to positions, and paths back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.algorithms.pathfinding.paths.between import PathQuery, find_paths
from hdc_server.core.enums import Kind
from hdc_server.core.errors import FailedPreconditionError, NotFoundError, UnsupportedError
from hdc_server.core.limits import BATCH_BYTES
from hdc_server.graph.elements import ALL, paths_at
from hdc_server.graph.lookup import node_by_id
from hdc_server.graph.projection import Projection
from hdc_server.language.expressions import (
    Binary,
    Expression,
    Field,
    HasSchema,
    Literal,
    Name,
    Subject,
)
from hdc_server.query.expressions.compiler import names_in
from hdc_server.query.expressions.elements import Layout
from hdc_server.query.expressions.values import part
from hdc_server.query.records import Records

Uuids = NDArray[np.uint64]

#: Whole elements take many times the bytes of their positions.
_ELEMENTS_IN_A_BATCH = BATCH_BYTES // 64


def nodes_passing(records: Records, alias: str | None, tests: Sequence[Expression]) -> Uuids:
    """The usual test of a search's end, one `_id`, is answered without SQL."""
    projection = records.source.projection()
    match tests:
        case []:
            return projection.node_uuids.at(ALL)
        case [Binary("=", tested, Literal(str(id)))] if _is_id(tested, alias, records):
            try:
                return np.array([projection.node_uuids[node_by_id(projection, id)]], np.uint64)
            except NotFoundError:
                return np.empty(0, np.uint64)
    return _passing(records, Kind.NODE, alias, tests)


def _is_id(expression: Expression, alias: str | None, records: Records) -> bool:
    if expression == Name("_id"):
        return "_id" not in records.aliases
    return expression in (Field(Subject(), "_id"), Field(Name(alias or ""), "_id"))


def _passing(records: Records, kind: Kind, alias: str | None, tests: Sequence[Expression]) -> Uuids:
    """The elements that pass tests which depend on no record."""
    alone = Records(records.source)
    alone.aliases = records.constants()
    element, _, _ = alone.scan(kind)
    if alias is not None:
        alone.aliases[alias] = element
    for test in tests:
        if outer := (names_in(test) & records.aliases.keys()) - alone.aliases.keys():
            feature = f"a filter on the inner {kind}s of a path that uses the alias {min(outer)!r}"
            raise UnsupportedError(feature)
        alone.where(alone.compiler(element).condition(test))
    _, (uuids,) = alone.take([part(element, "uuid")])
    return np.asarray(uuids.cast(pa.uint64()))


def mask(
    records: Records, projection: Projection, kind: Kind, alias: str | None, test: Expression | None
) -> NDArray[np.bool_] | None:
    if test is None:
        return None
    if kind is Kind.EDGE and isinstance(test, HasSchema) and test.base == Subject():
        schema = projection.graph.find_schema(kind, test.schema or "")
        if schema is not None:
            is_own = np.equal(projection.edge_schemas_at(ALL), schema.id)
            return None if is_own.all() else is_own
    known = projection.node_uuids if kind is Kind.NODE else projection.edge_uuids
    chosen = np.zeros(len(known), np.bool_)
    chosen[known.positions_of(_passing(records, kind, alias, [test]))] = True
    return chosen


def uuids_of(nodes: pa.Array) -> pa.Array:
    """The uuids in a frozen column of nodes."""
    return nodes.cast(pa.uint64()) if len(nodes) == 0 else pc.struct_field(nodes, "uuid")


def by_source(sources: pa.Array, targets: pa.Array) -> Iterator[tuple[Uuids, Uuids]]:
    """Two frozen columns of nodes, as each source with its targets."""
    pairs = pa.table({"source": uuids_of(sources), "target": uuids_of(targets)}).drop_null()
    groups = pairs.group_by("source", use_threads=False).aggregate([("target", "distinct")])
    for source, own in zip(groups["source"], groups["target_distinct"], strict=True):
        yield np.array([source.as_py()], np.uint64), np.asarray(own.values)


def search(
    records: Records, projection: Projection, ends: Iterable[tuple[Uuids, Uuids]], query: PathQuery
) -> Iterator[pa.RecordBatch]:
    """Batches of whole paths, for each set of sources with its set of targets."""
    context, layout = records.source.context, records.source.layout
    for ref in filter(None, (query.weight, query.ascending, query.descending)):
        for _, known in projection.graph.resolve(Kind.EDGE, ref):
            if context.flags.needs_lte and not known.lte:
                raise FailedPreconditionError(
                    f"{ref} is not loaded; run LTE().edge_property({ref})"
                )

    def batches() -> Iterator[pa.RecordBatch]:
        for both in ends:
            sources, targets = (projection.node_uuids.positions_of(np.unique(end)) for end in both)
            for batch in find_paths(projection, sources, targets, query, context.run).batches:
                yield from whole_paths(projection, layout, batch, 0)

    return batches()


def whole_paths(
    projection: Projection, layout: Layout, batch: pa.RecordBatch, column: int
) -> Iterator[pa.RecordBatch]:
    """Exchange a column of `PATH_POSITIONS` for one of whole elements, a part at a time."""
    fields = {kind: [name for name, _ in layout.of(kind).fields] for kind in Kind}
    elements = 2 * len(batch[column].field("nodes").flatten())
    rows = max(len(batch) * _ELEMENTS_IN_A_BATCH // max(elements, 1), 1)
    for start in range(0, len(batch), rows):
        some = batch[start : start + rows]
        paths = paths_at(projection, some[column], fields)
        yield some.set_column(column, batch.schema.names[column], paths)
