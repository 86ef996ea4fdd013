"""Write the parse tables in `generated/` from the grammars. Run it after changing a grammar:

    python -m hdc_server.language.generate

Only this module uses lark, a development dependency. Lark has no public way to get at its tables,
so pyproject.toml caps its version.
"""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

from lark.common import ParserConf
from lark.grammar import Rule
from lark.load_grammar import load_grammar
from lark.parsers.lalr_analysis import LALR_Analyzer, Shift

from hdc_server.core.enums import Language
from hdc_server.language.parse_tables import Production, file_name

_HERE = Path(__file__).parent


def generated_files() -> Iterator[tuple[Path, str]]:
    """Each file of tables, and the text that it should hold. A conflict in a grammar raises."""
    for language in Language:
        for with_unsupported in (False, True):
            names = ["common", language]
            names += [f"{name}_unsupported" for name in names if with_unsupported]
            texts = ((_HERE / "grammars" / f"{name}.lark").read_text("utf-8") for name in names)
            tables = _tables("".join(texts), builds_tree=not with_unsupported)
            path = _HERE / "generated" / file_name(language, with_unsupported)
            yield path, json.dumps(tables, separators=(",", ":")) + "\n"


class _Numbering(dict[Any, int]):
    """Numbers keys in the order of their first use, so that equal things are stored once."""

    def __missing__(self, key: Hashable) -> int:
        return self.setdefault(key, len(self))


def _tables(grammar: str, builds_tree: bool) -> dict[str, object]:
    """Lark's numbers vary from run to run, so states are renumbered in breadth-first order."""
    loaded, _ = load_grammar(grammar, "grammar", [], False)  # type: ignore[no-untyped-call]
    terminals, rules, _ = loaded.compile(["start"], set())
    analyzer = LALR_Analyzer(ParserConf(rules, {}, ["start"]), strict=True)
    analyzer.compute_lalr()  # type: ignore[no-untyped-call]
    table: Any = analyzer.parse_table
    kinds = {terminal.name: terminal.pattern.value for terminal in terminals}
    rule_names = {rule.origin.name for rule in rules}

    symbols, transitions, lookaheads, productions, numbers = (_Numbering() for _ in range(5))
    queue = [table.start_states["start"]]
    numbers[queue[0]] = 0
    states = []
    for state in queue:
        shifts: dict[int, int] = {}
        gotos: dict[int, int] = {}
        reductions: dict[int, list[int]] = {}
        for name, (action, target) in sorted(table.states[state].items()):
            symbol = symbols[kinds.get(name, str(name))]
            if action is not Shift:
                production = json.dumps(_production(target, builds_tree))
                reductions.setdefault(productions[production], []).append(symbol)
                continue
            if target not in numbers:
                queue.append(target)
            (gotos if name in rule_names else shifts)[symbol] = numbers[target]
        row: list[object] = [
            transitions[tuple(each), tuple(each.values())] for each in (shifts, gotos)
        ]
        states.append(row + [(lookaheads[tuple(on)], rule) for rule, on in reductions.items()])
    return {
        "symbols": list(symbols),
        "transitions": list(transitions),
        "lookaheads": list(lookaheads),
        "productions": [json.loads(each) for each in productions],
        "states": states,
        "accepting": numbers[table.end_states["start"]],
    }


def _production(rule: Rule, builds_tree: bool) -> Production:
    """Shape the arguments as lark shapes a tree's children."""
    name = str(rule.origin.name)
    if not builds_tree:
        return Production(name, len(rule.expansion), [], None, inlined=True)
    symbols = enumerate(rule.expansion)
    arguments: list[tuple[int | None, bool]] = []
    for absent in rule.options.empty_indices or [False] * len(rule.expansion):
        if absent:
            arguments.append((None, False))
            continue
        place, symbol = next(symbols)
        if rule.options.keep_all_tokens or not getattr(symbol, "filter_out", False):
            arguments.append((place, not symbol.is_term and symbol.name.startswith("_")))
    inlined = name.startswith("_")
    passes_on = inlined or (rule.options.expand1 and len(arguments) == 1)
    method = rule.alias or (None if passes_on else name)
    return Production(name, len(rule.expansion), arguments, method and str(method), inlined)


if __name__ == "__main__":
    for file, text in generated_files():
        file.write_text(text, "utf-8")
