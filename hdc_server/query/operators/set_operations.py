"""The operators that combine the records of several queries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.language.clauses import SetOperator
from hdc_server.language.expressions import Node
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.expressions.coercion import widen
from hdc_server.query.expressions.typed_sql import Value, columns_of, scalar
from hdc_server.query.expressions.types import Type, common_type
from hdc_server.query.operators.base import Operator, Pipeline
from hdc_server.query.operators.relational import key_columns
from hdc_server.query.relation import Relation
from hdc_server.query.sql_select import Select
from hdc_server.query.streams import Batches


@dataclass(frozen=True)
class Branch(Node):
    """One query of a set operation. Its `outputs` line up with those of the operation."""

    plan: Pipeline
    outputs: tuple[Variable, ...]

    def run(self, relation: Relation, outputs: Sequence[Variable]) -> Relation:
        """Its records, with its outputs under the operation's variables."""
        result = self.plan.run(relation, self.outputs)
        values = [result[variable] for variable in self.outputs]
        return result.with_values(dict(zip(outputs, values, strict=True)))


@dataclass(frozen=True)
class Combine(Operator):
    """UNION of any number of branches, or EXCEPT or INTERSECT of two.

    Records come in the order of the branches. Two nulls count as equal. If a branch `writes`, each
    is read to its end before the next one starts.
    """

    operator: SetOperator
    distinct: bool
    branches: tuple[Branch, ...]
    outputs: tuple[Variable, ...]
    writes: bool

    def run(self, relation: Relation) -> Relation:
        start = shared_input(relation, self)
        variables = [*start.partition, *self.outputs]
        if self.writes:
            results = self._run_in_turn(start, variables)
        else:
            results = [branch.run(start, self.outputs) for branch in self.branches]
        if self.operator is SetOperator.UNION and not self.distinct:
            return concatenate(start, results, variables)
        side = Variable("branch")
        results = [each.with_values({side: scalar(n)}) for n, each in enumerate(results)]
        combined = concatenate(start, results, [*variables, side]).without_stream()
        combined, keys = key_columns(combined, variables)
        condition = self._condition(", ".join(keys), combined[side].sql, combined.select)
        return combined.with_select(combined.select.qualified(condition))

    def _run_in_turn(self, start: Relation, variables: Sequence[Variable]) -> list[Relation]:
        source, read = start.source.writable(), start.buffer(start.carried(self.variables))
        runs = (
            branch.run(start.from_buffer(read.refreshed(source)), self.outputs).buffer(variables)
            for branch in self.branches
        )
        buffers = source.hold(runs, lambda buffer: buffer.nbytes)
        return [start.from_buffer(buffer.refreshed(source)) for buffer in buffers]

    def _condition(self, keys: str, side: str, select: Select) -> str:
        """SQL for which of the two sides' records are kept.

        Among equal records those of the left come first, so `rank` numbers them from 1.
        """
        rank = f"row_number() OVER (PARTITION BY {keys} {select.order_clause})"
        on_right = f"sum({side}) OVER (PARTITION BY {keys})"
        tests = [f"{rank} = 1"] if self.distinct else []
        if self.operator is not SetOperator.UNION:
            comparison = ">" if self.operator is SetOperator.EXCEPT else "<="
            tests += [f"{side} = 0", f"{rank} {comparison} {on_right}"]
        return " AND ".join(tests)


@dataclass(frozen=True)
class Otherwise(Operator):
    """The records of the first branch that has any. The branches after it do not run."""

    branches: tuple[Branch, ...]
    outputs: tuple[Variable, ...]

    def run(self, relation: Relation) -> Relation:
        start = shared_input(relation, self)
        for branch in self.branches[:-1]:
            result = branch.run(start, self.outputs)
            buffer = result.buffer([*start.partition, *self.outputs])
            if buffer.count:
                return result.from_buffer(buffer)
        return self.branches[-1].run(start, self.outputs)


def shared_input(relation: Relation, operator: Operator) -> Relation:
    """The records that every branch starts from, computed once so that all see the same."""
    if relation.select.is_unit:
        return relation
    buffer = relation.buffer(relation.carried(also=operator.variables))
    return relation.from_buffer(buffer).without_stream()


def concatenate(
    start: Relation, relations: Sequence[Relation], variables: Sequence[Variable]
) -> Relation:
    """The records of each relation in turn, as a stream. `start` is what they all came from."""
    types = {v: _column_type(v, [each[v].type for each in relations]) for v in variables}

    def batches() -> Batches:
        for each in relations:
            widened = [widen(each[variable], type) for variable, type in types.items()]
            columns = [column for value in widened for column in columns_of(value).values()]
            # The casts make DuckDB give every relation's batches the same Arrow schema.
            yield from each.read([Value(f"({c.sql})::{c.type.sql}", c.type) for c in columns])

    return start.with_select(Select()).from_stream(types, batches(), holds_cursor=True)


def _column_type(variable: Variable, types: list[Type]) -> Type:
    common = common_type(types)
    if common.name != "table" and any(type.name == "table" for type in types):
        raise InvalidArgumentError(
            f"{variable.name!r} must be a table with the same columns in every query, or in none"
        )
    return common
