"""The nodes that the binder puts in an expression tree in place of names.

A bound expression holds no `Name`, `Subject`, `SchemaField`, `Reduce`, `Comprehension`,
`FunctionCall` or `NestedQuery`. Its other nodes are those of `language.expressions`.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from hdc_server.language.expressions import Expression
from hdc_server.language.visitor import Tree, walk
from hdc_server.query.expressions.functions.base import Function


@dataclass(frozen=True, eq=False)
class Variable(Expression):
    """One value of each record. Variables are compared by identity; `name` is for messages.

    It `is_constant` if the query's text gives its value, and `is_summary` if it comes from an
    algorithm's statistics alone. Either way it is the same in every record.
    """

    has_children = False

    name: str
    is_constant: bool = False
    is_summary: bool = False


@dataclass(frozen=True)
class BareProperty(Expression):
    """A name in a filter that is none of the `aliases`, and so is a property of `element`."""

    element: Variable
    name: str
    aliases: tuple[str, ...]


@dataclass(frozen=True)
class SchemaProperty(Expression):
    """`@schema.name` of `element`. It is null for elements of other schemas."""

    element: Variable
    schema: str
    name: str


@dataclass(frozen=True)
class ScalarCall(Expression):
    """A call of `function`, which the query spelled `name`."""

    name: str
    function: Function
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Fold(Expression):
    """`reduce()`. Only `step` sees the variables `total` and `item`."""

    total: Variable
    initial: Expression
    item: Variable
    values: Expression
    step: Expression


@dataclass(frozen=True)
class MapItems(Expression):
    """A list comprehension. Only `condition` and `result` see the variable `item`."""

    item: Variable
    values: Expression
    condition: Expression
    result: Expression


@dataclass(frozen=True)
class Computed(Expression):
    """The `result` of an operator that must run first, on records that have the variables `reads`.

    A walk sees only `reads`, since it passes over keyword-only fields.
    """

    reads: tuple[Variable, ...]
    result: Variable = field(kw_only=True)


def variables_in(tree: Tree) -> frozenset[Variable]:
    """The variables that expressions or operators mention, but for those local to an expression."""
    found: set[Variable] = set()
    local: set[Variable] = set()
    for node in walk(tree):
        if isinstance(node, Variable):
            found.add(node)
        elif isinstance(node, Fold):
            local |= {node.total, node.item}
        elif isinstance(node, MapItems):
            local.add(node.item)
    return frozenset(found - local)
