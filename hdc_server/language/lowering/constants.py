"""Read expressions that must be constants or maps, and join operands into one expression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.language.clauses import Assignments
from hdc_server.language.expressions import (
    Binary,
    BinaryOperator,
    Expression,
    Field,
    ListOf,
    Literal,
    RecordOf,
    SchemaField,
    Subject,
)


def constant(expression: Expression, what: str) -> object:
    """The value of an expression that must be known before the statement runs."""
    match expression:
        case Literal(value):
            return value
        case ListOf(items):
            return [constant(item, what) for item in items]
        case RecordOf(fields):
            return {key: constant(value, f"{what}, {brief(key)},") for key, value in fields}
        case SchemaField(schema, name):
            return f"@{schema}.{name}"
        case Field(Subject(), name):
            return name
    raise UnsupportedError(
        f"a computed value in {what}", "write a constant, with text in quotes, or a $parameter"
    )


def constant_map(expression: Expression | None, what: str) -> dict[str, object]:
    return {} if expression is None else as_map(constant(expression, what), what)


def parameter_map(expression: Expression | None, what: str) -> dict[str, object]:
    """An algorithm's parameters. Each value that is no constant stays an expression."""
    if not isinstance(expression, RecordOf):
        return constant_map(expression, what)

    def read(key: str, value: Expression) -> object:
        if key == "params":  # v5.0 wraps the parameters once more.
            return parameter_map(value, key)
        try:
            return constant(value, what)
        except UnsupportedError:
            if key == "return_params":
                raise
            return value

    return {key: read(key, value) for key, value in expression.fields}


def as_map(value: object, what: str) -> dict[str, object]:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise InvalidArgumentError(f"{what} must be a map, not {brief(value)}")
    return dict(value)


def as_text(value: object, what: str) -> str:
    if not isinstance(value, str):
        raise InvalidArgumentError(f"{what} must be text, not {brief(value)}")
    return value


def assignments(expression: Expression | None) -> Assignments:
    """The entries of a map of properties, written out or given as a parameter."""
    match expression:
        case None:
            return ()
        case RecordOf(fields):
            return fields
        case Literal(value):
            properties = as_map(value, "the properties of an element")
            return tuple((key, Literal(item)) for key, item in properties.items())
    raise InvalidArgumentError("the properties of an element must be a map, as in {name: 'a'}")


def joined(operator: BinaryOperator, operands: Sequence[Expression]) -> Expression:
    """A balanced tree, so that a long chain of an associative operator stays shallow."""
    if len(operands) == 1:
        return operands[0]
    half = (len(operands) + 1) // 2
    return Binary(operator, joined(operator, operands[:half]), joined(operator, operands[half:]))
