"""From records to the starts of a traversal, and from its matches back to records."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.pathfinding.paths.partial import PartialPaths, Quota, rows_per_batch
from hdc_server.core.enums import Kind, PathMode
from hdc_server.graphs.elements import paths_at
from hdc_server.graphs.projection import PATH_POSITIONS
from hdc_server.query.buffer import RecordBuffer, TypedArray
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.expressions.types import INT64
from hdc_server.query.operators.base import Operator, Pipeline
from hdc_server.query.operators.element_sets import ElementSet
from hdc_server.query.operators.relational import Aggregate
from hdc_server.query.operators.traversal.matcher import NOWHERE, Matcher, Slot, as_lists
from hdc_server.query.operators.traversal.steps import Matches, Steps, follow, steps_in
from hdc_server.query.relation import Relation
from hdc_server.query.sources import BATCH_ROWS
from hdc_server.query.streams import Batches, batch_of

#: Small batches of matches are joined, this many times more each time, up to a full batch.
_BATCH_GROWTH = 4
_POSITION_BYTES_PER_BATCH = 1 << 20

#: From some records to the batches of `_positions` of their matches; and one such batch.
Positioner = Callable[[RecordBuffer], Batches]
Positioned = tuple[RecordBuffer, pa.RecordBatch]


@dataclass(frozen=True)
class Traversal(Operator):
    """Pair each record with each match that grows from `start`: its own node, or each of a set.

    It sets the variables of `slots`, and `path`. Those of `given` are elements that the records
    hold, and that the pattern names again. `limit` is on the matches from each start.
    """

    start: Variable | ElementSet
    slots: tuple[Slot, ...]
    given: tuple[Slot, ...]
    path: Variable | None
    mode: PathMode
    limit: int | None

    @abstractmethod
    def matches(self, matcher: Matcher, starts: Matches) -> Matches:
        """The matches from all the starts of one batch of records."""

    def run(self, relation: Relation) -> Relation:
        kept = relation.carried()
        own = [slot.variable for slot in self.slots if slot.variable in relation.needed]
        path = [self.path] if self.path and self.path in relation.needed else []
        matcher, batches_of_records = self._prepare(relation)
        types = {variable: relation[variable].type for variable in kept}
        types |= {variable: matcher.type(variable) for variable in own}
        types |= dict.fromkeys(path, relation.source.types.path)

        def positions(records: RecordBuffer) -> Batches:
            current = replace(matcher, records=records)
            found = self.matches(current, self._starts(current))
            return (_positions(current, paths, own, bool(path)) for paths in found)

        def batches() -> Batches:
            arranged = _in_record_order if relation.select.sorted_by else _as_they_come
            for all_records in batches_of_records:
                for records, batch in arranged(all_records, positions):
                    yield from _whole(replace(matcher, records=records), batch, kept, own)

        return relation.from_stream(types, batches(), holds_cursor=False)

    def count(self, relation: Relation) -> int:
        matcher, batches_of_records = self._prepare(relation)
        matchers = (replace(matcher, records=records) for records in batches_of_records)
        return sum(
            len(paths) for each in matchers for paths in self.matches(each, self._starts(each))
        )

    def _prepare(self, relation: Relation) -> tuple[Matcher, Iterable[RecordBuffer]]:
        """Records that come from a stream are read a batch at a time, and others at once."""
        read = relation.carried(also=self.variables)
        types = [relation[variable].type for variable in read]

        def buffer(count: int, arrays: Sequence[pa.Array]) -> RecordBuffer:
            return RecordBuffer(count, dict(zip(read, map(TypedArray, arrays, types), strict=True)))

        matcher = Matcher(
            Relation(relation.source, relation.constants),
            relation.source.projection(),
            {slot.variable: slot for slot in self.slots},
            self.mode,
            buffer(0, [pa.nulls(0)] * len(read)),
        )
        for step in steps_in(self):
            step.check(matcher)
        if isinstance(self.start, ElementSet):
            matcher.members(self.start)
        if relation.stream is None or relation.stream.holds_cursor:
            return matcher, filter(lambda records: records.count, [relation.buffer(read)])
        batches = relation.read([relation[variable] for variable in read])
        return matcher, (buffer(len(each), each.columns) for each in batches if len(each))

    def _starts(self, matcher: Matcher) -> Matches:
        given = {slot.variable: matcher.positions_in_records(slot) for slot in self.given}
        count = matcher.records.count
        nodes = matcher.members(self.start) if isinstance(self.start, ElementSet) else None
        total, size = count * (1 if nodes is None else len(nodes)), rows_per_batch(1)
        for first in range(0, total, size):
            matcher.context.cancellation.check()
            rows = np.arange(first, min(first + size, total))
            if isinstance(self.start, Variable):
                rows = rows[given[self.start][rows] != NOWHERE]
                starts = PartialPaths.at(given[self.start][rows], rows)
            else:
                assert nodes is not None
                starts = PartialPaths.at(nodes[rows % len(nodes)], rows // len(nodes))
                starts = starts.binding({self.start.element: starts.ends})
            yield starts.binding({v: positions[starts.records] for v, positions in given.items()})


@dataclass(frozen=True)
class Traverse(Traversal):
    """Match a path pattern. If it `limits_each_record`, all of a record's starts share `limit`."""

    steps: Steps
    limits_each_record: bool = False

    def matches(self, matcher: Matcher, starts: Matches) -> Matches:
        if self.limit is None:
            for some in starts:
                yield from follow(self.steps, matcher, some)
            return
        shared = Quota(self.limit, matcher.records.count, by_record=True)
        for some in starts:
            quota = (
                shared if self.limits_each_record else Quota(self.limit, len(some), by_record=False)
            )
            for paths in follow(self.steps, replace(matcher, wanted=quota.wanted), some):
                yield quota.admit(paths)
                if not quota.wanted(some).any():
                    break


