"""The LALR(1) tables that lark derives from the grammar files.

Deriving them takes far longer than reading them back, and each `hdc run` is a new process. So
they are kept as JSON beside this module's bytecode, wherever that directory can be written.
"""

from __future__ import annotations

import contextlib
import json
import os
import tempfile
import zlib
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hdc_server.core.enums import Language

if TYPE_CHECKING:
    from lark.grammar import Rule

_HERE = Path(__file__).parent


class Production(NamedTuple):
    """How the last `size` values become one value of the rule `name`.

    `layout` gives the arguments as (position, is a list to splice in), with no position for an
    absent `[option]`. They go to `method`; without one, the only argument is the value, or for
    an inlined rule the list of them is.
    """

    name: str
    size: int
    layout: list[tuple[int | None, bool]]
    method: str | None
    inlined: bool


class Tables(NamedTuple):
    """By state: `actions` holds a state to shift to or `~production`, `gotos` a state."""

    actions: list[dict[str, int]]
    gotos: list[dict[str, int]]
    productions: list[Production]
    start: int
    end: int


@cache
def tables_of(language: Language) -> Tables:
    grammar = "".join(
        (_HERE / "grammars" / f"{name}.lark").read_text("utf-8") for name in ("common", language)
    )
    source = Path(__file__).read_bytes() + grammar.encode()
    kept = _HERE / "__pycache__" / f"{language}.{zlib.crc32(source):08x}.json"
    try:
        actions, gotos, productions, start, end = json.loads(kept.read_bytes())
        return Tables(actions, gotos, [Production(*each) for each in productions], start, end)
    except (OSError, ValueError, TypeError):
        tables = _derive(grammar)
    with contextlib.suppress(OSError):
        _keep(tables, kept)
    return tables


def _keep(tables: Tables, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        draft.write_text(json.dumps(tables, separators=(",", ":")), "utf-8")
        os.replace(draft, path)


def _derive(grammar: str) -> Tables:
    """Any conflict in the grammar is an error."""
    from lark.common import ParserConf
    from lark.load_grammar import load_grammar
    from lark.parsers.lalr_analysis import LALR_Analyzer, Shift

    loaded, _ = load_grammar(grammar, "grammar", [], False)  # type: ignore[no-untyped-call]
    terminals, rules, _ = loaded.compile(["start"], set())
    analyzer = LALR_Analyzer(ParserConf(rules, {}, ["start"]), strict=True)
    analyzer.compute_lalr()  # type: ignore[no-untyped-call]
    table: Any = analyzer.parse_table

    kinds = {terminal.name: terminal.pattern.value for terminal in terminals}
    rule_names = {rule.origin.name for rule in rules}
    numbers = {rule: number for number, rule in enumerate(rules)}
    rows = [table.states[state] for state in range(len(table.states))]
    actions = [
        {
            kinds.get(symbol, symbol): target if action is Shift else ~numbers[target]
            for symbol, (action, target) in row.items()
            if symbol not in rule_names
        }
        for row in rows
    ]
    gotos = [{symbol: row[symbol][1] for symbol in row.keys() & rule_names} for row in rows]
    productions = [_production(rule) for rule in rules]
    return Tables(
        actions, gotos, productions, table.start_states["start"], table.end_states["start"]
    )


def _production(rule: Rule) -> Production:
    """Shape the arguments as lark shapes a tree's children."""
    name = str(rule.origin.name)
    symbols = enumerate(rule.expansion)
    layout: list[tuple[int | None, bool]] = []
    for absent in rule.options.empty_indices or [False] * len(rule.expansion):
        if absent:
            layout.append((None, False))
            continue
        place, symbol = next(symbols)
        if rule.options.keep_all_tokens or not getattr(symbol, "filter_out", False):
            layout.append((place, not symbol.is_term and symbol.name.startswith("_")))
    inlined = name.startswith("_")
    passes_on = inlined or (rule.options.expand1 and len(layout) == 1)
    method = rule.alias or (None if passes_on else name)
    return Production(name, len(rule.expansion), layout, method and str(method), inlined)
