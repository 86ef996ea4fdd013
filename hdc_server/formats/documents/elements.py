"""Gathers a document's nodes or edges, one at a time, into a raw table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from hdc_server.core.types import PropertyType
from hdc_server.formats.headers import LABELS, Header
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import Cells, RawTable

NODE_KEYS = (Header("id", "_id"),)
EDGE_KEYS = (Header("source", "_from"), Header("target", "_to"))


class Elements:
    """Rows of text. An attribute may have any name, even that of one of the `keys`."""

    def __init__(self, keys: Sequence[Header]) -> None:
        self._keys: dict[Header, list[str | None]] = {key: [] for key in keys}
        self._attributes: dict[str, list[str | None]] = {}
        self._lines: list[int] = []
        #: The types that the document states. The others are inferred.
        self.types: dict[str, PropertyType | None] = {}

    def add(self, line: int, keys: Sequence[str | None], attributes: Mapping[str, str]) -> None:
        for values, key in zip(self._keys.values(), keys, strict=True):
            values.append(key or None)
        for name, value in attributes.items():
            values = self._attributes.setdefault(name, [])
            values.extend([None] * (len(self._lines) - len(values)))
            values.append(value.strip() or None)
        self._lines.append(line)

    def fill(self, name: str, default: str) -> None:
        """Give an attribute to the elements that lack it, if any element has it."""
        if name in self._attributes:
            self._attributes[name] = [value or default for value in self._column(name)]

    def raw_table(self, source: InputFile, format_name: str) -> RawTable:
        types = {n: PropertyType("string") for n in self._attributes if n.lower() in LABELS}
        stated = [Header(n, type=self.types.get(n) or types.get(n)) for n in self._attributes]
        headers = (*self._keys, *stated)
        columns = (*self._keys.values(), *map(self._column, self._attributes))
        lines = self._lines
        return RawTable(
            source=source,
            format=format_name,
            table=pa.table([pa.array(c, pa.string()) for c in columns], [h.name for h in headers]),
            cells=Cells.WRITTEN,
            place=lambda row: f"line {lines[row]}",
            headers=headers,
        )

    def _column(self, name: str) -> list[str | None]:
        values = self._attributes[name]
        return values + [None] * (len(self._lines) - len(values))


class Document:
    """The nodes and the edges of one file, and whether its edges are undirected by default."""

    def __init__(self, source: InputFile, format_name: str) -> None:
        self.source = source
        self.nodes = Elements(NODE_KEYS)
        self.edges = Elements(EDGE_KEYS)
        self.undirected = False
        self._format = format_name

    def error(self, line: int, problem: str) -> Exception:
        return self.source.error(f"this seems to be {self._format}, but {problem}", f"line {line}")

    def raw_table(self) -> RawTable:
        nodes, edges = (e.raw_table(self.source, self._format) for e in (self.nodes, self.edges))
        return replace(edges, nodes=nodes, undirected=self.undirected)
