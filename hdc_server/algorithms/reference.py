"""The generated part of docs/algorithms.md.

Rewrite it with `python -m hdc_server.algorithms.reference docs/algorithms.md`.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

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
from hdc_server.algorithms.registry import ALGORITHMS
from hdc_server.core.enums import Dialect
from hdc_server.core.types import type_of_field

_MARK = "<!-- The rest is written by `python -m hdc_server.algorithms.reference THIS_FILE`. -->\n"


def updated(page: str) -> str:
    """The page, with all that follows the mark made from the registry."""
    sections = [
        _section(algorithm, dialect)
        for algorithm in ALGORITHMS
        for dialect in (V5, V4, V6)
        if dialect in algorithm.dialects
    ]
    return "\n".join([page[: page.index(_MARK)] + _MARK, *sections])


def _section(algorithm: Algorithm[Any], dialect: Dialect) -> str:
    spelling = algorithm.dialects[dialect]
    modes = f"Modes: {', '.join(algorithm.modes(dialect))}."
    lines = [
        f"### {spelling.name} ({dialect})",
        "",
        " ".join(filter(None, [algorithm.description, spelling.note, modes])),
        "",
        "| Parameter | Values | Default | Meaning |",
        "|---|---|---|---|",
        *map(_row, spelling.parameters),
        "",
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
            for name in output.columns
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
    path = Path(sys.argv[1])
    path.write_text(updated(path.read_text(encoding="utf-8")), encoding="utf-8")
