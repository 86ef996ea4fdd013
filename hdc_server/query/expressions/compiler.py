"""The walk over an expression tree."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from datetime import tzinfo

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import (
    InvalidArgumentError,
    NotFoundError,
    UnsupportedError,
    brief,
    nearest,
)
from hdc_server.language import expressions as tree
from hdc_server.query.expressions import elements, operators
from hdc_server.query.expressions.aggregates import AGGREGATES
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
from hdc_server.query.expressions.comparisons import is_between
from hdc_server.query.expressions.functions import find_function
from hdc_server.query.expressions.functions.conversions import cast
from hdc_server.query.expressions.types import GRAPH_VALUES, common_type, from_stored
from hdc_server.query.expressions.values import NULL, Value, looks_up_ends, part, truth
from hdc_server.store.catalog import Graph


@dataclass(frozen=True)
class Compiler:
    """What names mean at one place in a query.

    `declared` is the stored graph, if its schemas and properties are declared before use: then
    an unknown one is a mistake, and not just something that no element has. `aggregate` is set
    where aggregates may stand.
    """

    aliases: Mapping[str, Value]
    dialect: Dialect
    zone: tzinfo
    declared: Graph | None
    subject: Value | None = None
    aggregate: Callable[[tree.Call], Value] | None = None

    def condition(self, expression: tree.Expression) -> str:
        return as_condition(self.value(expression)).sql

    def value(self, expression: tree.Expression) -> Value:
        match expression:
            case tree.Literal(value):
                return constant(value)
            case tree.Name(name):
                return self._name(name)
            case tree.Subject():
                return self._subject("this")
            case tree.Field(base, name):
                return elements.field(self.value(base), name)
            case tree.SchemaOf(base):
                return elements.schema_name(self.value(base))
            case tree.HasSchema(base, schema):
                return self._has_schema(self.value(base), schema)
            case tree.SchemaField(schema, name):
                return self._schema_field(schema, name)
            case tree.WithProperties(base, names):
                return self._with_properties(self.value(base), names)
            case tree.Unary("is null", tree.SchemaField(schema, name)):
                own = self._has_schema(self._subject(f"@{schema}"), schema)
                return truth(
                    f"CASE WHEN {own.sql} THEN {self._schema_field(schema, name).sql} IS NULL END"
                )
            case tree.Unary(operator, operand):
                return operators.unary(operator, self.value(operand))
            case tree.Binary(operator, left, right):
                return operators.binary(operator, self.value(left), self.value(right))
            case tree.Between(value, bounds, inclusive):
                return is_between(self.value(value), self.value(bounds), inclusive=inclusive)
            case tree.ListOf(items):
                return make_list([self.value(item) for item in items])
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
            case tree.Reduce():
                return self._reduce(expression)
            case tree.Call():
                return self._call(expression)
        raise UnsupportedError(f"the expression {type(expression).__name__}")

    def _subject(self, needed_by: str) -> Value:
        if self.subject is None:
            raise InvalidArgumentError(f"{needed_by} can be used only inside a filter")
        return self.subject

    def _name(self, name: str) -> Value:
        if name in self.aliases:
            return self.aliases[name]
        if self.subject is None:
            raise NotFoundError(f"unknown alias {brief(name)}{nearest(name, self.aliases)}")
        known = elements.property_names(self.subject)
        if self.declared is not None and name not in known:
            _, kind = elements.catalogue_of(self.subject, name)
            known += [stored.name for stored in self.declared.properties_of(kind)]
            if name not in known:
                hint = nearest(name, [*known, *self.aliases])
                raise NotFoundError(f"{brief(name)} is no alias and no {kind} property{hint}")
        return elements.field(self.subject, name)

    def _has_schema(self, element: Value, name: str | None) -> Value:
        graph, kind = elements.catalogue_of(element, f"@{name or '*'}")
        own = part(element, "schema").sql
        if name is None:
            return truth(f"{own} >= 0")
        schema = graph.find_schema(kind, name)
        if schema is None and self.declared is not None:
            self.declared.schema(kind, name)
        return truth(f"{own} = {schema.id if schema else -1}")

    def _schema_field(self, schema_name: str, name: str) -> Value:
        element = self._subject(f"@{schema_name}.{name}")
        graph, kind = elements.catalogue_of(element, f"@{schema_name}")
        if name in elements.SYSTEM_FIELDS[kind]:
            own, value = self._has_schema(element, schema_name), elements.field(element, name)
            return Value(f"CASE WHEN {own.sql} THEN {value.sql} END", value.type)
        schema = graph.find_schema(kind, schema_name)
        known = schema.find(name) if schema else None
        if known is None and self.declared is not None:
            self.declared.schema(kind, schema_name).get(name)
        return NULL if known is None else part(element, known.column)

    def _with_properties(self, base: Value, names: tuple[str, ...] | None) -> Value:
        if (base.type.item or base.type).name not in GRAPH_VALUES:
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

    def _reduce(self, fold: tree.Reduce) -> Value:
        values, initial = as_list(self.value(fold.values), "reduce()"), self.value(fold.initial)
        assert values.type.item is not None
        # DuckDB wants a total and the items of one type, so both travel in one struct.
        total, item = (f"{role}{len(self.aliases)}" for role in ("total", "item"))
        type = initial.type
        for _ in range(2):  # The first round finds the type that the total grows into.
            inner = {
                fold.total: Value(f"{total}.t", type),
                fold.item: Value(f"{item}.i", values.type.item),
            }
            step = replace(self, aliases={**self.aliases, **inner}, aggregate=None).value(fold.step)
            type = common_type([type, step.type])
        if looks_up_ends(step.sql):
            raise UnsupportedError(
                "_from or _to of an outer edge in reduce()", "give it an alias first"
            )
        start = f"{{t: {widen(initial, type).sql}, i: NULL::{values.type.item.sql}}}"
        items = f"list_transform({values.sql}, lambda x: {{t: NULL::{type.sql}, i: x}})"
        folded = f"lambda {total}, {item}: {{t: {widen(step, type).sql}, i: {item}.i}}"
        return Value(f"(list_reduce({items}, {folded}, {start})).t", type)

    def _call(self, call: tree.Call) -> Value:
        if call.name.lower() in AGGREGATES:
            if self.aggregate is None:
                raise InvalidArgumentError(
                    f"{call.name}() is an aggregate, which can stand only in return or with, "
                    "and not inside another"
                )
            return self.aggregate(call)
        function = find_function(call.name, self.dialect, self.zone)
        if call.distinct:
            raise InvalidArgumentError(f"distinct belongs in aggregates, not in {call.name}()")
        return function.call(call.name, [self.value(given) for given in call.arguments])


def subexpressions(node: object) -> Iterator[tree.Expression]:
    """An expression, and all that it contains."""
    if isinstance(node, tree.Expression):
        yield node
    if isinstance(node, tuple):
        for item in node:
            yield from subexpressions(item)
    elif is_dataclass(node) and not isinstance(node, tree.Literal):
        for member in fields(node):
            yield from subexpressions(getattr(node, member.name))


def names_in(expression: tree.Expression | None) -> set[str]:
    return {node.name for node in subexpressions(expression) if isinstance(node, tree.Name)}


def has_aggregate(expression: tree.Expression) -> bool:
    calls = (node for node in subexpressions(expression) if isinstance(node, tree.Call))
    return any(call.name.lower() in AGGREGATES for call in calls)
