"""Turns an exception into the error message of a command."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager

import click

from hdc_server.cli.terminal import note
from hdc_server.core.errors import BadFileError, HdcError, LimitExceededError

_MORE_MEMORY = "free some, or use a machine with more"


class FailureError(Exception):
    """A command's failure, as it is reported.

    `place` is a script's name and line; `excerpt` is that line with a caret under it.
    """

    def __init__(self, code: str, message: str, place: str = "", excerpt: str = "") -> None:
        super().__init__(message)
        self.code = code
        self.place = place
        self.excerpt = excerpt

    def report(self, *, as_json: bool) -> None:
        if as_json:
            click.echo(json.dumps({"error": {"code": self.code, "message": str(self)}}))
        note(f"error: {self.place}: {self}" if self.place else f"error: {self}", fg="red")
        if self.excerpt:
            note(self.excerpt)


@contextmanager
def naming_files(names: str) -> Iterator[None]:
    """If memory runs out, here or in the server, say for which files and what to do."""
    try:
        yield
    except Exception as error:
        failure = failure_of(error)
        is_limit = failure is not None and failure.code == LimitExceededError.code
        if not is_limit or "memory" not in str(failure):
            raise
        cause = "out of memory" if isinstance(error, MemoryError) else str(failure)
        advice = f"{_MORE_MEMORY}, or split the file and `hdc import` each part with --data DIR"
        raise FailureError(LimitExceededError.code, f"{names}: {cause}; {advice}") from None


def failure_of(error: Exception) -> FailureError | None:
    """None for a bug of ours, which deserves its traceback."""
    if isinstance(error, FailureError):
        return error
    if isinstance(error, OSError):
        cause = error.strerror or str(error)
        message = f"{error.filename}: {cause}" if error.filename else cause
        return FailureError(BadFileError.code, message)
    if isinstance(error, MemoryError):
        return FailureError(LimitExceededError.code, f"out of memory; {_MORE_MEMORY}")

    import hdc_client

    if isinstance(error, HdcError | hdc_client.HdcError):
        return FailureError(error.code, str(error))
    return None
