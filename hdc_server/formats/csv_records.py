"""A slow, lenient CSV parser that knows the byte offset of each record.

Arrow parses the bulk. This reads the top of a file, mends what Arrow would refuse or misread, and
finds the line of a row for a message.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from hdc_server.formats.input_file import InputFile

COMMENT_STARTS = ("#", "%", "```")
LINE = re.compile(rb"([^\r\n]*)(?:\r\n?|\n|\Z)")
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*([eE][+-]?\d+)?")


class CsvRecord(NamedTuple):
    """The cells, without their quotes, of the bytes from `start` to `end`."""

    cells: list[str]
    start: int
    end: int

    @property
    def is_blank(self) -> bool:
        return not "".join(self.cells).strip()

    @property
    def is_comment(self) -> bool:
        return self.cells[0].lstrip().startswith(COMMENT_STARTS)


def is_number_cell(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def records(source: InputFile, delimiter: str, start: int) -> Iterator[CsvRecord]:
    data, cell = source.data, _cell_pattern(delimiter)
    while start < len(data) and (line := LINE.match(data, start)):
        if b'"' in line[1]:
            record = _quoted_record(source, cell, start)
        else:
            record = CsvRecord(line[1].decode().split(delimiter), start, line.end())
        yield record
        start = record.end


def _cell_pattern(delimiter: str) -> re.Pattern[bytes]:
    separator = re.escape(delimiter)
    padding = "[" + " \t".replace(delimiter, "") + "]*+"
    quoted = f'{padding}"((?:[^"]++|"")*+)"{padding}'
    bare = f'(?!{padding}")([^{separator}\r\n]*+)'
    return re.compile(rf"(?:{quoted}|{bare})(?:({separator})|\r\n?|\n|\Z)".encode())


def _quoted_record(source: InputFile, cell: re.Pattern[bytes], start: int) -> CsvRecord:
    cells: list[str] = []
    position = start
    while found := cell.match(source.data, position):
        quoted, bare, more = found.groups()
        cells.append((bare if quoted is None else quoted.replace(b'""', b'"')).decode())
        position = found.end()
        if not more:
            return CsvRecord(cells, start, position)
    problem = 'a quote is never closed, or text follows it; write a quote inside quotes as ""'
    raise source.error(problem, f"line {source.line_at(position)}", f"column {len(cells) + 1}")
