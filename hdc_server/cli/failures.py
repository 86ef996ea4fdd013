"""Turns an exception into the error message of a command."""

from __future__ import annotations

import json

import click

from hdc_server.cli.terminal import note
from hdc_server.core.errors import BadFileError, HdcError, LimitExceededError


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


def failure_of(error: Exception) -> FailureError | None:
    """None for a bug of ours, which deserves its traceback."""
    if isinstance(error, FailureError):
        return error
    if isinstance(error, OSError):
        cause = error.strerror or str(error)
        message = f"{error.filename}: {cause}" if error.filename else cause
        return FailureError(BadFileError.code, message)
    if isinstance(error, MemoryError):
        return FailureError(LimitExceededError.code, "out of memory")

    import hdc_client

    if isinstance(error, HdcError | hdc_client.HdcError):
        return FailureError(error.code, str(error))
    return None
