"""Makes text safe to show: no terminal escape codes, and nothing that reorders a line."""

from __future__ import annotations

import re

#: A class of Unicode's controls, bidirectional controls and line separators, but for tab and line
#: feed. Python and Arrow both read it. The client, which imports nothing of ours, has a copy.
CONTROLS = "[\\x00-\\x08\\x0b-\\x1f\\x7f-\\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]"
REPLACEMENT = "\N{REPLACEMENT CHARACTER}"

_UNSAFE = re.compile(CONTROLS + r"|[\ud800-\udfff]")


def printable(text: str) -> str:
    """The text, with a replacement character for each control and each lone surrogate."""
    return _UNSAFE.sub(REPLACEMENT, text)
