"""Say why a text did not parse: a feature that we lack, or else what was expected."""

from __future__ import annotations

from hdc_server.core.enums import Language
from hdc_server.core.errors import HdcError, nearest
from hdc_server.language.automaton import UnexpectedTokenError
from hdc_server.language.tokens import END, describe, syntax_error
from hdc_server.language.unsupported import missing_feature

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
}


def diagnose(text: str, language: Language, failure: UnexpectedTokenError) -> HdcError:
    _, word, offset, is_word = failure.token
    if unsupported := missing_feature(text, language, offset):
        return unsupported
    keywords = [_spelling(kind, language) for kind in failure.expected if kind.islower()]
    problem = f"expected {_choices(failure.expected, language)}, found {describe(failure.token)}"
    return syntax_error(text, offset, problem + (nearest(word, keywords) if is_word else ""))


def _choices(kinds: set[str], language: Language) -> str:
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
