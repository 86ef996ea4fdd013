"""v4's data flow, in which unrelated aliases are separate streams of records.

https://www.ultipa.com/docs/v4/uql/homologous-and-heterologous-data
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hdc_server.language.expressions import Node
from hdc_server.query.buffer import RecordBuffer, TypedArray
from hdc_server.query.expressions.bound import Variable, variables_in
from hdc_server.query.operators.base import Operator, Pipeline
from hdc_server.query.operators.relational import join_to_outer
from hdc_server.query.operators.set_operations import shared_input
from hdc_server.query.relation import Relation


@dataclass(frozen=True)
class Stage(Node):
    """Operators that make a stream from those of the earlier stages that it `takes`, by number.

    These are paired row by row and cut to the shortest, unless it `multiplies` them.
    """

    takes: tuple[int, ...]
    multiplies: bool
    plan: Pipeline


@dataclass(frozen=True)
class PairStreams(Operator):
    """Run the `stages` in order, and hand on the streams of the last `results` of them.

    Those are paired row by row. If it `keeps_lengths`, none is cut: the shorter ones are padded
    with nulls, and the relation's `row_counts` say where they end. It takes at most one record.
    """

    stages: tuple[Stage, ...]
    results: int
    keeps_lengths: bool
    writes: bool

    def run(self, relation: Relation) -> Relation:
        start, source = shared_input(relation, self), relation.source
        streams: list[RecordBuffer] = []
        counts: dict[Variable, int] = {}
        for number, stage in enumerate(self.stages):
            wanted = relation.needed | variables_in(self.stages[number + 1 :])
            taken = [streams[earlier] for earlier in stage.takes]
            if self.writes:
                taken = [stream.refreshed(source.writable()) for stream in taken]
            made = stage.plan.run(_paired(start, taken, stage.multiplies), wanted)
            if number == len(self.stages) - 1 and self.results == 1:
                return made
            made = replace(made, needed=wanted)
            streams = source.hold([*streams, made.buffer(made.carried())], lambda s: s.nbytes)
            counts = dict.fromkeys(made.values, streams[-1].count) | counts
            start = start.with_values(made.constants)
        results = streams[-self.results :]
        if not self.keeps_lengths:
            return _paired(start, results, multiplies=False)
        padded = _side_by_side(results, max(stream.count for stream in results))
        return replace(start.from_buffer(padded), row_counts=counts)


def _paired(start: Relation, streams: Sequence[RecordBuffer], multiplies: bool) -> Relation:
    if not streams:
        return start
    if not multiplies:
        return start.from_buffer(_side_by_side(streams, min(stream.count for stream in streams)))
    product = start.from_buffer(streams[0])
    for stream in streams[1:]:
        own = [variable for variable in stream.columns if variable not in product.values]
        factor = start.from_buffer(stream)
        product = join_to_outer(product.without_stream(), factor, None, own, optional=False)
    return product


def _side_by_side(streams: Sequence[RecordBuffer], count: int) -> RecordBuffer:
    """`count` records, with nulls beyond the end of a stream."""
    rows = np.arange(count)
    columns: dict[Variable, TypedArray] = {}
    for stream in streams:
        columns |= stream.take(np.ma.masked_greater_equal(rows, stream.count)).columns
    return RecordBuffer(count, columns)
