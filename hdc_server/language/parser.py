"""One statement of UQL or GQL, in any dialect, to the statement tree."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from hdc_server.core.cancellable import Check, checked, never
from hdc_server.core.enums import Dialect, Language
from hdc_server.core.errors import HdcError, UnsupportedError
from hdc_server.core.limits import Limits
from hdc_server.language import automaton, bounds
from hdc_server.language.diagnosis import diagnose
from hdc_server.language.lowering.gql import GqlLowering
from hdc_server.language.lowering.uql import UqlLowering
from hdc_server.language.recognition import candidates
from hdc_server.language.statements import Statement
from hdc_server.language.tables import tables_of
from hdc_server.language.tokens import tokenize

_LOWERINGS = {Language.UQL: UqlLowering, Language.GQL: GqlLowering}
#: Of a text with mixed signs, v5's are the surest: no other generation has HDC graphs.
_SUREST_FIRST = (Dialect.V5, Dialect.V4, Dialect.V6)


@dataclass(frozen=True)
class Parsed:
    """`dialect` is what the text shows, if that is not the one that it was parsed for."""

    statement: Statement
    dialect: Dialect | None


def parse(
    text: str,
    *,
    language: Language | None = None,
    dialect: Dialect = Dialect.V5,
    parameters: Mapping[str, object] = MappingProxyType({}),
    limits: Limits,
    check: Check = never,
) -> Parsed:
    """`language` settles only what the text leaves open. Raises nothing but `HdcError`.

    `check` is called now and then, and may raise to give up on a long text.
    """
    bounds.check_text(text, limits)
    failures = []
    for candidate in candidates(text, language):
        lowering = _LOWERINGS[candidate](text, parameters, limits)
        tokens = checked(tokenize(text, candidate, limits.nesting_depth), check)
        try:
            statement = automaton.run(tables_of(candidate), tokens, lowering)
        except automaton.UnexpectedTokenError as failure:
            failures.append((failure.token[2], diagnose(text, candidate, failure)))
            continue
        assert isinstance(statement, Statement)
        bounds.check_tree(statement, text, limits)
        return Parsed(statement, _shown(lowering.signs, dialect))
    raise max(failures, key=_insight)[1]


def _insight(failure: tuple[int, HdcError]) -> tuple[bool, int]:
    """The language that knows the feature, or else read further, knows best what is wrong."""
    offset, error = failure
    return isinstance(error, UnsupportedError), offset


def _shown(signs: set[Dialect], given: Dialect) -> Dialect | None:
    shown = next((dialect for dialect in _SUREST_FIRST if dialect in signs), None)
    return None if shown is given else shown
