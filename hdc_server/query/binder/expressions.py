"""Resolves the names in expressions: aliases, bare properties and functions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.language import expressions as tree
from hdc_server.language.clauses import NestedQuery
from hdc_server.language.expressions import Expression
from hdc_server.language.lowering.constants import constant
from hdc_server.language.visitor import map_children, walk
from hdc_server.query.binder.scope import Scope
from hdc_server.query.expressions.aggregates import AGGREGATES
from hdc_server.query.expressions.bound import (
    BareProperty,
    Fold,
    MapItems,
    ScalarCall,
    SchemaProperty,
    Variable,
    variables_in,
)
from hdc_server.query.expressions.functions import find_function
from hdc_server.query.expressions.long_constants import LONG_LIST
from hdc_server.query.operators.base import Subplan, subplans_in
from hdc_server.query.operators.relational import Aggregation, Extend


@dataclass(frozen=True)
class Aggregations:
    """Collects the aggregate calls of one clause, whose arguments are read in `scope`."""

    scope: Scope
    calls: list[Aggregation]

    def add(self, call: tree.FunctionCall) -> Variable:
        result = Variable(call.name)
        arguments = tuple(bind_expression(argument, self.scope) for argument in call.arguments)
        self.calls.append(Aggregation(result, call.name.lower(), arguments, call.distinct))
        return result


def bind_expression(
    expression: Expression,
    scope: Scope,
    subject: Variable | None = None,
    aggregations: Aggregations | None = None,
) -> Expression:
    """The expression with variables in place of names.

    `subject` is the element that a filter tests. Aggregates may stand only where there are
    `aggregations` to take them; each is replaced by the variable for its result.
    """

    def require_subject(needed_by: str) -> Variable:
        if subject is None:
            raise InvalidArgumentError(f"{needed_by} can be used only inside a filter")
        return subject

    def bind(node: Any) -> Any:
        match node:
            case tree.Name(name) if subject is not None and name not in scope:
                return BareProperty(subject, name, tuple(scope.visible))
            case tree.Name(name):
                return scope.resolve(name)
            case tree.Subject():
                return require_subject("this")
            case tree.SchemaField(schema, name):
                return SchemaProperty(require_subject(f"@{schema}.{name}"), schema, name)
            case tree.ListOf(items) if len(items) > LONG_LIST and _is_literal(node):
                return tree.Literal(constant(node, "a list"))
            case NestedQuery():
                return scope.bind_nested(node, scope)
            case tree.Reduce():
                total, item = Variable(node.total), Variable(node.item)
                inner = scope.declaring({node.total: total, node.item: item})
                step = bind_expression(node.step, inner, subject)
                return Fold(total, bind(node.initial), item, bind(node.values), step)
            case tree.Comprehension():
                item = Variable(node.item)
                inner = scope.declaring({node.item: item})
                steps = (bind_expression(e, inner, subject) for e in (node.condition, node.result))
                return MapItems(item, bind(node.values), *steps)
            case tree.FunctionCall() if is_aggregate(node):
                if aggregations is None:
                    raise InvalidArgumentError(
                        f"{node.name}() is an aggregate, which can stand only in return or with, "
                        "and not inside another"
                    )
                return aggregations.add(node)
            case tree.FunctionCall(name, arguments, distinct):
                function = find_function(name, scope.session.dialect, scope.session.time_zone)
                if distinct:
                    raise InvalidArgumentError(f"distinct belongs in aggregates, not in {name}()")
                call = ScalarCall(name, function, tuple(map(bind, arguments)))
                return _for_each_record(call, scope, subject) if function.is_volatile else call
        return map_children(node, bind)

    bound: Expression = bind(expression)
    return bound


def _for_each_record(call: ScalarCall, scope: Scope, subject: Variable | None) -> Expression:
    """A call that is made once for each whole record, wherever its value is then read."""
    result = Variable(f"{call.name}()")
    reads = (*scope.variables.values(), *filter(None, [subject]))
    return Subplan(reads, result=result, operator=Extend(((result, call),)))


def has_aggregate(expression: tree.Node) -> bool:
    return any(map(is_aggregate, walk(expression, lambda node: not isinstance(node, NestedQuery))))


def is_aggregate(node: tree.Node) -> bool:
    return isinstance(node, tree.FunctionCall) and node.name.lower() in AGGREGATES


def conjuncts(condition: Expression | None) -> list[Expression]:
    """The conditions that `condition` joins with AND."""
    if isinstance(condition, tree.Binary) and condition.operator == "and":
        return conjuncts(condition.left) + conjuncts(condition.right)
    return [] if condition is None else [condition]


def variable_for(name: str, value: Expression) -> Variable:
    """A new variable, to hold a bound expression."""
    used = variables_in(value) if not subplans_in(value) else ()
    return Variable(
        name,
        is_constant=_is_constant(value),
        is_summary=bool(used) and all(variable.is_summary for variable in used),
    )


def _is_literal(value: Expression) -> bool:
    return all(isinstance(n, tree.Literal | tree.ListOf | tree.RecordOf) for n in walk(value))


def _is_constant(value: Expression) -> bool:
    return all(
        node.is_constant
        if isinstance(node, Variable)
        else isinstance(node, tree.Literal | tree.ListOf | tree.RecordOf)
        for node in walk(value)
    )
