"""`hdc shell`."""

from __future__ import annotations

import sys
from typing import Any

import click

from hdc_server.cli import run
from hdc_server.cli.flags import (
    Target,
    examples,
    format_option,
    statement_options,
    target_options,
)


@click.command(
    "shell",
    epilog=examples(
        "hdc shell --data ./graphs", "hdc shell --connect 127.0.0.1:60061 --graph roads"
    ),
)
@format_option()
@statement_options
@target_options
def command(target: Target, **options: Any) -> None:
    """Run UQL and GQL statements interactively.

    A statement ends at a semicolon. Tab completes, Ctrl-C cancels, and \\help lists the shell's own
    commands. If stdin is not a terminal, this is `hdc run -`.
    """
    if not sys.stdin.isatty():
        run.run_scripts([run.read_script("-")], target, **options)
        return

    from hdc_server.cli.interactive.session import Shell

    with target.connect() as client:
        Shell(client, **options).loop(target)
