"""The expression nodes of the statement tree."""

from __future__ import annotations

import typing
from dataclasses import dataclass

from hdc_server.core.types import PropertyType

BinaryOperator = typing.Literal[
    "and", "or", "xor", "+", "-", "*", "/", "%", "concat",
    "=", "!=", "<", "<=", ">", ">=", "in", "contains", "matches",
]  # fmt: skip


class Node:
    """The base of every part of the statement tree. Each is a frozen dataclass."""

    __slots__ = ()
    has_children: typing.ClassVar[bool] = True


class Expression(Node):
    """The base of every expression node."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Literal(Expression):
    """A constant. The parser folds the sign into a number; `$parameters` may be any value."""

    value: object
    has_children = False


@dataclass(frozen=True, slots=True)
class Name(Expression):
    """An alias. Where there is a `Subject` and no such alias, a property of the subject."""

    name: str


@dataclass(frozen=True, slots=True)
class Subject(Expression):
    """The node or edge that a filter tests or an update changes: UQL's `this`."""


@dataclass(frozen=True, slots=True)
class Field(Expression):
    """`base.name`: a property, a system property, a column or a record's field."""

    base: Expression
    name: str


@dataclass(frozen=True, slots=True)
class SchemaOf(Expression):
    """`base.@`: the name of an element's schema."""

    base: Expression


@dataclass(frozen=True, slots=True)
class HasSchema(Expression):
    """`@schema` or `:Label`. With no schema (`@*`, `:%`) every element passes."""

    base: Expression
    schema: str | None


@dataclass(frozen=True, slots=True)
class SchemaField(Expression):
    """`@schema.name` of the subject. A test of it fails for elements of other schemas."""

    schema: str
    name: str


@dataclass(frozen=True, slots=True)
class WithProperties(Expression):
    """`n{a, b}`; or `n{*}`, with no names. For a path, `names` serves nodes and edges alike."""

    base: Expression
    names: tuple[str, ...] | None


@dataclass(frozen=True, slots=True)
class Unary(Expression):
    operator: typing.Literal["not", "-", "is null", "is true", "is false"]
    operand: Expression


@dataclass(frozen=True, slots=True)
class Binary(Expression):
    operator: BinaryOperator
    left: Expression
    right: Expression


@dataclass(frozen=True, slots=True)
class Between(Expression):
    """UQL's `value <> [low, high]` and, when inclusive, `<=>`."""

    value: Expression
    bounds: Expression
    inclusive: bool


@dataclass(frozen=True, slots=True)
class ListOf(Expression):
    items: tuple[Expression, ...]


@dataclass(frozen=True, slots=True)
class RecordOf(Expression):
    """`{key: value}`. Keys are distinct."""

    fields: tuple[tuple[str, Expression], ...]


@dataclass(frozen=True, slots=True)
class Index(Expression):
    """`base[position]`, from 0; a negative position counts from the end."""

    base: Expression
    position: Expression


@dataclass(frozen=True, slots=True)
class Slice(Expression):
    """`base[start:stop]`. UQL includes the item at `stop`, and GQL does not."""

    base: Expression
    start: Expression | None
    stop: Expression | None
    includes_stop: bool


@dataclass(frozen=True, slots=True)
class Case(Expression):
    """The first branch whose condition holds. A simple `case x when` is lowered to this."""

    branches: tuple[tuple[Expression, Expression], ...]
    otherwise: Expression | None


@dataclass(frozen=True, slots=True)
class Cast(Expression):
    value: Expression
    type: PropertyType


@dataclass(frozen=True, slots=True)
class FunctionCall(Expression):
    """A function or an aggregate, named as written. `count(*)` has no arguments."""

    name: str
    arguments: tuple[Expression, ...]
    distinct: bool = False


@dataclass(frozen=True, slots=True)
class DatabaseCall(Expression):
    """`db.name()`, which tells about the server or the current graph."""

    name: str


@dataclass(frozen=True, slots=True)
class Item(Node):
    """An expression with its alias, or else its source text, as its name."""

    value: Expression
    name: str


@dataclass(frozen=True, slots=True)
class TableOf(Expression):
    """`table(a, b)`."""

    columns: tuple[Item, ...]


@dataclass(frozen=True, slots=True)
class Comprehension(Expression):
    """`[item IN values WHERE condition | result]`."""

    item: str
    values: Expression
    condition: Expression
    result: Expression


@dataclass(frozen=True)
class Reduce(Expression):
    """`reduce(total = initial, item in values | step)`."""

    total: str
    initial: Expression
    item: str
    values: Expression
    step: Expression
