"""The LALR(1) parse tables, read from `generated/`, where `generate.py` writes them."""

from __future__ import annotations

import json
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from hdc_server.core.enums import Language


class Production(NamedTuple):
    """How the last `size` values become one value of the rule `name`.

    `arguments` are (position, is a list to splice in), with no position for an absent `[option]`.
    They go to the lowering's `method`; without one, the only argument is the value, or for an
    inlined rule the list of them is.
    """

    name: str
    size: int
    arguments: list[tuple[int | None, bool]]
    method: str | None
    inlined: bool


class ParseTables(NamedTuple):
    """The LALR(1) tables of one language.

    By state: `actions` holds a state to shift to or `~production`, and `gotos` a state. Parsing
    starts in state 0, and succeeds if the text ends in the state `accepting`.
    """

    actions: list[dict[str, int]]
    gotos: list[dict[str, int]]
    productions: list[Production]
    accepting: int


def file_name(language: Language, with_unsupported: bool) -> str:
    return f"{language}_unsupported.json" if with_unsupported else f"{language}.json"


@cache
def parse_tables(language: Language, with_unsupported: bool = False) -> ParseTables:
    """Load a language's tables.

    `with_unsupported` adds the rules that name what we lack; such tables build no tree.
    """
    path = files("hdc_server.language") / "generated" / file_name(language, with_unsupported)
    stored = json.loads(path.read_bytes())
    symbols = stored["symbols"]
    parts = [
        {symbols[symbol]: target for symbol, target in zip(*part, strict=True)}
        for part in stored["transitions"]
    ]
    lookaheads = [[symbols[symbol] for symbol in each] for each in stored["lookaheads"]]
    actions, gotos = [], []
    for shifts, goto, *reductions in stored["states"]:
        row = parts[shifts].copy()
        for lookahead, production in reductions:
            row.update(dict.fromkeys(lookaheads[lookahead], ~production))
        actions.append(row)
        gotos.append(parts[goto])
    productions = [Production(*each) for each in stored["productions"]]
    return ParseTables(actions, gotos, productions, stored["accepting"])


def keywords() -> frozenset[str]:
    """Every word that the supported syntax spells out, in lower case."""
    rows = (row for language in Language for row in parse_tables(language).actions)
    return frozenset(kind for kind in set().union(*rows) if kind.islower())
