"""Correlated subqueries: `CALL { ... }` and optional matches.

A subquery means one run for each record. Where that gives the same answer, all the runs are made
at once: the records are numbered, the body runs on all of them with that number as an extra
grouping key, and its result is joined back on the number. This is the decorrelation of Neumann
and Kemper, "Unnesting Arbitrary Queries" (2015).
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.language.expressions import Node
from hdc_server.language.visitor import Tree, walk_to_expressions
from hdc_server.query.buffer import RecordBuffer, TypedArray
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.expressions.types import INT64
from hdc_server.query.operators.base import Operator, Pipeline
from hdc_server.query.operators.merge import MergeKey
from hdc_server.query.operators.relational import join_to_outer
from hdc_server.query.operators.set_operations import concatenate
from hdc_server.query.relation import OuterRecords, Relation


@dataclass(frozen=True)
class Apply(Operator):
    """Pair each record with the `outputs` of each record that `body` makes from it.

    A record from which it makes none is dropped or, if `optional`, kept with nulls. With None for
    `outputs`, the body runs only for its writes, and the records stay as they are. A body that
    `writes` always runs `per_record`, and each run sees what the earlier ones wrote. With a
    `merge_key`, a run takes as many records as that allows.
    """

    body: Pipeline
    outputs: tuple[Variable, ...] | None
    optional: bool
    per_record: bool = False
    writes: bool = False
    merge_key: MergeKey | None = None

    def run(self, relation: Relation) -> Relation:
        ordinal = Variable("outer record")
        outputs = [variable for variable in self.outputs or () if variable in relation.needed]
        buffer = relation.buffer(relation.carried(also=self.variables))
        is_correlated = not self.variables.isdisjoint(buffer.columns)
        buffer = buffer.adding({ordinal: TypedArray(pa.array(np.arange(buffer.count)), INT64)})
        if not (is_correlated or self.writes):
            inner = self.body.run(Relation(relation.source, relation.constants), outputs)
        elif self.per_record:
            inner = self._run_per_record(relation, buffer, ordinal, outputs)
        else:
            inner = self.body.run(_start(relation, buffer, ordinal), outputs)
        buffer = buffer.only(relation.needed.union(relation.partition, [ordinal]))
        if self.writes:
            buffer = buffer.refreshed(relation.source.writable())
        outer = relation.from_buffer(buffer)
        if self.outputs is None:
            return outer
        on = ordinal if is_correlated or self.writes else None
        return join_to_outer(outer.without_stream(), inner, on, outputs, optional=self.optional)

    def _run_per_record(
        self, relation: Relation, buffer: RecordBuffer, ordinal: Variable, outputs: list[Variable]
    ) -> Relation:
        source, variables = relation.source, [ordinal, *outputs]
        imported = buffer.only(self.variables | {ordinal})

        def fresh(records: RecordBuffer) -> RecordBuffer:
            return records.refreshed(source.writable()) if self.writes else records

        def runs() -> Iterator[RecordBuffer]:
            # With no records it runs once on none, which checks the body and gives its types.
            rounds: Iterable[NDArray[np.int64]] = np.arange(buffer.count)[:, None]
            if self.merge_key and buffer.count > 1:
                rounds = self.merge_key.rounds(_start(relation, imported, ordinal)) or rounds
            for rows in rounds if buffer.count else [np.arange(0)]:
                records = fresh(imported.take(rows))
                yield self.body.run(_start(relation, records, ordinal), outputs).buffer(variables)

        # Types can differ from run to run, as when a write adds a property to an open graph.
        by_types: dict[object, list[RecordBuffer]] = {}
        for result in source.hold(runs(), lambda result: result.nbytes):
            types = tuple((type, array.type) for array, type in result.columns.values())
            by_types.setdefault(types, []).append(result)
        alike = [fresh(RecordBuffer.concatenated(results)) for results in by_types.values()]
        return concatenate(relation, [relation.from_buffer(each) for each in alike], variables)


def operators_in(plan: Tree) -> Iterator[Node]:
    """Every operator outside expressions, however deeply nested, in the order in which they run."""
    return walk_to_expressions(plan)


def _start(relation: Relation, records: RecordBuffer, ordinal: Variable) -> Relation:
    """The records that a body starts from, without the sort order of the outer ones."""
    start = Relation(relation.source, relation.constants).from_buffer(records).without_stream()
    return replace(start, outer=OuterRecords(start, ordinal, records.count))
