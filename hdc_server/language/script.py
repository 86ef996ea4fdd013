"""Cut a script into statements, without parsing it.

Statements end at `;`. The v5.0 manual has no `;` and puts one statement on each line, so a
line also starts a new statement when it cannot, or plainly does not, continue the one before.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from hdc_server.core.cancellable import Check, checked, never
from hdc_server.language.tokens import COMMENT, QUOTED, STRING

#: Plain text is matched too, because one long search for the rest would hold the GIL throughout.
_PIECE = re.compile(
    rf"""(?P<comment> {COMMENT} | (?:^[ \t]*+--|--(?![\d>(\[]))[^\n]*+ | \ufeff )
       | (?P<text> {STRING} | {QUOTED} ) | (?P<unclosed> (?:["'`]|/\*).* )
       | (?P<plain> [^-/@"'`\n\ufeff]++ )""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_STRUCTURE = re.compile(r"[(\[{;\n}\])]")

_COMMAND = re.compile(
    r"""(?: (?:create|drop|alter|show|truncate|stop|clear|kill|top|lte|ufe|compact|grant|revoke)\b
          | hdc\. | exec\b | force\s+drop\b | desc(?:ribe)?\s+(?:graph|node|edge|algo|projection)\b
          | delete\s+(?:job|task)\s+[\d*'"] | call\s+(?:hdc|job)\. )
        (?!\s*(?:[,.=<>]\s|as\b))""",
    re.VERBOSE,
)
_WRITEBACK = re.compile(r"(?:algo\s*\(|call\s+algo\.).*\.\s*write\s*\(", re.DOTALL)
_QUERY = re.compile(
    r"(?:find|ab|algo|update|delete|n|khop)\s*\(|(?:insert|upsert|match|optional|call|let|for"
    r"|with|uncollect|return)\b"
)
#: Words that open a query, but also go on with a CREATE CONSTRAINT, PROJECTION or TRIGGER.
_CREATE_PARTS = ("for (", "with node", "call '")
#: Outside braces, `return` ends a query, and the other words start a further part of it.
_BRACE_OR_TURN = re.compile(
    r"[{}]|(?<![.\w@$])(?<!as )(?:return|next|union|except|intersect|otherwise)\b(?![.,:)\]])"
)
_WRITE = re.compile(r"(?<![.\w@$])(?:insert|upsert|update|delete|set|remove)\b")
_UNFINISHED = re.compile(
    r"(?:[,.=+|&{]|\b(?:as|by|and|or|on|to|return|distinct|yield|next|union|all|force))$"
)
_DECLARED = re.compile(r"\bas\s+(\w+)|[(\[]\s*(\w+)\s*(?:[:{]|where\b)")
_BARE_IN_PATTERN = re.compile(r"[(\[]\s*(\w++)\s*[)\]]|\b(\w++)\s*=\s*\(")
_MENTIONED = re.compile(r"(?<![.:@\w])(\w++)(?![:(])|:(\w++)\.")
_LINES_AHEAD = 20


@dataclass(frozen=True)
class ScriptStatement:
    """`line` and `column`, from 1, are where `text` starts in the script."""

    text: str
    line: int
    column: int


def split_script(text: str, check: Check = never) -> list[ScriptStatement]:
    outline = _outline(text, check)
    statements = []
    line, newline, counted = 1, -1, 0
    for lines, terminated in _groups(outline, check):
        for start, end in _statement_spans(outline, lines, terminated, check):
            line += text.count("\n", counted, start)
            newline, counted = max(newline, text.rfind("\n", counted, start)), start
            statements.append(ScriptStatement(text[start:end], line, start - newline))
    return statements


def is_complete(text: str) -> bool:
    """Whether `text` ends in a `;` that is outside quotes, comments and brackets."""
    outline = _outline(text).rstrip()
    return outline.endswith(";") and not list(_groups(outline))[-1][0]


def _outline(text: str, check: Check = never) -> str:
    """`text` at the same offsets, with comments blanked and whatever is quoted made plain."""

    def cover(piece: re.Match[str]) -> str:
        check()
        if piece.lastgroup == "plain":
            return piece[0]
        return (" " if piece.lastgroup == "comment" else "'") * len(piece[0])

    return _PIECE.sub(cover, text)


def _groups(outline: str, check: Check = never) -> Iterator[tuple[list[tuple[int, int]], bool]]:
    """The spans of the lines up to each `;`, and whether there was one. Brackets join lines."""
    lines: list[tuple[int, int]] = []
    start = depth = 0
    for mark in checked(_STRUCTURE.finditer(outline), check):
        sign = mark[0]
        if sign in "([{":
            depth += 1
        elif sign in ")]}":
            depth = max(depth - 1, 0)
        elif depth == 0:
            lines += _trimmed(outline, start, mark.start())
            start = mark.end()
            if sign == ";":
                yield lines, True
                lines = []
    yield lines + _trimmed(outline, start, len(outline)), False


def _trimmed(outline: str, start: int, end: int) -> list[tuple[int, int]]:
    line = outline[start:end]
    kept = line.strip()
    start += len(line) - len(line.lstrip())
    return [(start, start + len(kept))] if kept else []


def _statement_spans(
    outline: str, lines: list[tuple[int, int]], terminated: bool, check: Check
) -> Iterator[tuple[int, int]]:
    if len(lines) < 2:
        yield from lines
        return
    texts = [outline[start:end].lower() for start, end in checked(lines, check)]
    first = 0
    statement = _Statement(texts[0])
    for number, (previous, line) in enumerate(checked(pairwise(texts), check), 1):
        ahead = texts[number : number + _LINES_AHEAD]
        if not _UNFINISHED.search(previous[-12:]) and statement.ends_before(ahead, terminated):
            yield lines[first][0], lines[number - 1][1]
            first, statement = number, _Statement(line)
        else:
            statement.add(line)
    yield lines[first][0], lines[-1][1]


class _Statement:
    """What the lines of one statement have shown so far."""

    def __init__(self, line: str) -> None:
        self._opening = line
        self._is_closed = bool(_COMMAND.match(line))
        self._has_written = False
        self._line_count = 0
        self._aliases: set[str] = set()
        self.add(line)

    def add(self, line: str) -> None:
        self._line_count += 1
        depth = 0
        for mark in _BRACE_OR_TURN.findall(line):
            depth += (mark == "{") - (mark == "}")
            if depth == 0 and mark != "}":
                self._is_closed = mark == "return"
        self._is_closed |= bool(_WRITEBACK.match(line)) or line.startswith(".write")
        self._has_written |= bool(_WRITE.search(line)) and not line.startswith("call")
        self._aliases |= _names(_DECLARED, line)
        if line.startswith(("match", "optional")):
            self._aliases |= _names(_BARE_IN_PATTERN, line)

    def ends_before(self, lines: list[str], terminated: bool) -> bool:
        """Two queries that could be one are parted only in a script that has no `;` for them."""
        line = lines[0]
        if _COMMAND.match(line):
            alters = self._opening.startswith("alter ") and "drop" not in self._opening
            return not (alters and re.match(r"drop\s+(?:node|edge|property)\b", line))
        if not _QUERY.match(line):
            return False
        if self._is_closed:
            return not (self._opening.startswith("create ") and line.startswith(_CREATE_PARTS))
        if terminated or line.startswith(("return", "with")):
            return False
        if self._opening.startswith("call") and line.startswith("call"):
            return True
        if not self._has_written:
            return False
        if self._line_count == 1 and line.startswith("match") and _ends_query(line):
            return True
        return not self._aliases & _borrowed(lines)


def _ends_query(line: str) -> bool:
    return bool(_WRITE.search(line)) or "return" in _BRACE_OR_TURN.findall(line)


def _borrowed(lines: list[str]) -> set[str]:
    """The words that the query which opens `lines` uses, and does not declare."""
    own = lines[:1]
    for line in lines[1:]:
        opens = _QUERY.match(line) and not line.startswith("return")
        if _COMMAND.match(line) or (opens and _ends_query(own[-1])):
            break
        own.append(line)
    query = " ".join(own)
    return _names(_MENTIONED, query) - _names(_DECLARED, query)


def _names(pattern: re.Pattern[str], line: str) -> set[str]:
    return {name for found in pattern.findall(line) for name in found if name[:1].isidentifier()}
