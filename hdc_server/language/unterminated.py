"""Find the statements among lines that have no `;` between them.

1. Lines that are one valid statement stay one.
2. Otherwise a statement runs as far as the parser can take it, and ends before the line where
   the parser stops. That line may be a mistyped continuation, so `_may_cut` must agree. If it does
   not, all the rest stays together, and fails with the parser's error before any of it runs.
3. Such a text has shown that it leaves out `;`. So, unless it ends in one, a line that is a whole
   statement also ends there, provided that no later line of the query needs its aliases.

A statement is whole if it is a command, or ends by returning, writing or running an algorithm.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from hdc_server.core.errors import (
    InvalidArgumentError,
    LimitExceededError,
    ParseError,
    UnsupportedError,
)
from hdc_server.language import clauses, dataflow
from hdc_server.language.lalr import UnexpectedTokenError
from hdc_server.language.parser import Parser, languages_to_try, parse
from hdc_server.language.statements import Query, Statement, WriteAlgorithm
from hdc_server.language.visitor import walk, writes

#: The start and end offsets of some text.
Span = tuple[int, int]

_INVALID = (InvalidArgumentError, LimitExceededError, ParseError, UnsupportedError)
_FIRST_WINDOW = 4


class _Candidate(NamedTuple):
    """The lines `first:stop`, and their statement unless they are not one.

    It `is_final` if the grammar cannot take even the first word of the next line.
    """

    first: int
    stop: int
    statement: Statement | None
    is_final: bool = False


def split_lines(
    text: str, spans: Sequence[Span], terminated: bool, parser: Parser
) -> Iterator[tuple[Span, bool]]:
    """The span of each statement, and whether it is ambiguous, as `ScriptStatement` has it."""
    if len(spans) < 2:
        yield from ((span, False) for span in spans)
        return
    lines = [text[start:end] for start, end in spans]
    whole = text[spans[0][0] : spans[-1][1]]
    fits = len(whole) <= parser.limits.statement_bytes
    if fits and isinstance(_read(whole, parser), Statement):
        parts = [] if terminated else _parts(lines, parser)
        yield (spans[0][0], spans[-1][1]), dataflow.differ_when_joined(parts)
        return
    for first, stop, statement, _ in _forced_cuts(lines, parser):
        is_ambiguous = False
        if statement is not None and not terminated and stop - first > 1:
            parts = _parts(lines[first:stop], parser)
            count = dataflow.count_independent(parts)
            yield from ((span, False) for span in spans[first : first + count])
            first, is_ambiguous = first + count, dataflow.differ_when_joined(parts[count:])
        yield (spans[first][0], spans[stop - 1][1]), is_ambiguous


def _forced_cuts(lines: list[str], parser: Parser) -> Iterator[_Candidate]:
    current = _longest(lines, 0, parser)
    while current.statement is not None and current.stop < len(lines):
        following = _longest(lines, current.stop, parser)
        if not _may_cut(lines, current, following, parser):
            current = _Candidate(current.first, len(lines), None)
            break
        yield current
        current = following
    yield current


def _longest(lines: list[str], first: int, parser: Parser) -> _Candidate:
    """Parse a window of lines, doubled until the parser stops within it: linear time in all."""
    size = _FIRST_WINDOW
    while True:
        window = lines[first : first + size]
        is_last = first + size >= len(lines)
        outcome = _read("\n".join(window), parser)
        if not isinstance(outcome, Statement):
            starts = [0, *accumulate(len(line) + 1 for line in window)]
            count = bisect_right(starts, outcome) - 1
            if is_last or count < size - 1:
                break
        elif is_last:
            return _Candidate(first, len(lines), outcome)
        size *= 2
    prefix = _read("\n".join(window[:count]), parser)
    if not isinstance(prefix, Statement):
        # A rule is lowered only once a token that may follow it is seen, so its error can be late.
        outcome, count = prefix, bisect_right(starts, prefix) - 1
        prefix = _read("\n".join(window[:count]), parser)
    if not isinstance(prefix, Statement):
        return _Candidate(first, len(lines), None)
    return _Candidate(first, first + count, prefix, is_final=outcome == starts[count])


def _may_cut(lines: list[str], left: _Candidate, right: _Candidate, parser: Parser) -> bool:
    """Whether `left` may run by itself, though the line after it does not continue it."""
    before, after = left.statement, right.statement
    assert before is not None
    if after is not None and not isinstance(after, Query | WriteAlgorithm):
        return True
    if not _is_whole(before):
        return False
    can_do_harm = writes(before) or (isinstance(before, WriteAlgorithm) and bool(before.yields))
    if after is None:
        return left.is_final and (not can_do_harm or _is_another_refusal(lines, left, parser))
    return not can_do_harm or (_is_whole(after) and not dataflow.needs(after, before))


def _is_another_refusal(lines: list[str], left: _Candidate, parser: Parser) -> bool:
    """Whether the next line is refused by name as a statement, and is no clause of `left`."""

    def is_refused(first: int) -> bool:
        text = "\n".join(lines[first : left.stop + 1])
        try:
            parse(text, parameters=parser.parameters, limits=parser.limits, check=parser.check)
        except _INVALID as error:
            return isinstance(error, UnsupportedError)
        return False

    is_cypher_habit = lines[left.stop][:4].lower() == "with"  # GQL has no WITH, but UQL does.
    return not is_cypher_habit and is_refused(left.stop) and not is_refused(left.first)


def _parts(lines: list[str], parser: Parser) -> list[Statement]:
    """The leading lines that are each a whole statement, and then the rest as one.

    Empty if that rest is not a whole statement.
    """
    parts: list[Statement] = []
    for number, line in enumerate(lines):
        part = _read(line, parser)
        if not isinstance(part, Statement) or not _is_whole(part):
            rest = _read("\n".join(lines[number:]), parser) if parts else None
            return [*parts, rest] if isinstance(rest, Statement) and _is_whole(rest) else []
        parts.append(part)
    return parts


def _read(text: str, parser: Parser) -> Statement | int:
    """The statement, or else the furthest offset that either language reached."""
    parser.check()
    reached = 0
    try:
        languages = languages_to_try(text)
    except ParseError:
        return reached
    for language in languages:
        lowering = parser.lowering(text, language)
        try:
            return parser.run(text, language, lowering)
        except UnexpectedTokenError as failure:
            reached = max(reached, failure.token[2])
        except _INVALID:
            reached = max(reached, lowering.end)
    return reached


def _is_whole(statement: Statement) -> bool:
    if not isinstance(statement, Query) or statement.on is not None:
        return True
    nodes = walk(statement, enter=lambda node: not isinstance(node, clauses.Clause))
    outermost = [node for node in nodes if isinstance(node, clauses.Clause)]
    modifiers = clauses.Filter | clauses.OrderBy | clauses.Page
    match next((each for each in reversed(outermost) if not isinstance(each, modifiers)), None):
        case clauses.Project(returns=True) | clauses.RunAlgorithm():
            return True
        case last:
            return writes(last) and not isinstance(outermost[-1], clauses.Filter)
