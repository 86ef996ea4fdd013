"""Variable-length steps and `ab()`, which run on the path kernels: uuids in, whole paths out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from hdc_server.algorithms.pathfinding.paths.between import PathQuery, find_paths
from hdc_server.core.enums import Kind
from hdc_server.core.errors import FailedPreconditionError
from hdc_server.graphs.elements import elements_per_batch, paths_at
from hdc_server.graphs.projection import Positions, Projection
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.expressions.elements import ElementTypes
from hdc_server.query.expressions.typed_sql import Value, identity, part
from hdc_server.query.operators.base import Operator
from hdc_server.query.operators.element_sets import ElementSet
from hdc_server.query.relation import Relation
from hdc_server.query.sources import Source
from hdc_server.query.streams import Batches

#: Sets of sources, each with its set of targets.
Ends = Iterable[tuple[Positions, Positions]]


@dataclass(frozen=True)
class PathSearch(Operator):
    """Pair each record with each `path` from `start` to `end`, through inner nodes and edges.

    An end is a variable that holds each record's node, or a set that is the same for all records.
    A set is not joined to the records first, which would multiply them: its variable is read off
    each path. `edges` is set to the list of a path's edges, and `first_edge` to the first. With
    `unordered_pairs`, paths lead only from a lower `_uuid` to a higher one.
    """

    start: Variable | ElementSet
    end: Variable | ElementSet
    path: Variable
    query: PathQuery
    inner_nodes: ElementSet
    inner_edges: ElementSet
    edges: Variable | None = None
    first_edge: Variable | None = None
    unordered_pairs: bool = False

    def run(self, relation: Relation) -> Relation:
        source, projection = relation.source, relation.source.projection()
        query = replace(
            self.query,
            node_mask=self.inner_nodes.mask(relation, projection),
            edge_mask=self.inner_edges.mask(relation, projection),
        )
        relation, ends = self._ends(relation, projection)
        ends = _ascending(ends) if self.unordered_pairs else ends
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
            sources = self.start.positions(relation, projection)
            return relation, [(sources, self.end.positions(relation, projection))]
        bound = [end for end in (self.start, self.end) if isinstance(end, Variable)]
        buffer = relation.buffer(relation.carried(also=bound))
        relation = relation.from_buffer(buffer)
        uuids = [_uuids_of(buffer.columns[end].array) for end in bound]
        if isinstance(self.end, Variable):
            return relation, list(_by_source(projection, *uuids))
        sources = _positions(projection, uuids[0].drop_null())
        return relation, [(sources, self.end.positions(relation, projection))]


def _uuids_of(nodes: pa.Array) -> pa.Array:
    return nodes.cast(pa.uint64()) if len(nodes) == 0 else pc.struct_field(nodes, "uuid")


def _positions(projection: Projection, uuids: ArrayLike) -> Positions:
    return projection.node_uuids.positions_of(np.unique(np.asarray(uuids, np.uint64)))


def _by_source(projection: Projection, sources: pa.Array, targets: pa.Array) -> Ends:
    pairs = pa.table({"source": sources, "target": targets}).drop_null()
    groups = pairs.group_by("source", use_threads=False).aggregate([("target", "distinct")])
    for source, own in zip(groups["source"], groups["target_distinct"], strict=True):
        yield _positions(projection, [source.as_py()]), _positions(projection, own.values)


def _ascending(ends: Ends) -> Ends:
    for sources, targets in ends:
        for source in sources.reshape(-1, 1):
            yield source, targets[targets.searchsorted(source[0], "right") :]


def _require_loaded(source: Source, projection: Projection, query: PathQuery) -> None:
    for ref in filter(None, (query.weight, query.ascending, query.descending)):
        for _, known in projection.graph.resolve(Kind.EDGE, ref):
            if source.context.flags.needs_lte and not known.lte:
                raise FailedPreconditionError(
                    f"{ref} is not loaded; run LTE().edge_property({ref})"
                )


def _search(source: Source, projection: Projection, ends: Ends, query: PathQuery) -> Batches:
    context = source.context.algorithm_context
    for sources, targets in ends:
        context.cancellation.check()
        for batch in find_paths(projection, sources, targets, query, context).batches:
            yield from whole_paths(projection, source.types, batch, 0)


def whole_paths(
    projection: Projection, types: ElementTypes, batch: pa.RecordBatch, column: int
) -> Batches:
    """Exchange a column of `PATH_POSITIONS` for one of whole elements, a part at a time."""
    fields = {kind: types.of(kind).field_names for kind in Kind}
    elements = 2 * len(batch[column].field("nodes").flatten())
    rows = max(len(batch) * elements_per_batch(projection) // max(elements, 1), 1)
    for start in range(0, len(batch), rows):
        some = batch[start : start + rows]
        paths = paths_at(projection, some[column], fields)
        yield some.set_column(column, batch.schema.names[column], paths)
