"""A sheet of an Excel workbook, as the CSV that would be saved from it with nothing rounded."""

from __future__ import annotations

import csv
import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from hdc_server.core.enums import Kind
from hdc_server.core.errors import HdcError, brief, nearest
from hdc_server.formats.headers import column_index
from hdc_server.formats.input_file import InputFile, check_size
from hdc_server.formats.read_options import ReadOptions

_USUAL_SHEETS = {Kind.EDGE: ("edge", "link", "relation"), Kind.NODE: ("node", "vert")}
_MAX_ROWS = 2**20
_OPTIONS = {Kind.EDGE: "--sheet", Kind.NODE: "--node-sheet"}


def sheet_as_csv(source: InputFile, kind: Kind, options: ReadOptions) -> InputFile:
    """A formula gives the value that was saved with it. Each row is a line, for messages."""
    import openpyxl  # Slow to import. It parses with defusedxml, which refuses entities.

    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it drops.
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            rows = list(_rows(_choose(source, book.worksheets, kind, options)))
        data = _as_csv(rows, source, options.max_decompressed_bytes)
    except (HdcError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no exception of its own for a damaged file.
        problem = f"this seems to be a workbook, but it cannot be read ({brief(error, 200)})"
        raise source.error(problem) from None
    return replace(source, data=data)


def _choose(source: InputFile, sheets: list[Any], kind: Kind, options: ReadOptions) -> Any:
    titles, option = [sheet.title for sheet in sheets], _OPTIONS[kind]
    listing = f"the sheets are {', '.join(map(brief, titles))}"
    if (wanted := options.sheet if kind is Kind.EDGE else options.node_sheet) is not None:
        if (index := column_index(titles, wanted)) is None:
            advice = nearest(wanted, titles) or f"; {listing}"
            raise source.error(f"{option} names {brief(wanted)}, which is no sheet{advice}")
        return sheets[index]
    filled = [sheet for sheet in sheets if any(_rows(sheet))] or sheets
    usual = [s for s in filled if any(word in s.title.lower() for word in _USUAL_SHEETS[kind])]
    chosen = (usual or filled)[0]
    if len(filled) > 1:
        source.note(f"read the sheet {brief(chosen.title)}; {option} names another ({listing})")
    return chosen


def _rows(sheet: Any) -> Iterator[dict[int, str]]:
    """The filled cells of each row, as text, by their column."""
    sheet.reset_dimensions()  # Some programs state them wrongly.
    for number, values in enumerate(sheet.iter_rows(values_only=True)):
        if number == _MAX_ROWS:
            raise ValueError("it has more rows than a sheet can")
        yield {i: _spelled(value) for i, value in enumerate(values) if value not in (None, "")}


def _spelled(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return str(value)


def _as_csv(rows: list[dict[int, str]], source: InputFile, max_bytes: int) -> bytes:
    """Rows of one width, without the empty columns on the left."""
    used = {column for row in rows for column in row}
    columns = range(min(used, default=0), max(used, default=0) + 1)
    check_size(len(rows) * len(columns), max_bytes, source.name)
    text = io.StringIO()
    writer = csv.writer(text)
    for row in rows:
        writer.writerow([row.get(column, "") for column in columns])
        check_size(text.tell(), max_bytes, source.name)
    return text.getvalue().encode()
