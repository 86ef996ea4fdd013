"""Compiles a bound expression to typed SQL."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo

from hdc_server.core.errors import NotFoundError, UnsupportedError, brief, nearest
from hdc_server.language import expressions as tree
from hdc_server.query.dialects import DialectFlags
from hdc_server.query.expressions import bound, elements, operators
from hdc_server.query.expressions.bound import Variable, variables_in
from hdc_server.query.expressions.coercion import (
    as_condition,
    as_list,
    constant,
    make_list,
    make_record,
    mismatch,
    unify,
    widen,
)
from hdc_server.query.expressions.comparisons import (
    comparable_items,
    is_between,
    strictly_comparable,
)
from hdc_server.query.expressions.functions.conversions import cast
from hdc_server.query.expressions.functions.database import Database
from hdc_server.query.expressions.long_constants import LongConstants
from hdc_server.query.expressions.sizes import built_within_budget, is_small, size_of, within_budget
from hdc_server.query.expressions.typed_sql import NULL, Value, boolean, part, with_operands_bound
from hdc_server.query.expressions.types import GRAPH_VALUES, common_type, from_stored, list_of
from hdc_server.store.catalog import Graph

_COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
_COMPREHENSION = "a list comprehension"


@dataclass(frozen=True)
class Compiler:
    """Compiles expressions, given the value of each variable.

    `declared` is the stored graph, if its schemas and properties are declared before use: then
    an unknown one is a mistake, and not just something that no element has. Long lists and texts
    go into `long_constants`, except in a lambda, which can read no table.
    """

    values: Mapping[Variable, Value]
    flags: DialectFlags
    zone: tzinfo
    declared: Graph | None
    database: Callable[[], Database]
    long_constants: LongConstants | None

    def condition(self, expression: tree.Expression) -> str:
        return as_condition(self.value(expression)).sql

    def value(self, expression: tree.Expression) -> Value:
        match expression:
            case tree.Literal(value):
                return constant(value, self.long_constants)
            case Variable():
                return self.values[expression]
            case bound.Computed(result=result):
                if result not in self.values:
                    raise UnsupportedError(
                        f"{result.name} on each item of a list or step of a path"
                    )
                return self.values[result]
            case tree.DatabaseCall(name):
                return self.database().call(name)
            case bound.BareProperty():
                return self._bare_property(expression)
            case tree.Field(base, name):
                return elements.field(self.value(base), name)
            case tree.SchemaOf(base):
                return elements.schema_name(self.value(base))
            case tree.HasSchema(base, schema):
                return self._has_schema(self.value(base), schema)
            case bound.SchemaProperty(element, schema, name):
                return self._schema_property(self.values[element], schema, name)
            case tree.WithProperties(base, names):
                return self._with_properties(self.value(base), names)
            case tree.Unary(operator, operand):
                return operators.unary(operator, self.value(operand))
            case tree.Binary(operator, left, right):
                return self._binary(operator, self.value(left), self.value(right))
            case tree.Between(value, bounds, inclusive):
                return is_between(
                    *self._item_and_list(self.value(value), self.value(bounds)), inclusive=inclusive
                )
            case tree.ListOf(items):
                return _list([self.value(item) for item in items])
            case tree.RecordOf(pairs):
                return make_record({key: self.value(value) for key, value in pairs})
            case tree.TableOf(columns):
                return make_record({c.name: self.value(c.value) for c in columns}, "table")
            case tree.Index(base, position):
                return operators.item_at(self.value(base), self.value(position))
            case tree.Slice(base, start, stop, inclusive):
                first, last = (None if end is None else self.value(end) for end in (start, stop))
                return operators.slice_of(self.value(base), first, last, inclusive=inclusive)
            case tree.Case():
                return self._case(expression)
            case tree.Cast(value, target):
                return cast(self.value(value), from_stored(target, self.zone))
            case bound.Fold():
                return self._over_list(expression, Compiler._reduced, expression.initial)
            case bound.MapItems():
                return self._over_list(expression, Compiler._mapped)
            case bound.ScalarCall(name, function, arguments):
                return function.call(name, [self.value(argument) for argument in arguments])
        raise UnsupportedError(f"the expression {type(expression).__name__}")

    def _binary(self, operator: str, left: Value, right: Value) -> Value:
        if operator == "+" and self.flags.merges_records and _are_records(left, right):
            return operators.merge_records(left, right)
        if self.flags.compares_strictly and operator == "in":
            left, right = self._item_and_list(left, comparable_items(right, left.type))
        elif self.flags.compares_strictly and operator in _COMPARISONS:
            left = strictly_comparable(left, right.type)
            right = strictly_comparable(right, left.type)
        return operators.binary(operator, left, right)

    def _item_and_list(self, value: Value, values: Value) -> tuple[Value, Value]:
        """The operands of a test that compares a value with the items of a list."""
        if self.flags.compares_strictly and values.type.item is not None:
            value = strictly_comparable(value, values.type.item)
        return value, values

    def _bare_property(self, bare: bound.BareProperty) -> Value:
        element, name = self.values[bare.element], bare.name
        known = elements.property_names(element)
        if self.declared is not None and name not in known:
            _, kind = elements.graph_and_kind(element, name)
            known += [stored.name for stored in self.declared.properties_of(kind)]
            if name not in known:
                hint = nearest(name, [*known, *bare.aliases])
                raise NotFoundError(f"{brief(name)} is no alias and no {kind} property{hint}")
        return elements.field(element, name)

    def _has_schema(self, element: Value, name: str | None) -> Value:
        graph, kind = elements.graph_and_kind(element, f"@{name or '*'}")
        own = part(element, "schema").sql
        if name is None:
            return boolean(f"{own} >= 0")
        schema = graph.find_schema(kind, name)
        if schema is None and self.declared is not None:
            self.declared.schema(kind, name)
        return boolean(f"{own} = {schema.id if schema else -1}")

    def _schema_property(self, element: Value, schema_name: str, name: str) -> Value:
        graph, kind = elements.graph_and_kind(element, f"@{schema_name}")
        if name in elements.SYSTEM_FIELDS[kind]:
            own, value = self._has_schema(element, schema_name), elements.field(element, name)
            return Value(f"CASE WHEN {own.sql} THEN {value.sql} END", value.type)
        schema = graph.find_schema(kind, schema_name)
        known = schema.find(name) if schema else None
        if known is None and self.declared is not None:
            self.declared.schema(kind, schema_name).get(name)
        return NULL if known is None else elements.property_value(element, known)

    def _with_properties(self, base: Value, names: tuple[str, ...] | None) -> Value:
        if (base.type.item or base.type).name not in (*GRAPH_VALUES, "null"):
            raise mismatch("a list of properties in {}", "a node, an edge or a path", base)
        return replace(base, type=elements.showing(base.type, names))

    def _case(self, case: tree.Case) -> Value:
        otherwise = NULL if case.otherwise is None else self.value(case.otherwise)
        *results, otherwise = unify([*(self.value(then) for _, then in case.branches), otherwise])
        branches = " ".join(
            f"WHEN {self.condition(condition)} THEN {result.sql}"
            for (condition, _), result in zip(case.branches, results, strict=True)
        )
        return Value(f"CASE {branches} ELSE {otherwise.sql} END", otherwise.type)

    def _over_list(
        self, loop: bound.Fold | bound.MapItems, build: Callable[..., Value], *more: tree.Expression
    ) -> Value:
        """Call `build` with a compiler for a lambda, `loop`, its list and the values of `more`.

        An outer edge may look up its ends, which a lambda cannot, so it is computed first.
        """
        is_fold = isinstance(loop, bound.Fold)
        used = variables_in(
            loop.step if isinstance(loop, bound.Fold) else (loop.condition, loop.result)
        )
        outer = [v for v in self.values if v in used and self.values[v].type.fields]
        lists = {
            variable: constant(value.constant)
            for variable, value in self.values.items()
            if variable in used and value.item_table
        }
        items = as_list(self.value(loop.values), "reduce()" if is_fold else _COMPREHENSION)
        own = [items, *map(self.value, more)]

        def in_lambda(*operands: Value) -> Value:
            values = {**self.values, **lists, **dict(zip(outer, operands[len(own) :], strict=True))}
            return build(
                replace(self, values=values, long_constants=None), loop, *operands[: len(own)]
            )

        if is_fold and not outer:
            return in_lambda(*own)
        return with_operands_bound(in_lambda, *own, *(self.values[v] for v in outer))

    def _mapped(self, loop: bound.MapItems, values: Value) -> Value:
        """The results are measured in a pass of their own, which keeps none of them."""
        assert values.type.item is not None
        item = Value(f"item{len(self.values)}", values.type.item)
        inner = replace(self, values={**self.values, loop.item: item})
        kept = f"list_filter({values.sql}, lambda {item.sql}: {inner.condition(loop.condition)})"
        result = inner.value(loop.result)
        if result.type.name == "table":
            raise mismatch(_COMPREHENSION, "a value for each item", result)

        def for_each(sql: str) -> str:
            return f"list_transform({kept}, lambda {item.sql}: {sql})"

        mapped = Value(for_each(result.sql), list_of(result.type))
        if loop.result is loop.item or (size := size_of(result)) == "0":
            return mapped
        return within_budget(mapped, f"list_sum({for_each(size)})", _COMPREHENSION)

    def _reduced(self, fold: bound.Fold, values: Value, initial: Value) -> Value:
        assert values.type.item is not None
        # DuckDB wants a total and the items of one type, so both travel in one struct.
        total, item = (f"{role}{len(self.values)}" for role in ("total", "item"))
        type = initial.type
        for _ in range(2):  # The first round finds the type that the total grows into.
            inner = {
                fold.total: Value(f"{total}.t", type),
                fold.item: Value(f"{item}.i", values.type.item),
            }
            step = replace(self, values={**self.values, **inner}).value(fold.step)
            type = common_type([type, step.type])
        start = f"{{t: {widen(initial, type).sql}, i: NULL::{values.type.item.sql}}}"
        items = f"list_transform({values.sql}, lambda x: {{t: NULL::{type.sql}, i: x}})"
        step = built_within_budget(lambda grown: grown, widen(step, type), needed_by="reduce()")
        folded = f"lambda {total}, {item}: {{t: {step.sql}, i: {item}.i}}"
        return Value(f"(list_reduce({items}, {folded}, {start})).t", type)


def _list(items: list[Value]) -> Value:
    sized = [item for item in items if not is_small(item)]
    if all(item.is_constant for item in items) or not sized:
        return make_list(items)
    if len(sized) == 1 and not sized[0].is_constant:  # It is no larger than what it was given.
        return make_list(items)
    return built_within_budget(lambda *bound: make_list(bound), *items, needed_by="a list")


def _are_records(*values: Value) -> bool:
    return all(value.type.name == "record" or value.type.is_record for value in values)
