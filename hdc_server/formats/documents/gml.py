"""The Graph Modelling Language (Himsolt, 1997). A graph is undirected unless it says otherwise."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from hdc_server.core.errors import brief
from hdc_server.formats.documents.elements import Document
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import RawTable

_START = re.compile(
    rb'(?:\s++|#[^\r\n]*+|(?!graph\b)[A-Za-z]\w*+[ \t]++(?:"[^"]*+"|[\d.]++)){0,2000}+graph\s*\['
)
# After any space and comments: a key and its value or `[`, or else `]`, or the end.
_ENTRY = re.compile(
    r'(?:\s|#[^\r\n]*+)*+(?:(?P<key>[^\W\d][\w.:-]*+)\s*+(?P<value>\[|"[^"]*+"|[^\s\[\]"]++)'
    r"|(?P<close>\])|\Z|(?P<stray>\S+))"
)
_CHARACTER_REFERENCE = re.compile(r"&#?\w{1,10};")
_MAX_DEPTH = 32


@dataclass
class _List:
    """The values between a pair of brackets. Those of an inner list are named `inner.key`."""

    path: tuple[str, ...]
    line: int
    values: dict[str, list[str]] = field(default_factory=dict)

    def attributes(self) -> dict[str, str]:
        return {
            key: each[0] if len(each) == 1 else json.dumps(each, ensure_ascii=False)
            for key, each in self.values.items()
        }


def is_gml(source: InputFile) -> bool:
    return _START.match(source.data) is not None


def read_gml(source: InputFile) -> RawTable:
    document = Document(source, "GML")
    is_read = False
    for found in _lists(document):
        given = found.attributes()
        if is_read:
            source.note(f"holds more graphs, from line {found.line} on; only the first is read")
            break
        if found.path == ("graph", "node"):
            document.nodes.add(found.line, [given.pop("id", None)], given)
        elif found.path == ("graph", "edge"):
            ends = [given.pop("source", None), given.pop("target", None)]
            document.edges.add(found.line, ends, given)
        else:
            document.undirected, is_read = (
                given.get("directed", "0").lower() in ("0", "false"),
                True,
            )
    return document.raw_table()


def _lists(document: Document) -> Iterator[_List]:
    """Each node, edge and graph, as it ends."""
    text = re.sub(r"\r\n?", "\n", document.source.data.decode())
    stack, line, counted = [_List((), 1)], 1, 0
    for entry in _ENTRY.finditer(text):
        line += text.count("\n", counted, entry.end())
        counted, key, value = entry.end(), entry["key"], entry["value"]
        if value == "[" and len(stack) > _MAX_DEPTH:
            raise document.error(line, "its lists are nested too deeply")
        if value == "[":
            stack.append(_List((*stack[-1].path, key), line))
        elif value:
            stack[-1].values.setdefault(key, []).append(_unquoted(value))
        elif entry["close"] and len(stack) > 1:
            closed = stack.pop()
            if closed.path in (("graph",), ("graph", "node"), ("graph", "edge")):
                yield closed
                continue
            for name, values in closed.values.items():
                stack[-1].values.setdefault(f"{closed.path[-1]}.{name}", []).extend(values)
        elif stray := entry["stray"] or entry["close"]:
            raise document.error(line, f"{brief(stray)} stands where a key and its value should")
    if len(stack) > 1:
        raise document.error(stack[-1].line, "this [ is never closed")


def _unquoted(value: str) -> str:
    return _CHARACTER_REFERENCE.sub(lambda found: html.unescape(found[0]), value.strip('"'))
