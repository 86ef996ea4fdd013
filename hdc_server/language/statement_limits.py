"""Limits on the size and depth of a statement, which let later layers recurse over its tree."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

from hdc_server.core.errors import InvalidArgumentError, LimitExceededError
from hdc_server.core.limits import Limits, exceeded
from hdc_server.language.clauses import Clause, Match, PathGroup, PathPattern, Step
from hdc_server.language.expressions import Expression, Node
from hdc_server.language.literals import checked_integer
from hdc_server.language.statements import Statement
from hdc_server.language.tokens import syntax_error
from hdc_server.language.visitor import children, walk_to_expressions

#: A chain such as `a + b + c` deepens the tree with no brackets, so the tree gets more room.
_LEVELS_PER_BRACKET = 2
#: A simple CASE repeats its operand in each branch, which nesting could make exponential.
_NODES_PER_CHARACTER = 16


def check_text(text: str, limits: Limits) -> None:
    try:
        size = len(text) if text.isascii() else len(text.encode())
    except UnicodeEncodeError as error:
        raise syntax_error(text, error.start, "expected Unicode, found a lone surrogate") from None
    if size > limits.statement_bytes:
        raise exceeded("statement_bytes", limits.statement_bytes, f"a statement of {size:,} bytes")


def check_parameter(name: str, value: object, limits: Limits) -> None:
    """A level of nesting at a time, and in it a class at a time, since a list can be very long."""
    level = [value]
    for _ in range(limits.nesting_depth + 1):
        below: list[object] = []
        for each in set(map(type, level)):
            below += _checked_parts(name, [part for part in level if type(part) is each])
        if not (level := below):
            return
    raise exceeded("nesting_depth", limits.nesting_depth, f"the nesting of the parameter ${name}")


def _checked_parts(name: str, alike: list[Any]) -> Iterable[object]:
    if isinstance(alike[0], Mapping):
        return chain(set().union(*alike), chain.from_iterable(each.values() for each in alike))
    if isinstance(alike[0], list | tuple):
        return chain.from_iterable(alike)
    if isinstance(alike[0], int):
        checked_integer(min(alike))
        checked_integer(max(alike))
    elif isinstance(alike[0], str):
        text = "".join(alike)
        if not text.isascii() and text.encode(errors="replace").decode() != text:
            raise InvalidArgumentError(f"the parameter ${name} holds a lone surrogate")
    return ()


def stages_of(clause: Clause) -> int:
    """How many operators the clause adds to a query, where each wraps the one before it."""
    if isinstance(clause, Match):
        parts = walk_to_expressions(clause.patterns)
        return sum(isinstance(part, PathPattern | PathGroup | Step) for part in parts)
    return 1


def check_stages(count: int, limits: Limits) -> None:
    if count > _LEVELS_PER_BRACKET * limits.nesting_depth:
        what = "the number of clauses and pattern steps, at two to a level,"
        raise exceeded("nesting_depth", limits.nesting_depth, what)


def check_expressions(statement: Statement, length: int, limits: Limits) -> None:
    """Bound the depth and size of the expressions of a statement of `length` characters."""
    if length <= limits.nesting_depth:
        return
    room = _NODES_PER_CHARACTER * length
    level = _expressions_below([statement])
    for _ in range(_LEVELS_PER_BRACKET * limits.nesting_depth):
        if (room := room - len(level)) < 0:
            raise LimitExceededError("CASE operands are nested too deeply; name them first")
        if not (level := _expressions_below(level)):
            return
    what = "the depth of an expression, at two operators to a level,"
    raise exceeded("nesting_depth", limits.nesting_depth, what)


def _expressions_below(nodes: Iterable[Node]) -> list[Node]:
    """The outermost expressions within the nodes. Constants add no depth, and are left out."""
    below = [child for node in nodes for child in children(node) if child.has_children]
    found = walk_to_expressions(below)
    return [node for node in found if node.has_children and isinstance(node, Expression)]
