"""Writes messages to the terminal, in colour where wanted and with controls removed."""

from __future__ import annotations

import io
import os
import sys
from typing import IO, Any, cast

import click

from hdc_server.core.printable import printable


def has_colour(stream: IO[Any]) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def styled(text: str, stream: IO[Any], **style: Any) -> str:
    return click.style(text, **style) if has_colour(stream) else text


def note(text: str, **style: Any) -> None:
    """Tell the user something that is not a result."""
    harmless = printable(text)
    click.echo(styled(harmless, sys.stderr, **style) if style else harmless, err=True)


def text_output() -> IO[bytes]:
    """Standard output for UTF-8 data: exact in a pipe or a file, but printable on a terminal."""
    return cast("IO[bytes]", _TerminalOutput()) if sys.stdout.isatty() else sys.stdout.buffer


class _TerminalOutput(io.BufferedIOBase):
    def write(self, data: Any) -> int:
        sys.stdout.buffer.write(printable(str(data, "utf-8", "replace")).encode())
        sys.stdout.buffer.flush()
        return len(data)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
