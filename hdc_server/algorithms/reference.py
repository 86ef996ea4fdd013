"""The pages of docs/reference/: a list of Ultipa's algorithms, and each family's parameters.

Rewrite them with `python -m hdc_server.algorithms.reference docs`.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from hdc_server.algorithms.catalogue import CATALOGUE
from hdc_server.algorithms.framework.declaration import (
    DIALECT_RULES,
    V4,
    V5,
    V6,
    Algorithm,
    Output,
    Switch,
)
from hdc_server.algorithms.framework.parameters import RETURN_ID_UUID, Parameter
from hdc_server.algorithms.registry import FAMILIES
from hdc_server.core.enums import Dialect
from hdc_server.core.types import type_of_field

_MARK = "<!-- Written by `python -m hdc_server.algorithms.reference docs`. Do not edit. -->\n"
_CATALOGUE_HEADING = """# Every Ultipa algorithm

A call of one that does not run here fails with `NOT_SUPPORTED`, and names it. A cell is empty where
that dialect's manual has no such algorithm. [Algorithms](../algorithms.md) says how to call one.
"""
_FAMILY_HEADING = """# Parameters and columns: {title}

The [page of this family](../algorithms/{family}.md) has the formulas and rules.
"""


def pages(docs: Path) -> dict[Path, str]:
    """The text that each page should have."""
    parts = {"README": [_CATALOGUE_HEADING, _catalogue()]}
    for family, members in FAMILIES.items():
        parts[family] = [_FAMILY_HEADING.format(family=family, title=family.replace("-", " "))]
        parts[family] += [
            _section(algorithm, dialect)
            for algorithm in members
            for dialect in (V5, V4, V6)
            if dialect in algorithm.dialects
        ]
    return {
        docs / "reference" / f"{name}.md": "\n".join([_MARK, *texts])
        for name, texts in parts.items()
    }


def _catalogue() -> str:
    links = {
        (dialect, spelling.name): f"{family}.md#{spelling.name.lower()}-{dialect}"
        for family, members in FAMILIES.items()
        for algorithm in members
        for dialect, spelling in algorithm.dialects.items()
    }

    def cell(name: str | None, dialect: Dialect) -> str:
        if (link := links.get((dialect, name or ""))) is not None:
            return f"[`{name}`]({link})"
        return f"`{name}`" if name else ""

    lines = ["| Algorithm | Runs here | v4 | v5 | v6 |", "|---|---|---|---|---|"]
    for entry in CATALOGUE:
        names = {dialect: entry.name(dialect) for dialect in (V4, V5, V6)}
        is_ours = any(each in links for each in names.items())
        cells = " | ".join(cell(name, dialect) for dialect, name in names.items())
        lines.append(f"| {entry.title} | {'Yes' if is_ours else 'No'} | {cells} |")
    return "\n".join(lines) + "\n"


def _section(algorithm: Algorithm[Any], dialect: Dialect) -> str:
    spelling = algorithm.dialects[dialect]
    modes = f"Modes: {', '.join(algorithm.modes(dialect))}."
    page = spelling.page and f"[Ultipa's page]({DIALECT_RULES[dialect].manual}/{spelling.page}.md)."
    if algorithm.is_distributable and dialect is V5:
        modes += " It also runs on a [distributed projection](../cluster.md#algorithms)."
    table = ["| Parameter | Values | Default | Meaning |", "|---|---|---|---|"]
    lines = [
        f"## {spelling.name} ({dialect})",
        "",
        " ".join(filter(None, [algorithm.description, spelling.note, modes, page])),
        "",
        *([*table, *map(_row, spelling.parameters), ""] if spelling.parameters else []),
        *(f"- {label}: {columns}" for label, columns in _outputs(algorithm, dialect)),
    ]
    return "\n".join(lines) + "\n"


def _row(parameter: Parameter) -> str:
    names = " or ".join(f"`{name}`" for name in parameter.names)
    unset = "required" if parameter.required else ""
    default = unset if parameter.default is None else f"`{parameter.default}`"
    return f"| {names} | {parameter.domain.description} | {default} | {parameter.description} |"


def _outputs(algorithm: Algorithm[Any], dialect: Dialect) -> Iterator[tuple[str, str]]:
    spelling, rules = algorithm.dialects[dialect], DIALECT_RULES[dialect]
    names = {parameter.canonical_name: parameter.name for parameter in spelling.parameters}

    def columns(output: Output | Switch, naming: str) -> str:
        if isinstance(output, Switch):
            (_, usual), *others = output.cases.items()
            cases = [(f"with `{names[output.field]}`", columns(case, naming)) for _, case in others]
            shown = columns(usual, naming)
            return "; ".join([shown, *(f"{when}, {each}" for when, each in cases if each != shown)])
        namings = ["id", "uuid"] if RETURN_ID_UUID in spelling.parameters else [naming]
        return ", ".join(
            " and/or ".join(dict.fromkeys(f"`{name.replace('{id}', each)}`" for each in namings))
            if isinstance(source, str)
            else name
            for name, source in output.columns.items()
        )

    returned = {"Rows": spelling.rows, "Stream mode 2": spelling.stream_mode_2}
    for label, output in {**returned, "Stats": spelling.stats}.items():
        if output:
            yield label, columns(output, rules.returns)
    for option, written in algorithm.files(dialect).items():
        yield f"File `{option}`", columns(written, rules.writes)
    if spelling.properties:
        stored = pa.schema(spelling.properties)
        yield "Properties", ", ".join(f"`{each.name}` as {type_of_field(each)}" for each in stored)


if __name__ == "__main__":
    for path, text in pages(Path(sys.argv[1])).items():
        path.write_text(text, encoding="utf-8")
