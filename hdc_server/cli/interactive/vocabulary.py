"""The words that the shell highlights and completes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document

from hdc_client import Client, HdcError
from hdc_server.cli.interactive.algorithm_words import words_after
from hdc_server.core.printable import printable
from hdc_server.language.parse_tables import keywords

_TIMEOUT_SECONDS = 2.0
_MAX_LOOK_BACK = 4000
_LAST_WORD = re.compile(r"\\?\w*$")
#: What the text before a word says of its kind. Anywhere else, any kind may stand.
_CONTEXTS = (
    (re.compile(r"(?:^\s*\\use\s+|\)\.graph\(\s*[\"'])$"), ("graph",)),
    (re.compile(r"(?:@|[(\[]\s*\w*:)$"), ("schema",)),
    (re.compile(r"(?:@\w+\.|_property\s*:\s*[\"'])$"), ("property",)),
    (re.compile(r"(?:\}\s*on\s+|project(?:ion)?\s*:\s*[\"'])$", re.IGNORECASE), ("HDC graph",)),
)


class Vocabulary(Completer):
    """Completes the shell's commands, keywords, and the names that the server knows."""

    def __init__(self, client: Client, commands: list[str]) -> None:
        self._client = client
        self._fixed = {"command": commands, "keyword": sorted(keywords())}
        self._names: dict[str, list[str]] | None = None

    def forget(self) -> None:
        """Ask the server again when names are next wanted."""
        self._names = None

    def get_completions(self, document: Document, _: CompleteEvent) -> Iterator[Completion]:
        before = document.current_line_before_cursor[-200:]
        typed = _LAST_WORD.findall(before)[0]
        if self._names is None:
            self._names = _names(self._client)
        statement = document.text_before_cursor[-_MAX_LOOK_BACK:].removesuffix(typed)
        known = self._names | self._fixed
        kinds = _kinds_after(before.removesuffix(typed))
        offered = {kind: known.get(kind, []) for kind in kinds} or words_after(statement, known)
        for kind, words in offered.items():
            for word in words:
                if word.lower().startswith(typed.lower()):
                    spelt = word.upper() if kind == "keyword" and typed.isupper() else word
                    yield Completion(spelt, -len(typed), printable(spelt), kind)


def _kinds_after(text: str) -> tuple[str, ...]:
    return next((kinds for pattern, kinds in _CONTEXTS if pattern.search(text)), ())


def _names(client: Client) -> dict[str, list[str]]:
    """As many as can be had: completion is no place to report a failure."""

    def column(statement: str, name: str) -> list[str]:
        reply = client.query(statement, dialect="v5", timeout=_TIMEOUT_SECONDS)
        tables = (result.to_arrow() for result in reply if name in result.columns)
        return sorted({cell for table in tables for cell in table[name].to_pylist()})

    names = {}
    with suppress(HdcError):
        names["graph"] = column("show().graph()", "name")
        names["schema"] = column("show().schema()", "name")
        names["property"] = column("show().property()", "name")
        names["HDC graph"] = column("hdc.graph.show()", "name")
    return names
