"""Writes messages to the terminal, in colour where wanted and with controls removed."""

from __future__ import annotations

import os
import re
import sys
from typing import IO, Any

import click

#: All but the tab and the line feed.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def has_colour(stream: IO[Any]) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def styled(text: str, stream: IO[Any], **style: Any) -> str:
    return click.style(text, **style) if has_colour(stream) else text


def note(text: str, **style: Any) -> None:
    """Tell the user something that is not a result."""
    harmless = _CONTROL_CHARACTERS.sub("\N{REPLACEMENT CHARACTER}", text)
    click.echo(styled(harmless, sys.stderr, **style) if style else harmless, err=True)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
