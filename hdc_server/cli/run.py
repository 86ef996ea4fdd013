"""`hdc run`."""

from __future__ import annotations

import codecs
import sys
from pathlib import Path
from typing import Any

import click

from hdc_server.cli.flags import (
    Target,
    examples,
    format_option,
    statement_options,
    target_options,
)
from hdc_server.core.errors import BadFileError


@click.command(
    "run",
    epilog=examples(
        "hdc run script.uql --files results/",
        "hdc run -e 'find().nodes() as n return n{*}' --data ./graphs",
        "hdc run - --connect 127.0.0.1:60061 --format json < script.gql",
    ),
)
@click.argument("script", required=False)
@click.option("-e", "--execute", "texts", multiple=True, metavar="TEXT", help="Run TEXT instead.")
@format_option()
@statement_options
@target_options
def command(script: str | None, texts: tuple[str, ...], target: Target, **options: Any) -> None:
    """Run the UQL or GQL statements of SCRIPT, or of stdin for -.

    Statements end at a semicolon. Each job is waited for, and its result files are saved. The
    first error or failed job ends the run.
    """
    if script is not None and texts:
        raise click.UsageError("give a SCRIPT or -e, not both")
    if script is None and not texts and sys.stdin.isatty():
        raise click.UsageError("give a SCRIPT, - or -e TEXT; `hdc shell` is the interactive one")
    run_scripts([("", text) for text in texts] or [read_script(script or "-")], target, **options)


def run_scripts(
    scripts: list[tuple[str, str]],
    target: Target,
    output_format: str,
    guard_formulas: bool,
    **settings: Any,
) -> None:
    from hdc_server.cli.output import Printer
    from hdc_server.cli.runner import Runner, Script

    printer = Printer(output_format, guard_formulas=guard_formulas)
    with target.connect() as client:
        runner = Runner(client, printer.print, **settings)
        for name, text in scripts:
            runner.run(Script(name, text))


def read_script(path: str) -> tuple[str, str]:
    """The script's name and text."""
    name, data = (
        ("stdin", sys.stdin.buffer.read()) if path == "-" else (path, Path(path).read_bytes())
    )
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadFileError(f"{name}, line {line}: a script must be UTF-8 text") from None
    # Where lines end in a bare CR, a comment would otherwise swallow the rest of the script.
    return name, text if "\n" in text.rstrip() else text.replace("\r", "\n")
