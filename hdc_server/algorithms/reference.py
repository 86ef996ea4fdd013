"""The generated part of docs/algorithms.md.

Rewrite it with `python -m hdc_server.algorithms.reference docs/algorithms.md`.
"""

from __future__ import annotations

import sys
from pathlib import Path

from hdc_server.algorithms.framework.declaration import Algorithm
from hdc_server.algorithms.framework.parameters import Parameter
from hdc_server.algorithms.registry import algorithms
from hdc_server.core.enums import Dialect

_MARK = "<!-- The rest is written by `python -m hdc_server.algorithms.reference THIS_FILE`. -->\n"


def updated(page: str) -> str:
    """The page, with all that follows the mark made from the registry."""
    dialects = Dialect.V5, Dialect.V4, Dialect.V6
    sections = [_section(algorithm) for dialect in dialects for algorithm in algorithms(dialect)]
    return "\n".join([page[: page.index(_MARK)] + _MARK, *sections])


def _section(algorithm: Algorithm) -> str:
    lines = [
        f"### {algorithm.name} ({algorithm.dialect})",
        "",
        f"{algorithm.description} Modes: {', '.join(algorithm.modes)}.",
        "",
        "| Parameter | Values | Default | Meaning |",
        "|---|---|---|---|",
        *map(_row, algorithm.parameters),
        "",
        f"Columns: {algorithm.returns}",
    ]
    return "\n".join(lines) + "\n"


def _row(parameter: Parameter) -> str:
    names = " or ".join(f"`{name}`" for name in (parameter.name, *parameter.aliases))
    unset = "required" if parameter.required else ""
    default = unset if parameter.default is None else f"`{parameter.default}`"
    return f"| {names} | {parameter.values.description} | {default} | {parameter.description} |"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(updated(path.read_text(encoding="utf-8")), encoding="utf-8")
