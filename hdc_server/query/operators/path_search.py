"""Variable-length steps and `ab()`, which run on the path kernels: uuids in, whole paths out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.algorithms.pathfinding.paths.between import PathQuery, find_paths
from hdc_server.core.enums import Kind
from hdc_server.core.errors import FailedPreconditionError, NotFoundError, UnsupportedError
from hdc_server.core.limits import BATCH_BYTES
from hdc_server.graphs.elements import ALL, paths_at
from hdc_server.graphs.lookup import node_by_id
from hdc_server.graphs.projection import Projection
from hdc_server.language.expressions import Binary, Expression, Field, HasSchema, Literal, Node
from hdc_server.query.expressions.bound import BareProperty, Variable, variables_in
from hdc_server.query.expressions.elements import ElementTypes
from hdc_server.query.expressions.typed_sql import Value, identity, part
from hdc_server.query.operators.base import Operator
from hdc_server.query.operators.patterns import Scan
from hdc_server.query.relation import Relation
from hdc_server.query.sources import Source
from hdc_server.query.streams import Batches

Uuids = NDArray[np.uint64]
#: Sets of sources, each with its set of targets.
Ends = Iterable[tuple[Uuids, Uuids]]

#: Whole elements take many times the bytes of their positions.
_ELEMENTS_PER_BATCH = BATCH_BYTES // 64


@dataclass(frozen=True)
class ElementSet(Node):
    """The nodes or edges that, as `element`, pass `conditions` which depend on no record."""

    kind: Kind
    element: Variable
    conditions: tuple[Expression, ...]

    def uuids(self, relation: Relation, projection: Projection) -> Uuids:
        """The usual test of a search's end, one `_id`, is answered without SQL."""
        match self.kind, self.conditions:
            case Kind.NODE, ():
                return projection.node_uuids.at(ALL)
            case Kind.NODE, (
                Binary("=", Field(node, "_id") | BareProperty(node, "_id"), Literal(str(id))),
            ) if node is self.element:
                try:
                    return np.array([projection.node_uuids[node_by_id(projection, id)]], np.uint64)
                except NotFoundError:
                    return np.empty(0, np.uint64)
        constants = relation.constants
        if varying := variables_in(self.conditions) - {self.element, *constants}:
            alias = min(variable.name for variable in varying)
            raise UnsupportedError(
                f"a filter on the inner {self.kind}s of a path that uses the alias {alias!r}"
            )
        scanned = Scan(self.kind, self.element).run(Relation(relation.source, constants))
        _, (uuids,) = scanned.filtered(self.conditions).take([identity(scanned[self.element])])
        return np.asarray(uuids.cast(pa.uint64()))

    def mask(self, relation: Relation, projection: Projection) -> NDArray[np.bool_] | None:
        """Which positions of the projection are in the set; None if all are."""
        match self.kind, self.conditions:
            case _, ():
                return None
            case Kind.EDGE, (HasSchema(edge, str(name)),) if edge is self.element:
                if schema := projection.graph.find_schema(Kind.EDGE, name):
                    is_own = np.equal(projection.edge_schemas_at(ALL), schema.id)
                    return None if is_own.all() else is_own
        known = projection.node_uuids if self.kind is Kind.NODE else projection.edge_uuids
        chosen = np.zeros(len(known), np.bool_)
        chosen[known.positions_of(self.uuids(relation, projection))] = True
        return chosen