def _positions(
    matcher: Matcher, paths: PartialPaths, variables: Sequence[Variable], with_path: bool
) -> pa.RecordBatch:
    """The number of each match's record, the positions in its variables, and perhaps its path."""
    columns = [pa.array(paths.records), *(matcher.column(paths, v) for v in variables)]
    if with_path:
        lists = [as_lists(paths.nodes), as_lists(paths.edges)]
        columns.append(pa.StructArray.from_arrays(lists, fields=list(PATH_POSITIONS)))
    return batch_of(columns)


def _as_they_come(records: RecordBuffer, positions: Positioner) -> Iterator[Positioned]:
    """Batches of matches. The first comes at once, since it may satisfy a limit."""
    return ((records, batch) for batch in _joined(positions(records), 1))


def _in_record_order(records: RecordBuffer, positions: Positioner) -> Iterator[Positioned]:
    """Batches of matches, in the order of their records.

    Matches come by length. So sort them, if they fit one batch; if not, halve the records.
    """
    if records.count == 1:
        yield from _as_they_come(records, positions)
    elif len(few := list(islice(_joined(positions(records), BATCH_ROWS), 2))) < 2:
        yield from ((records, batch.sort_by(batch.schema.names[0])) for batch in few)
    else:
        for half in np.array_split(np.arange(records.count), 2):
            yield from _in_record_order(records.take(half), positions)


def _joined(batches: Batches, wanted: int) -> Batches:
    """Join the first `wanted` batches, and then more each time: each batch costs a query."""
    pending: list[pa.RecordBatch] = []
    rows = size = 0
    for batch in filter(len, batches):
        pending.append(batch)
        rows, size = rows + len(batch), size + batch.get_total_buffer_size()
        if len(pending) == wanted or rows >= BATCH_ROWS or size >= _POSITION_BYTES_PER_BATCH:
            yield pa.concat_batches(pending)
            pending, rows, size, wanted = [], 0, 0, min(_BATCH_GROWTH * wanted, BATCH_ROWS)
    if pending:
        yield pa.concat_batches(pending)


def _whole(
    matcher: Matcher, batch: pa.RecordBatch, kept: Sequence[Variable], own: Sequence[Variable]
) -> Iterator[pa.RecordBatch]:
    """Records from a batch of `_positions`, a part at a time."""
    types, records = matcher.relation.source.types, matcher.records.only(frozenset(kept))
    fields = {kind: types.of(kind).field_names for kind in Kind}
    # A position takes four bytes. What is carried from the records counts as elements of 64.
    elements = batch.nbytes // 4 + records.nbytes * len(batch) // (64 * records.count)
    size = -(-len(batch) // matcher.parts(len(batch), elements))
    for first in range(0, len(batch), size):
        rows, *columns = batch[first : first + size].columns
        arrays: list[pa.Array] = []
        for array, type in map(records.take(np.asarray(rows)).columns.__getitem__, kept):
            arrays += array.flatten() if type.name == "table" else [array]
        arrays += map(matcher.whole, map(matcher.type, own), columns)
        arrays += [paths_at(matcher.projection, paths, fields) for paths in columns[len(own) :]]
        yield batch_of([*arrays, rows])


@dataclass(frozen=True)
class CountMatches(Operator):
    """A traversal, and an aggregate that only counts its matches. No element is read."""

    traversal: Traversal
    counts: Aggregate

    def run(self, relation: Relation) -> Relation:
        results = [call.result for call in self.counts.aggregations]
        others = relation.needed & {*self.traversal.variables, *relation.carried()}
        if relation.outer or others - relation.constants.keys():
            return Pipeline((self.traversal, self.counts)).run(relation, relation.needed)
        count = TypedArray(pa.array([self.traversal.count(relation)], pa.int64()), INT64)
        return relation.from_buffer(RecordBuffer(1, dict.fromkeys(results, count)))


@dataclass(frozen=True)
class JoinOrTraverse(Operator):
    """Two plans for a fixed pattern from a few nodes. They give the same records.

    The traversal costs only the neighbourhood, but needs the graph as arrays, which every write
    outdates. The joins read whole tables.
    """

    joins: Pipeline
    traversal: Pipeline

    def run(self, relation: Relation) -> Relation:
        plan = self.traversal if relation.source.prefers_traversal() else self.joins
        return plan.run(relation, relation.needed)
