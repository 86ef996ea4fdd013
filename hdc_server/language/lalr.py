"""An LALR(1) parser: runs the parse tables over tokens, and lowers each rule as it is recognised.

Unlike lark's own, it lets a keyword fall back to being a name, and builds no parse tree on the
way. It does not recurse, whatever the text.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import Any

from hdc_server.language.lowering.base import Lowering
from hdc_server.language.parse_tables import ParseTables, Production
from hdc_server.language.tokens import END, Token


class UnexpectedTokenError(Exception):
    """No rule goes on with `token`. The parser's stack held symbols that start at `offsets`."""

    def __init__(self, token: Token, states: list[int], offsets: list[int]) -> None:
        self.token = token
        self.states = states
        self.offsets = offsets


def run(tables: ParseTables, tokens: Iterator[Token], lowering: Lowering) -> object:
    actions, gotos, productions, accepting = tables
    states = [0]
    values: list[Any] = []
    offsets: list[int] = []
    for token, following in pairwise(chain(tokens, [(END, "", 0, False)])):
        kind, text, offset, is_word = token
        while True:
            row = actions[states[-1]]
            action = row.get(kind)
            if is_word and "WORD" in row:
                action = _keyword_or_name(tables, states, action, following)
            if action is None:
                if kind == END and states[-1] == accepting:
                    break
                raise UnexpectedTokenError(token, states, offsets)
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


def _keyword_or_name(
    tables: ParseTables, states: list[int], as_keyword: int | None, following: Token
) -> int:
    """Where a word could be either, it is the keyword unless only a name suits what follows."""
    as_name = tables.actions[states[-1]]["WORD"]
    if as_keyword is None:
        return as_name
    if as_keyword < 0 or as_name < 0:
        return as_keyword
    kinds = (following[0], "WORD") if following[3] else (following[0],)
    if any(kind in tables.actions[as_keyword] for kind in kinds):
        return as_keyword
    suits = any(_simulate(tables, states, [as_name], kind) is not None for kind in kinds)
    return as_name if suits else as_keyword


def _reduce(production: Production, parts: list[Any], lowering: Lowering) -> object:
    arguments: list[Any] = []
    for place, spliced in production.arguments:
        if not spliced:
            arguments.append(None if place is None else parts[place])
        elif arguments:
            arguments += parts[place or 0]
        else:
            arguments = parts[place or 0]  # Growing a list in place keeps repetition linear.
    if production.method is not None:
        return getattr(lowering, production.method)(*arguments)
    return arguments if production.inlined else arguments[0]


def acceptable(
    tables: ParseTables, states: list[int], kinds: Iterable[str]
) -> dict[str, tuple[int, int]]:
    """Those `kinds` that may come next, each with the stack's height and top state after it.

    LALR rows overstate what may follow, so each kind is tried.
    """
    outcomes = {kind: _simulate(tables, states, [], kind) for kind in kinds}
    return {kind: outcome for kind, outcome in outcomes.items() if outcome}


def _simulate(
    tables: ParseTables, states: list[int], pushed: list[int], kind: str
) -> tuple[int, int] | None:
    """Try a token on the stack `states + pushed`, without changing or copying `states`."""
    kept = len(states)

    def top() -> int:
        return pushed[-1] if pushed else states[kept - 1]

    while (action := tables.actions[top()].get(kind)) is not None:
        if action >= 0:
            return kept + len(pushed) + 1, action
        production = tables.productions[~action]
        kept -= max(production.size - len(pushed), 0)
        del pushed[max(len(pushed) - production.size, 0) :]
        pushed.append(tables.gotos[top()][production.name])
    return (kept + len(pushed), top()) if kind == END and top() == tables.accepting else None
