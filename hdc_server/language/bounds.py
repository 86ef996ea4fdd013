"""Keep a statement within what the layers that walk it can take."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from hdc_server.core.errors import InvalidArgumentError, LimitExceededError
from hdc_server.core.limits import Limits, exceeded
from hdc_server.language.clauses import Clause, Match, PathPattern, SetOperation, Step
from hdc_server.language.expressions import Expression, Node
from hdc_server.language.literals import checked_integer
from hdc_server.language.statements import Statement
from hdc_server.language.tokens import syntax_error
from hdc_server.language.visitor import children, walk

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
    level = [value]
    for _ in range(limits.nesting_depth + 1):
        level = [part for each in level for part in _checked_parts(name, each)]
        if not level:
            return
    raise exceeded("nesting_depth", limits.nesting_depth, f"the nesting of the parameter ${name}")


def _checked_parts(name: str, value: object) -> Iterable[object]:
    if isinstance(value, Mapping):
        return (*value, *value.values())
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, int):
        checked_integer(value)
    elif isinstance(value, str) and value.encode(errors="replace").decode() != value:
        raise InvalidArgumentError(f"the parameter ${name} holds a lone surrogate")
    return ()


def check_tree(statement: Statement, text: str, limits: Limits) -> None:
    """Bound the length of a query and the depth and size of its expressions, without recursing."""
    if len(text) <= limits.nesting_depth:
        return
    outline = list(walk(statement, enter=lambda node: not isinstance(node, Expression)))
    if sum(map(_stages, outline)) > _LEVELS_PER_BRACKET * limits.nesting_depth:
        what = "the number of clauses and pattern steps, at two to a level,"
        raise exceeded("nesting_depth", limits.nesting_depth, what)
    room = _NODES_PER_CHARACTER * len(text)
    level = _expressions(outline)
    for _ in range(_LEVELS_PER_BRACKET * limits.nesting_depth):
        if (room := room - len(level)) < 0:
            raise LimitExceededError("CASE operands are nested too deeply; name them first")
        below = (child for node in level for child in children(node))
        if not (level := _expressions(walk(below, lambda node: not isinstance(node, Expression)))):
            return
    what = "the depth of an expression, at two operators to a level,"
    raise exceeded("nesting_depth", limits.nesting_depth, what)


def _stages(node: Node) -> int:
    """Each stage of a query wraps the one before it. A `Match` counts by its patterns."""
    is_stage = isinstance(node, Clause | SetOperation | PathPattern | Step)
    return int(is_stage and not isinstance(node, Match))


def _expressions(nodes: Iterable[Node]) -> list[Node]:
    """Constants are left out, for they add no depth."""
    return [node for node in nodes if node.has_children and isinstance(node, Expression)]
