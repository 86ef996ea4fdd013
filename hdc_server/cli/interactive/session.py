"""The shell's loop, and its own commands."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import Any

import click

from hdc_client import Client
from hdc_server.cli.failures import failure_of
from hdc_server.cli.flags import FORMATS, Target
from hdc_server.cli.interactive.display import show_tables
from hdc_server.cli.interactive.editor import editor, is_command
from hdc_server.cli.interactive.vocabulary import Vocabulary
from hdc_server.cli.output import Part, Printer
from hdc_server.cli.run import read_script
from hdc_server.cli.runner import Runner, Script
from hdc_server.cli.terminal import note
from hdc_server.core.errors import InvalidArgumentError, NotFoundError
from hdc_server.core.printable import printable

_FIRST_ROWS = 40
_COMMANDS = {
    r"\use": ("GRAPH", "work on another graph"),
    r"\run": ("FILE", "run a script"),
    r"\rows": ("N", "show at most N rows of a table"),
    r"\format": ("|".join(FORMATS), "csv and json are never cut short"),
    r"\help": ("", "show this"),
    r"\quit": ("", "leave; so does Ctrl-D"),
}
_KEYS = """\
Enter runs a statement that ends in a semicolon, and Alt-Enter one that does not.
Tab completes, Up and Ctrl-R search the history, and Ctrl-C cancels."""


class Shell:
    """An interactive session: reads statements and backslash commands, and runs them."""

    def __init__(
        self, client: Client, output_format: str, guard_formulas: bool, **settings: Any
    ) -> None:
        self._client = client
        self._printer = Printer(output_format, guard_formulas=guard_formulas)
        self._runner = Runner(client, self._show, **settings)
        self._max_rows = _FIRST_ROWS

    def loop(self, target: Target) -> None:
        """Read and run until the user leaves. A server that cannot be used fails at once."""
        self._use(target.graph)
        place = target.address or f"an embedded server, in {target.data or 'memory'}"
        note(f"Connected to {place}. End statements with ; and type \\help for help.")
        vocabulary = Vocabulary(self._client, list(_COMMANDS))
        prompt = editor(vocabulary)
        while True:
            try:
                self._attempt(prompt.prompt(f"{printable(self._client.graph)}> "))
            except KeyboardInterrupt:
                continue
            except EOFError:
                return
            finally:
                vocabulary.forget()

    def _attempt(self, text: str) -> None:
        try:
            if is_command(text):
                self._run_command(*text.strip().rstrip(";").partition(" ")[::2])
            elif text.strip():
                self._run(Script("", text))
        except KeyboardInterrupt:
            note("\ncancelled")
        except Exception as error:
            failure = failure_of(error)
            if failure is None:
                raise
            failure.report(as_json=self._printer.output_format == "json")

    def _run(self, script: Script) -> None:
        started = time.perf_counter()
        self._runner.run(script)
        seconds = time.perf_counter() - started
        note(f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.2f} s", dim=True)

    def _show(self, parts: Iterable[Part]) -> None:
        if self._printer.output_format == "table":
            show_tables(parts, self._max_rows)
        else:
            self._printer.print(parts)

    def _run_command(self, word: str, argument: str) -> None:
        name = "\\" + word.lstrip("\\").lower()
        match name, argument.strip():
            case r"\quit" | r"\q" | r"\exit", _:
                raise EOFError
            case r"\help" | r"\h" | r"\?", _:
                _help()
            case r"\use", graph if graph:
                self._use(graph)
            case r"\run", path if path not in ("", "-"):
                self._run(Script(*read_script(path)))
            case r"\rows", count if count.isdecimal() and len(count) < 10 and int(count):
                self._max_rows = int(count)
            case r"\format", chosen if chosen in FORMATS:
                self._printer.output_format = chosen
            case _ if name in _COMMANDS:
                raise InvalidArgumentError(f"usage: {name} {_COMMANDS[name][0]}")
            case _:
                raise NotFoundError(f"no such command {word}; \\help lists them")

    def _use(self, graph: str) -> None:
        self._client.hdc_graphs(graph=graph)  # The cheapest call that fails for an unknown graph.
        self._client.graph = graph


def _help() -> None:
    for name, (argument, purpose) in _COMMANDS.items():
        click.echo(f"{f'{name} {argument}':24}{purpose}")
    click.echo(_KEYS)