@dataclass(frozen=True)
class PathSearch(Operator):
    """Pair each record with each `path` from `start` to `end`, through inner nodes and edges.

    An end is a variable that holds each record's node, or a set that is the same for all records.
    A set is not joined to the records first, which would multiply them: its variable is read off
    each path. `edges` is set to the list of a path's edges, and `first_edge` to the first.
    """

    start: Variable | ElementSet
    end: Variable | ElementSet
    path: Variable
    query: PathQuery
    inner_nodes: ElementSet | None
    inner_edges: ElementSet | None
    edges: Variable | None = None
    first_edge: Variable | None = None

    def run(self, relation: Relation) -> Relation:
        source, projection = relation.source, relation.source.projection()
        query = replace(
            self.query,
            node_mask=self.inner_nodes.mask(relation, projection) if self.inner_nodes else None,
            edge_mask=self.inner_edges.mask(relation, projection) if self.inner_edges else None,
        )
        relation, ends = self._ends(relation, projection)
        _require_loaded(source, projection, query)
        batches = _search(source, projection, ends, query)
        relation, (path,) = relation.attach([source.types.path], batches)
        values = {self.path: path}
        for end, index in ((self.start, 1), (self.end, -1)):
            node = Value(f"{path.sql}.nodes[{index}]", source.types.node)
            if isinstance(end, ElementSet):
                values[end.element] = node
            else:
                relation = relation.where(f"{identity(relation[end]).sql} = {identity(node).sql}")
        if self.edges:
            values[self.edges] = part(path, "edges")
        if self.first_edge:
            values[self.first_edge] = Value(f"{path.sql}.edges[1]", source.types.edge)
        return relation.with_values(values)

    def _ends(self, relation: Relation, projection: Projection) -> tuple[Relation, Ends]:
        if isinstance(self.start, ElementSet):
            assert isinstance(self.end, ElementSet)
            sources = self.start.uuids(relation, projection)
            return relation, [(sources, self.end.uuids(relation, projection))]
        bound = [end for end in (self.start, self.end) if isinstance(end, Variable)]
        buffer = relation.buffer(relation.carried(also=bound))
        relation = relation.from_buffer(buffer)
        uuids = [_uuids_of(buffer.columns[end].array) for end in bound]
        if isinstance(self.end, Variable):
            return relation, list(_by_source(*uuids))
        return relation, [(np.asarray(uuids[0].drop_null()), self.end.uuids(relation, projection))]


def _uuids_of(nodes: pa.Array) -> pa.Array:
    return nodes.cast(pa.uint64()) if len(nodes) == 0 else pc.struct_field(nodes, "uuid")


def _by_source(sources: pa.Array, targets: pa.Array) -> Iterator[tuple[Uuids, Uuids]]:
    pairs = pa.table({"source": sources, "target": targets}).drop_null()
    groups = pairs.group_by("source", use_threads=False).aggregate([("target", "distinct")])
    for source, own in zip(groups["source"], groups["target_distinct"], strict=True):
        yield np.array([source.as_py()], np.uint64), np.asarray(own.values)


def _require_loaded(source: Source, projection: Projection, query: PathQuery) -> None:
    for ref in filter(None, (query.weight, query.ascending, query.descending)):
        for _, known in projection.graph.resolve(Kind.EDGE, ref):
            if source.context.flags.needs_lte and not known.lte:
                raise FailedPreconditionError(
                    f"{ref} is not loaded; run LTE().edge_property({ref})"
                )


def _search(source: Source, projection: Projection, ends: Ends, query: PathQuery) -> Batches:
    context = source.context.algorithm_context
    for both in ends:
        sources, targets = (projection.node_uuids.positions_of(np.unique(end)) for end in both)
        for batch in find_paths(projection, sources, targets, query, context).batches:
            yield from whole_paths(projection, source.types, batch, 0)


def whole_paths(
    projection: Projection, types: ElementTypes, batch: pa.RecordBatch, column: int
) -> Batches:
    """Exchange a column of `PATH_POSITIONS` for one of whole elements, a part at a time."""
    fields = {kind: [name for name, _ in types.of(kind).fields] for kind in Kind}
    elements = 2 * len(batch[column].field("nodes").flatten())
    rows = max(len(batch) * _ELEMENTS_PER_BATCH // max(elements, 1), 1)
    for start in range(0, len(batch), rows):
        some = batch[start : start + rows]
        paths = paths_at(projection, some[column], fields)
        yield some.set_column(column, batch.schema.names[column], paths)
