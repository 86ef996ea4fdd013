"""Run the LALR tables over tokens, building the statement as each rule is recognised.

This loop stands in for lark's own so that a keyword can fall back to being a name, and so that
no parse tree is built on the way. It does not recurse, whatever the text.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import Any

from hdc_server.language.lowering.base import Lowering
from hdc_server.language.tables import Production, Tables
from hdc_server.language.tokens import END, Token


class UnexpectedTokenError(Exception):
    """No rule goes on with `token`. `expected` holds the kinds of token that would do."""

    def __init__(self, token: Token, expected: set[str]) -> None:
        self.token = token
        self.expected = expected


def run(tables: Tables, tokens: Iterator[Token], lowering: Lowering) -> object:
    actions, gotos, productions, first_state, last_state = tables
    states = [first_state]
    values: list[Any] = []
    offsets: list[int] = []
    for token, following in pairwise(chain(tokens, [(END, "", 0, False)])):
        kind, text, offset, is_word = token
        while True:
            row = actions[states[-1]]
            action = row.get(kind)
            if is_word and "WORD" in row:
                action = _keyword_or_name(tables, action, row["WORD"], following)
            if action is None:
                if kind == END and states[-1] == last_state:
                    break
                raise UnexpectedTokenError(token, _acceptable(tables, states))
            if action >= 0:
                states.append(action)
                values.append(text)
                offsets.append(offset)
                lowering.end = offset + len(text)
                break
            name, size, _, method, inlined = production = productions[~action]
            if size == 1 and method is None and not inlined:
                states[-1] = gotos[states[-2]][name]
                continue
            base = len(values) - size
            lowering.start = offsets[base] if size else offset
            values[base:] = [_reduce(production, values[base:], lowering)]
            offsets[base:] = [lowering.start]
            states[base + 1 :] = [gotos[states[base]][name]]
    return values[0]


def _keyword_or_name(tables: Tables, as_keyword: int | None, as_name: int, following: Token) -> int:
    """Where a word could be either, it is the keyword unless only a name suits what follows."""
    if as_keyword is None:
        return as_name
    if as_keyword < 0 or as_name < 0 or _takes(tables.actions[as_keyword], following):
        return as_keyword
    return as_name if _takes(tables.actions[as_name], following) else as_keyword


def _takes(row: dict[str, int], token: Token) -> bool:
    return token[0] in row or (token[3] and "WORD" in row)


def _reduce(production: Production, parts: list[Any], lowering: Lowering) -> object:
    arguments: list[Any] = []
    for place, spliced in production.layout:
        if not spliced:
            arguments.append(None if place is None else parts[place])
        elif arguments:
            arguments += parts[place or 0]
        else:
            arguments = parts[place or 0]  # Growing a list in place keeps repetition linear.
    if production.method is not None:
        return getattr(lowering, production.method)(*arguments)
    return arguments if production.inlined else arguments[0]


def _acceptable(tables: Tables, states: list[int]) -> set[str]:
    """LALR rows overstate what may follow, so try each kind."""
    kinds: Iterable[str] = tables.actions[states[-1]]
    return {kind for kind in kinds if _accepts(tables, states.copy(), kind)}


def _accepts(tables: Tables, states: list[int], kind: str) -> bool:
    while (action := tables.actions[states[-1]].get(kind)) is not None:
        if action >= 0:
            return True
        production = tables.productions[~action]
        del states[len(states) - production.size :]
        states.append(tables.gotos[states[-1]][production.name])
    return kind == END and states[-1] == tables.end
