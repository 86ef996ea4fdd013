"""The errors for a text that does not parse: a construct that we lack, or what was expected."""

from __future__ import annotations

import sys
from itertools import islice, pairwise

from hdc_server.core.enums import Language
from hdc_server.core.errors import ParseError, UnsupportedError, nearest
from hdc_server.language.lalr import UnexpectedTokenError, acceptable
from hdc_server.language.parse_tables import parse_tables
from hdc_server.language.tokens import END, describe, syntax_error, tokenize

#: How the terminals that name an unsupported construct begin; see common_unsupported.lark.
_REFUSAL = "~ "
_REFUSAL_AT_END = "~$ "
_WORDS_QUOTED = 8
_CLASSES = {
    "WORD": "a name",
    "STRING": "a string",
    "INTEGER": "a whole number",
    END: "the end of the statement",
}
_UNLISTED = {"QUOTED", "FLAT_MAP", "PARAMETER", ";"}
_EXPRESSION_STARTS = {
    *("WORD", "STRING", "INTEGER", "FLOAT", "(", "[", "{", "-", "+", "!", "@", "not", "case"),
    *("cast", "table", "record", "date", "datetime", "timestamp", "reduce", "trim"),
}
_OPERATORS = {
    *("+", "-", "*", "/", "%", "^", "||", "&&", "=", "==", "!=", "<>", "<=>", "<", "<=", ">", ">="),
    *("=~", "and", "or", "xor", "not", "in", "nin", "is", "between", "contains", "regexp"),
    *("starts", "ends", ".", ":", "(", "[", "{"),
}
_CLAUSES = {
    *("find", "ab", "algo", "update", "with", "uncollect", "match", "call", "filter", "let", "for"),
    *("insert", "upsert", "set", "remove", "delete", "detach", "nodetach", "optional", "where"),
    *("group", "order", "skip", "offset", "limit", "return"),
    *("merge", "foreach", "unwind", "union", "except", "intersect", "otherwise", "next"),
}


def unexpected_token(text: str, language: Language, failure: UnexpectedTokenError) -> ParseError:
    """The error that says what the grammar expected, and what it found."""
    _, word, offset, is_word = failure.token
    tables = parse_tables(language)
    expected = set(acceptable(tables, failure.states, tables.actions[failure.states[-1]]))
    keywords = [_spelling(kind, language) for kind in sorted(expected) if kind.islower()]
    problem = f"expected {_choices(expected, language)}, found {describe(failure.token)}"
    return syntax_error(text, offset, problem + (nearest(word, keywords) if is_word else ""))


def unsupported_construct(
    text: str, language: Language, failure: UnexpectedTokenError
) -> UnsupportedError | None:
    """The refusal, if a parse with the unsupported rules stopped just after such a construct."""
    tables = parse_tables(language, with_unsupported=True)
    marks = (_REFUSAL, _REFUSAL_AT_END) if failure.token[0] in (END, ";") else (_REFUSAL,)
    kinds = [kind for kind in tables.actions[failure.states[-1]] if kind.startswith(marks)]
    for kind, (height, state) in acceptable(tables, failure.states, kinds).items():
        name = kind.partition(" ")[2]
        size = tables.productions[~next(iter(tables.actions[state].values()))].size
        offsets = [*failure.offsets[height - 1 - size : height - 2], failure.token[2]]
        parts = [_words(text[start:end], language) for start, end in pairwise(offsets)]
        if language is Language.GQL and "()" not in name:
            parts = [part.upper() for part in parts]
        return UnsupportedError(name.format(*parts, words=" ".join(parts)))
    return None


def _words(text: str, language: Language) -> str:
    """The first few tokens in lower case, without comments."""
    tokens = islice(tokenize(text, language, sys.maxsize), _WORDS_QUOTED)
    return " ".join(word[:40].lower() for _, word, _, _ in tokens).strip().replace(" . ", ".")


def _choices(kinds: set[str], language: Language) -> str:
    """The expected kinds in words, with whole groups such as the operators named as one."""
    kinds = kinds - _UNLISTED
    groups = []
    if "FLOAT" in kinds:
        kinds, groups = kinds - _EXPRESSION_STARTS, ["an expression"]
    elif "/" in kinds:
        kinds, groups = kinds - _OPERATORS, ["an operator"]
    if {"return", "order"} <= kinds:
        kinds, groups = kinds - _CLAUSES, [*groups, "another clause"]
    signs_first = sorted(kinds - _CLASSES.keys(), key=lambda kind: (kind[0].isalpha(), kind))
    spelled = [repr(_spelling(kind, language)) for kind in signs_first]
    *others, last = [*groups, *spelled, *(_CLASSES[kind] for kind in _CLASSES if kind in kinds)]
    return f"{', '.join(others)} or {last}" if others else last


def _spelling(kind: str, language: Language) -> str:
    return kind.upper() if language is Language.GQL else kind
