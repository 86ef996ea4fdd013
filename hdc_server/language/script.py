"""Split a script into statements. The parser decides where each one ends.

A statement ends at `;`. Text between two `;` that is one valid statement is never split. Other
text may be in the style of the v5.0 manual, which has no `;`, and is read by `unterminated.py`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from types import MappingProxyType

from hdc_server.core.cancellable import Check, checked, never
from hdc_server.core.enums import Language
from hdc_server.core.limits import Limits
from hdc_server.language.parse_tables import parse_tables
from hdc_server.language.parser import Parser
from hdc_server.language.tokens import CLOSERS, OPENERS, script_tokens
from hdc_server.language.unterminated import Span, split_lines

#: The grammars let these clauses come first, but they only ever act on earlier records.
_CONTINUATIONS = frozenset(
    {"where", "filter", "group", "order", "skip", "offset", "limit"}
    | {"set", "remove", "detach", "nodetach"}
)
_DEFAULT_LIMITS = Limits()


@dataclass(frozen=True)
class ScriptStatement:
    """One statement. `line` and `column`, from 1, are where `text` starts in the script.

    It `is_ambiguous` if it has no `;`, and its lines would do something else as statements of
    their own. The user should be told that they ran as one.
    """

    text: str
    line: int
    column: int
    is_ambiguous: bool = False


def split_script(
    text: str,
    check: Check = never,
    *,
    parameters: Mapping[str, object] = MappingProxyType({}),
    limits: Limits = _DEFAULT_LIMITS,
) -> list[ScriptStatement]:
    r"""The statements of a script, in time linear in its length. Only `check` may raise.

    Text that does not parse is returned too, so that running it reports the error.

    >>> [each.text for each in split_script("SHOW GRAPH\nMATCH (n)\nRETURN n; top()")]
    ['SHOW GRAPH', 'MATCH (n)\nRETURN n', 'top()']
    """
    parser = Parser(parameters, limits, check)
    statements = []
    line, newline, counted = 1, -1, 0
    for lines, terminated in _sections(text, check):
        for (start, end), is_ambiguous in split_lines(text, lines, terminated, parser):
            line += text.count("\n", counted, start)
            newline, counted = max(newline, text.rfind("\n", counted, start)), start
            statements.append(ScriptStatement(text[start:end], line, start - newline, is_ambiguous))
    return statements


def is_complete(text: str) -> bool:
    """Whether `text` ends in a `;` that is outside quotes, comments and brackets."""
    *terminated, (rest, _) = _sections(text, never)
    return bool(terminated) and not rest


def _sections(text: str, check: Check) -> Iterator[tuple[list[Span], bool]]:
    """The lines up to each `;`, and whether there was one.

    A line inside brackets, or one that no statement could start with, counts with the one before.
    """
    lines: list[Span] = []
    first = last = -1
    depth = 0
    for word, start, end in checked(script_tokens(text), check):
        if depth == 0 and word == ";":
            yield [*lines, (first, last)] if first >= 0 else [], True
            lines, first = [], -1
            continue
        if first < 0:
            first = start
        elif depth == 0 and text.find("\n", last, start) >= 0 and word in _first_words():
            lines.append((first, last))
            first = start
        last = end
        depth = max(depth + (word in OPENERS) - (word in CLOSERS), 0)
    yield [*lines, (first, last)] if first >= 0 else [], False


@cache
def _first_words() -> frozenset[str]:
    rows = (parse_tables(language, with_unsupported=True).actions[0] for language in Language)
    return frozenset().union(*rows) - _CONTINUATIONS
