"""Tell UQL from GQL by how a statement begins."""

from __future__ import annotations

import re
import sys
from itertools import islice

from hdc_server.core.enums import Language
from hdc_server.language.tokens import tokenize

_UQL_ONLY = frozenset({"with", "uncollect", "where", "group", "task", "try", "debug"})
_PREFIXES = frozenset({"exec", "{", "optional", "explain", "profile"})
#: GQL words that a bracket may follow, as one follows the first word of a UQL chain.
_GQL_BEFORE_BRACKET = frozenset(
    {"match", "insert", "upsert", "filter", "call", "merge", "foreach", "analyze"}
)
_JOINS_TEXTS_OR_LISTS = re.compile(r"""["'\]]\s*\|\|\s*["'\[]""")


def candidates(text: str, given: Language | None) -> tuple[Language, ...]:
    """The languages to try, in order. Only a statement that opens with `return` can be in both."""
    tokens = list(islice(tokenize(text, Language.GQL, sys.maxsize), 6))
    while tokens[0][0] in _PREFIXES and len(tokens) > 1:
        del tokens[0]
    first, *rest = (token[0] for token in tokens)
    if first == "return":
        preferred = given or _by_habit(tokens[0][1], text)
        return preferred, *(other for other in Language if other is not preferred)
    if first in _GQL_BEFORE_BRACKET:
        return (Language.UQL if rest[:3] == ["(", ")", "."] else Language.GQL,)
    if first in _UQL_ONLY or rest[:1] in (["("], ["."]):
        return (Language.UQL,)
    return (Language.GQL, Language.UQL) if given is not Language.UQL else (given, Language.GQL)


def _by_habit(keyword: str, text: str) -> Language:
    """The manuals write GQL's keywords in capitals, and UQL's in small letters."""
    if keyword.isupper() or _JOINS_TEXTS_OR_LISTS.search(text):
        return Language.GQL
    return Language.UQL
