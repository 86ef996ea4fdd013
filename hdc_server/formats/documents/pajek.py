"""Pajek networks. Arcs are directed and edges are not, and each weighs 1 unless it says more."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from hdc_server.core.errors import brief
from hdc_server.formats.csv_records import LINE, is_number_cell
from hdc_server.formats.documents.elements import Document
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import RawTable

_START = re.compile(rb"(?i)(?:\s|[%#][^\r\n]*+)*+\*[ \t]*(?:vertices|network)\b")
_VERTICES = re.compile(rb"(?i)[\r\n]\*vertices[ \t]+\d")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_MAX_TITLE_BYTES = 2000


@dataclass
class _Section:
    """A line that starts with `*`, and the words of each line under it."""

    name: str
    arguments: list[str]
    line: int
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def is_pajek(source: InputFile) -> bool:
    return bool(_START.match(source.data) or _VERTICES.search(source.data, 0, _MAX_TITLE_BYTES))


def read_pajek(source: InputFile) -> RawTable:
    document = Document(source, "Pajek")
    vertices, *rest = [s for s in _sections(source) if s.name != "network"] or [_Section("", [], 1)]
    sizes = [int(word) for word in vertices.arguments[:2] if re.fullmatch(r"[0-9]{1,18}", word)]
    if vertices.name != "vertices" or not sizes:
        raise document.error(vertices.line, "it does not begin with '*Vertices' and their number")
    links = _link_sections(document, rest)
    listed = _add_vertices(document, vertices)
    two_way = ("edges", "edgeslist", "matrix") if len(sizes) > 1 else ("edges", "edgeslist")
    has_arcs = any(section.rows and section.name not in two_way for section in links)
    has_edges = any(section.rows and section.name in two_way for section in links)
    document.undirected = has_edges and not has_arcs
    for section in links:
        shared = {"relation": section.arguments[1]} if len(section.arguments) > 1 else {}
        if has_arcs and has_edges:
            shared["type"] = "undirected" if section.name in two_way else "directed"
        for line, ends, weight in _links(document, section, sizes):
            ids = [listed.get(end) or _vertex(document, line, end, sizes[0]) for end in ends]
            document.edges.add(line, ids, shared | ({"weight": weight} if weight else {}))
    document.edges.fill("weight", "1")
    # Vertices need no line of their own; but some programs number them from 0, and list them all.
    return replace(
        document.raw_table(), node_count=sizes[0], first_node=int(listed.get("0") != "0")
    )


def _sections(source: InputFile) -> list[_Section]:
    sections: list[_Section] = []
    for number, line in enumerate(LINE.finditer(source.data), 1):
        text = line[1].decode().strip()
        words = [quoted or bare for quoted, bare in _WORD.findall(text.removeprefix("*"))]
        if text.startswith("*") and words:
            sections.append(_Section(words[0].lower(), words[1:], number))
        elif words and sections and not text.startswith(("%", "#")):
            sections[-1].rows.append((number, words))
    return sections


def _link_sections(document: Document, sections: list[_Section]) -> list[_Section]:
    """A project file goes on with partitions, vectors and other networks."""
    for index, section in enumerate(sections):
        if section.name in _LINKS:
            continue
        if (
            any(later.name in _LINKS for later in sections[index:][:2])
            and section.name != "vertices"
        ):
            raise document.error(section.line, f"{brief('*' + section.name)} is no known section")
        document.source.note(f"only its first network is read, up to line {section.line}")
        return sections[:index]
    return sections


def _add_vertices(document: Document, vertices: _Section) -> dict[str, str]:
    """Returns the id for each number and each label, since some programs link by label."""
    ids: dict[str, str] = {}
    for line, (number, *rest) in vertices.rows:
        if not number.isascii() or not number.isdecimal():
            raise document.error(line, f"{brief(number)} is not the number of a vertex")
        attributes = dict(zip(["label"], rest, strict=False))
        if len(rest) > 2 and all(map(is_number_cell, rest[1:3])):
            attributes |= {"x": rest[1], "y": rest[2]}
        ids[number] = number.lstrip("0") or "0"
        if rest and not rest[0].isdecimal():
            ids.setdefault(rest[0], ids[number])
        document.nodes.add(line, [ids[number]], attributes)
    return ids


def _vertex(document: Document, line: int, word: str, count: int) -> str:
    """In a list, a minus sign before a vertex is only a style of line."""
    if not re.fullmatch(r"-?[0-9]{1,18}", word) or not 1 <= abs(int(word)) <= count:
        raise document.error(line, f"{brief(word)} is not a vertex from 1 to {count}")
    return str(abs(int(word)))


def _links(
    document: Document, section: _Section, sizes: list[int]
) -> Iterator[tuple[int, list[str], str | None]]:
    """The line, the ends and the weight of each link."""
    if section.name == "matrix":
        yield from _matrix_links(document, section, sizes)
        return
    for line, words in section.rows:
        words = words[1:] if re.fullmatch(r"\d+:", words[0]) else words  # A relation's number.
        if section.name.endswith("list"):
            yield from ((line, [words[0], head], None) for head in words[1:])
        elif len(words) < 2:
            raise document.error(line, "this link has only one end")
        else:  # A word after the ends is an attribute's name only if a value follows it.
            has_weight = len(words) == 3 or (len(words) > 3 and is_number_cell(words[2]))
            yield line, words[:2], words[2] if has_weight else None


def _matrix_links(
    document: Document, section: _Section, sizes: list[int]
) -> Iterator[tuple[int, list[str], str]]:
    """In a two-mode network, the rows are the first vertices and the columns the others."""
    height, first_head = sizes[-1], sizes[1] if len(sizes) > 1 else 0
    width = sizes[0] - first_head
    cells = [(line, word) for line, words in section.rows for word in words]
    if len(cells) != height * width:
        problem = f"its matrix has {len(cells):,} values, and not {height} rows of {width}"
        raise document.error(section.line, problem)
    for index, (line, word) in enumerate(cells):
        if not re.fullmatch(r"0*\.?0*", word):
            yield line, [str(index // width + 1), str(first_head + index % width + 1)], word
