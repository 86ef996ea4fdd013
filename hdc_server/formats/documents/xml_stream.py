"""XML as a stream of small trees that know their lines. No entity is expanded or fetched."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from hdc_server.core.limits import MIB
from hdc_server.formats.documents.elements import Document

_DECLARATION = re.compile(rb"\s*<\?xml\s[^>]*>")
_ROOT = re.compile(rb"(?s)(?:\s|<\?.*?\?>|<!--.*?-->|<![^>\[]*(?:\[.*?\]\s*)?>)*+<(?:\w+:)?(\w+)")


@dataclass(eq=False)
class XmlElement:
    """An element, whose tag has no namespace prefix."""

    tag: str
    attributes: dict[str, str]
    line: int
    parent: XmlElement | None
    children: list[XmlElement] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def find(self, *tags: str) -> list[XmlElement]:
        """The descendants with these tags, the nearest first."""
        below = list(self.children)
        for element in below:
            below.extend(element.children)
        return [element for element in below if element.tag in tags]


def root_tag(data: bytes) -> str | None:
    root = _ROOT.match(data)
    return root[1].decode().lower() if root else None


def stream(document: Document, tags: Collection[str]) -> Iterator[XmlElement]:
    """Each element with one of these tags, once it ends. It is not kept among its parent's."""
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    open_elements = [XmlElement("", {}, 1, None)]
    ended: list[XmlElement] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        open_elements.append(
            XmlElement(tag, attributes, parser.CurrentLineNumber, open_elements[-1])
        )

    def end(_name: str) -> None:
        element = open_elements.pop()
        (ended if element.tag in tags else open_elements[-1].children).append(element)

    def refuse_entity(name: str, *_: object) -> None:
        problem = f"it has the entity {name!r}, and entities are not expanded; write out its text"
        raise document.error(parser.CurrentLineNumber, problem)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: open_elements[-1].pieces.append(text)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        for block in _blocks(document.source.data):
            parser.Parse(block, not block)
            yield from ended
            ended.clear()
    except expat.ExpatError as error:
        problem = f"its XML is broken: {expat.ErrorString(error.code)}"
        raise document.error(error.lineno, problem) from None


def _blocks(data: bytes) -> Iterator[bytes]:
    """The last is empty. The text is UTF-8 by now, so only the declaration's lines are kept."""
    declaration = _DECLARATION.match(data)
    if declaration:
        yield re.sub(rb"[^\r\n]", b" ", declaration[0])
    for start in range(declaration.end() if declaration else 0, len(data), MIB):
        yield data[start : start + MIB]
    yield b""
