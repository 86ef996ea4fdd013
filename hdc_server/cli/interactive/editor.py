"""The prompt: editing over several lines, history and highlighting."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.application import get_app
from prompt_toolkit.completion import Completer
from prompt_toolkit.document import Document
from prompt_toolkit.filters import Condition, has_focus
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.formatted_text.utils import split_lines
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import Lexer
from prompt_toolkit.output import ColorDepth

from hdc_server.cli.terminal import has_colour
from hdc_server.language.parse_tables import keywords
from hdc_server.language.script import is_complete
from hdc_server.language.tokens import COMMENT, QUOTED, STRING

_PIECE = re.compile(
    rf"(?P<comment> {COMMENT} ) | (?P<text> {STRING} | {QUOTED} ) | (?P<schema> @\w+ )"
    r"| (?P<number> \d[\d.]* ) | (?P<word> \w+ ) | \s+ | .",
    re.VERBOSE | re.DOTALL,
)
_STYLES = {
    "comment": "ansibrightblack",
    "text": "ansigreen",
    "schema": "ansimagenta",
    "number": "ansicyan",
    "keyword": "ansiblue bold",
}


def is_command(text: str) -> bool:
    """Whether the text is for the shell itself."""
    return text.lstrip().startswith("\\") or text.strip(" ;").lower() in ("exit", "quit", "help")


def editor(completer: Completer) -> PromptSession[str]:
    colour = has_colour(sys.stdout)
    return PromptSession(
        multiline=True,
        prompt_continuation=lambda width, _line, _wrapped: "... ".rjust(width),
        key_bindings=_keys(),
        history=_history(),
        lexer=_Highlighter() if colour else None,
        color_depth=None if colour else ColorDepth.MONOCHROME,
        completer=completer,
        complete_in_thread=True,
        complete_while_typing=False,
    )


def _keys() -> KeyBindings:
    """Enter runs what is finished, and otherwise starts a line. Alt-Enter runs anything."""
    keys = KeyBindings()

    @Condition
    def is_finished() -> bool:
        text = get_app().current_buffer.text
        return not text.strip() or is_command(text) or is_complete(text) or _insists(text)

    @Condition
    def is_choosing() -> bool:
        state = get_app().current_buffer.complete_state
        return state is not None and state.current_completion is not None

    @keys.add("enter", filter=has_focus("DEFAULT_BUFFER") & is_finished & ~is_choosing)
    def run(event: KeyPressEvent) -> None:
        event.current_buffer.validate_and_handle()

    @keys.add("enter", filter=is_choosing)
    def choose(event: KeyPressEvent) -> None:
        event.current_buffer.complete_state = None

    return keys


def _insists(text: str) -> bool:
    """A second Enter after a semicolon: some bracket is open, and the server will say which."""
    return text.rstrip(" ").endswith("\n") and text.rstrip().endswith(";")


def _history() -> History:
    """Kept where only the user can read it; or, with nowhere to write, for this session alone."""
    try:
        state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
        path = state / "hdc" / "history"
        path.parent.mkdir(parents=True, exist_ok=True)
        os.close(os.open(path, os.O_RDWR | os.O_CREAT, 0o600))
    except (OSError, RuntimeError):
        return InMemoryHistory()
    return FileHistory(path)


class _Highlighter(Lexer):
    def __init__(self) -> None:
        self._keywords = keywords()

    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        pieces = [(self._style(piece), piece[0]) for piece in _PIECE.finditer(document.text)]
        lines = list(split_lines(pieces))
        return lambda number: lines[number] if number < len(lines) else []

    def _style(self, piece: re.Match[str]) -> str:
        kind = "keyword" if piece[0].lower() in self._keywords else piece.lastgroup
        return _STYLES.get(kind or "", "")
