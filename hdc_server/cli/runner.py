"""Runs the statements of a script, for `hdc run` and `hdc shell`."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hdc_client import Client, DeadlineExceededError, HdcError, Job, ParseError
from hdc_server.cli.failures import FailureError
from hdc_server.cli.output import Part, note_guarded
from hdc_server.cli.terminal import counted, note
from hdc_server.core.printable import printable
from hdc_server.language.script import ScriptStatement, split_script

_PROGRESS_SECONDS = 0.25
_EXCERPT_WIDTH = 100


@dataclass(frozen=True)
class Script:
    """The text of some statements.

    `name` is what errors call it; it is empty for what was typed.
    """

    name: str
    text: str


@dataclass
class Runner:
    """Runs scripts, waits for their jobs and saves the jobs' files.

    `show` is handed each statement's results, once any job of the statement has finished.
    """

    client: Client
    show: Callable[[Iterable[Part]], None]
    files: Path
    dialect: Any
    language: Any

    def run(self, script: Script) -> None:
        """Stop at the first statement that fails, and raise `FailureError`."""
        for statement in split_script(script.text):
            if statement.is_ambiguous:
                note(
                    f"line {statement.line}: this line and the next ones form one statement; "
                    "to run them separately, end each with ';'"
                )
            try:
                self._run(statement.text)
            except ParseError as error:
                raise _syntax_failure(error, statement, script) from None
            except HdcError as error:
                place = f"{script.name}, line {statement.line}" if script.name else ""
                raise FailureError(error.code, error.message, place) from None

    def _run(self, text: str) -> None:
        with self.client.stream(text, dialect=self.dialect, language=self.language) as stream:
            if stream.job_id is not None:
                self._save_files(self._wait(stream.job_id))
            self.show(stream.parts())
        affected = {"node": stream.nodes_affected, "edge": stream.edges_affected}
        if counts := [counted(count, noun) for noun, count in affected.items() if count]:
            note(f"{' and '.join(counts)} affected", dim=True)

    def _wait(self, job_id: str) -> Job:
        try:
            with suppress(DeadlineExceededError):
                return self.client.wait(job_id, _PROGRESS_SECONDS)
            with _status_line() as show:
                while True:
                    show(f"job {job_id} is running {self.client.job(job_id).progress}")
                    with suppress(DeadlineExceededError):
                        return self.client.wait(job_id, _PROGRESS_SECONDS)
        except KeyboardInterrupt:
            with suppress(HdcError):
                self.client.stop_job(job_id)
            raise

    def _save_files(self, job: Job) -> None:
        for name in job.files:
            note(f"saved {self.client.download(job.id, name, self.files)}", dim=True)
        if guarded := job.result.get("guarded_cells"):
            note_guarded(int(guarded), "see guard_formulas: false")


@contextmanager
def _status_line() -> Iterator[Callable[[str], object]]:
    """A spinner with a text that can be changed, if someone is watching."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("") as status:
        yield lambda text: status.update(Text(printable(text)))


def _syntax_failure(error: ParseError, statement: ScriptStatement, script: Script) -> FailureError:
    """The server counts from the statement's start, and the user from the script's."""
    line = statement.line + error.line - 1
    column = error.column + (statement.column - 1 if error.line == 1 else 0)
    message = re.sub(r"line \d+, column \d+", f"line {line}, column {column}", str(error), count=1)
    text = "".join(script.text.split("\n")[line - 1 : line])
    return FailureError(error.code, message, script.name, _excerpt(text, column))


def _excerpt(line: str, column: int) -> str:
    """The part of the line around the column, above a caret."""
    from rich.cells import cell_len

    start = max(column - 1 - _EXCERPT_WIDTH // 2, 0) if len(line) > _EXCERPT_WIDTH else 0
    shown = line[start : start + _EXCERPT_WIDTH].replace("\t", " ")
    return f"  {shown.rstrip()}\n  {' ' * cell_len(shown[: column - 1 - start])}^"
