"""Parse one statement of UQL or GQL, in any dialect, into the statement tree.

The grammars decide the language: a text is in the one that accepts it.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from hdc_server.core.cancellable import Check, checked, never
from hdc_server.core.enums import Dialect, Language
from hdc_server.core.errors import HdcError, InvalidArgumentError, ParseError, UnsupportedError
from hdc_server.core.limits import Limits
from hdc_server.language import lalr
from hdc_server.language.lalr import UnexpectedTokenError
from hdc_server.language.lowering.base import Lowering
from hdc_server.language.lowering.gql import GqlLowering
from hdc_server.language.lowering.uql import UqlLowering
from hdc_server.language.parse_tables import parse_tables
from hdc_server.language.statement_limits import check_expressions, check_text
from hdc_server.language.statements import Statement
from hdc_server.language.syntax_errors import unexpected_token, unsupported_construct
from hdc_server.language.tokens import tokenize

_LOWERINGS = {Language.UQL: UqlLowering, Language.GQL: GqlLowering}
#: Where a text hints at several dialects, v5 wins: no other has HDC graphs.
_DIALECT_PRECEDENCE = (Dialect.V5, Dialect.V4, Dialect.V6)


@dataclass(frozen=True)
class Parsed:
    """A statement, and the dialect that its text shows, if not the one that it was parsed for."""

    statement: Statement
    dialect: Dialect | None


@dataclass(frozen=True)
class Parser:
    """The settings of a parse. `check` is called now and then, and may raise to give up."""

    parameters: Mapping[str, object]
    limits: Limits
    check: Check

    def lowering(self, text: str, language: Language) -> Lowering:
        return _LOWERINGS[language](text, self.parameters, self.limits)

    def run(self, text: str, language: Language, lowering: Lowering) -> Statement:
        """Raises `UnexpectedTokenError`, or the `HdcError` of a token or a rule."""
        tokens = checked(tokenize(text, language, self.limits.nesting_depth), self.check)
        statement = lalr.run(parse_tables(language), tokens, lowering)
        assert isinstance(statement, Statement)
        return statement


def parse(
    text: str,
    *,
    language: Language | None = None,
    dialect: Dialect = Dialect.V5,
    parameters: Mapping[str, object] = MappingProxyType({}),
    limits: Limits,
    check: Check = never,
) -> Parsed:
    """Parse one statement. It raises nothing but `HdcError`.

    `language` settles only what the text leaves open. `check` is called now and then, and may raise
    to give up on a long text.

    >>> parse("SHOW GRAPHS", limits=Limits()).dialect
    <Dialect.V6: 'v6'>
    """
    check_text(text, limits)
    parser = Parser(parameters, limits, check)
    failures = {}
    parsed = None
    for candidate in languages_to_try(text, language):
        lowering = parser.lowering(text, candidate)
        try:
            statement = parser.run(text, candidate, lowering)
        except UnexpectedTokenError as failure:
            failures[candidate] = failure
            continue
        shown = next((each for each in _DIALECT_PRECEDENCE if each in lowering.dialect_hints), None)
        parsed = Parsed(statement, None if shown is dialect else shown)
        if language or not lowering.is_doubtful:
            break
    if parsed is None:
        raise _diagnose(text, failures, parser)
    check_expressions(parsed.statement, len(text), limits)
    return parsed


def languages_to_try(text: str, preferred: Language | None = None) -> list[Language]:
    """Both languages, in order. The manuals write GQL's keywords in capitals, and UQL's not."""
    if preferred is None:
        tokens = tokenize(text, Language.GQL, sys.maxsize)
        first = next(word for kind, word, _, _ in tokens if kind not in ("exec", "{"))
        preferred = Language.GQL if first.isupper() else Language.UQL
    return sorted(Language, key=lambda language: language is not preferred)


def _diagnose(
    text: str, failures: dict[Language, UnexpectedTokenError], parser: Parser
) -> HdcError:
    """The error to report: that of the language whose parser got furthest."""
    language, failure = max(failures.items(), key=lambda each: each[1].token[2])
    refusals = [found for each in failures if (found := _refusal(text, each, parser))]
    if refusals:
        offset, refusal = max(refusals, key=lambda each: each[0])
        if offset >= failure.token[2]:
            return refusal
    earlier = _refusal_of_first_lines(text, failure.token[2], language, parser)
    return earlier or unexpected_token(text, language, failure)


def _refusal_of_first_lines(
    text: str, offset: int, language: Language, parser: Parser
) -> UnsupportedError | None:
    """The refusal of an unsupported first statement, which keeps a script with no `;` whole."""
    start = text.rfind("\n", 0, offset) + 1
    end = text.find("\n", offset) if text[start:offset].strip() else start
    if end <= 0 or not text[end:].strip():
        return None
    parameters, limits, check = parser.parameters, parser.limits, parser.check
    try:
        parse(text[:end], language=language, parameters=parameters, limits=limits, check=check)
    except UnsupportedError as refusal:
        return refusal
    except (ParseError, InvalidArgumentError):
        pass
    return None


def _refusal(text: str, language: Language, parser: Parser) -> tuple[int, UnsupportedError] | None:
    """The first unsupported construct, and the offset at which it was recognised."""
    tokens = checked(tokenize(text, language, parser.limits.nesting_depth), parser.check)
    tables = parse_tables(language, with_unsupported=True)
    try:
        lalr.run(tables, tokens, parser.lowering(text, language))
    except UnexpectedTokenError as stop:
        if refusal := unsupported_construct(text, language, stop):
            return stop.token[2], refusal
    except ParseError:
        pass  # A quote is left open further on; the first fault is the one to report.
    return None
