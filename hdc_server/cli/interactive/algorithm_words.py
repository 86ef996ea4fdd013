"""What the shell completes in an algorithm's call: its name, and then only its own parameters."""

from __future__ import annotations

import re
from collections.abc import Iterable

from hdc_server.algorithms import registry
from hdc_server.core.enums import Dialect
from hdc_server.language.tokens import COMMENT, QUOTED, STRING

_OPAQUE = re.compile(rf"(?P<comment> {COMMENT} ) | {STRING} | {QUOTED}", re.VERBOSE | re.DOTALL)
#: In text whose quotes are emptied. Only in v5 does a graph's name follow.
_CALL = re.compile(
    r"\balgo\s*(?P<opening>[.(])\s*(?P<name>\w*)(?P<graph>[\s.\w]*\(\s*'')?", re.IGNORECASE
)
#: From there to a key of the call's first map, or of the map `params` in that.
_BEFORE_PARAMETER = re.compile(
    r"""(?: \s* \) \s* \.params \s* \( | [^{})]* ) \s* \{
    (?: [^{}]* \b params \s* : \s* \{ )?
    (?: (?: [^{}\[] | \[ [^\]]* \] )* , )? \s*""",
    re.IGNORECASE | re.VERBOSE,
)
#: The dialects that write `algo(name)` and `algo.name`, the likelier first.
_DIALECTS = {"(": (Dialect.V5, Dialect.V4), ".": (Dialect.V6, Dialect.V5)}


def words_after(text: str, others: dict[str, list[str]]) -> dict[str, list[str]]:
    """By kind, the words that may follow the text. `others` may, wherever no call decides it."""
    text = _OPAQUE.sub(lambda found: " " if found["comment"] else "''", text).rpartition(";")[2]
    calls = list(_CALL.finditer(text))
    if not calls:
        every = [_parameters([dialect]) for dialect in Dialect]
        names = {name for listed in every for names in listed.values() for name in names}
        return others | {"algorithm": sorted(_parameters(Dialect)), "parameter": sorted(names)}
    call = calls[-1]
    known = _parameters([Dialect.V5] if call["graph"] else _DIALECTS[call["opening"]])
    if not call["name"]:
        return {"algorithm": sorted(known)}
    if _BEFORE_PARAMETER.fullmatch(text, call.end()):
        return {"parameter": known.get(call["name"], [])}
    return others


def _parameters(dialects: Iterable[Dialect]) -> dict[str, list[str]]:
    """The algorithms of any of the dialects, each with its parameters in the first that has it."""
    return {
        name: [parameter.name for parameter in algorithm.dialects[dialect].parameters]
        for dialect in reversed(list(dialects))
        for name, algorithm in registry.algorithms(dialect).items()
    }
