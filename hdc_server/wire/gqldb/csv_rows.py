"""The rows of v6's `load_csv`. Nothing is guessed: a cell is text unless a mapping types it."""

from __future__ import annotations

import base64
import codecs
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC

import pyarrow as pa

from hdc_server.core.cancellable import Check, checked
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief, nearest
from hdc_server.core.types import PropertyType
from hdc_server.formats.csv_records import CsvRecord, records
from hdc_server.formats.input_file import InputFile
from hdc_server.store.conversion import fit, parse_datetime
from hdc_server.wire.gqldb import messages_pb2 as pb

_BATCH_ROWS = 1 << 16
#: https://www.ultipa.com/docs/gql/load-csv
_SPELLINGS = {
    "text": "STRING TEXT CHAR VARCHAR",
    "int64": "INT INTEGER BIGINT SMALLINT INT8 INT16 INT32 INT64 UINT UINT8 UINT16 UINT32 UINT64",
    "double": "FLOAT DOUBLE REAL FLOAT32 FLOAT64",
    "bool": "BOOL BOOLEAN",
    "date": "DATE",
    "local datetime": "DATETIME LOCAL_DATETIME",
    "timestamp": "TIMESTAMP ZONED_DATETIME",
    "blob": "BYTES BLOB BINARY VARBINARY",
}
_TYPES = {word: PropertyType(name) for name, words in _SPELLINGS.items() for word in words.split()}
_SYSTEM_NAMES = ("_id", "_uuid", "_from", "_to", "_from_uuid", "_to_uuid")
_TRUTHS = {"t": "1", "yes": "1", "y": "1", "f": "0", "no": "0", "n": "0"}
_HEX = re.compile(r"(?:0[xX])?((?:[0-9a-fA-F]{2})+)")


@dataclass(frozen=True)
class _Column:
    """The cell at `place` of each record gives the property, or the key, `name`."""

    name: str
    place: int
    type: PropertyType


class CsvRows:
    """An uploaded file as a `table`, whose columns are named as a batch insert's are."""

    def __init__(self, data: bytes, settings: pb.CsvSettings, check: Check) -> None:
        self._file = InputFile("the CSV data", data.removeprefix(codecs.BOM_UTF8))
        self._settings = settings
        self._check = check
        _require_supported(settings)
        try:
            self._file.data.decode()
        except UnicodeDecodeError as error:
            raise self._file.error("the text is not UTF-8", self._line(error.start)) from None
        first = next(self._records(), None)
        if first is None:
            raise self._file.error("there are no rows")
        positional = [f"col{place}" for place in range(len(first.cells))]
        self._names = [c.strip() for c in first.cells] if settings.with_header else positional
        self.table = self._read(self._columns())

    def place(self, row: int) -> str:
        return self._line(next(itertools.islice(self._rows(), row, None)).start)

    def _line(self, offset: int) -> str:
        return f"line {self._file.line_at(offset)}"

    def _records(self) -> Iterator[CsvRecord]:
        every = checked(records(self._file, self._settings.delimiter or ",", 0), self._check)
        return (r for r in itertools.islice(every, self._settings.skip, None) if not r.is_blank)

    def _rows(self) -> Iterator[CsvRecord]:
        return itertools.islice(self._records(), int(self._settings.with_header), None)

    def _columns(self) -> list[_Column]:
        settings = self._settings
        ends = {"_from": settings.from_column or "_from", "_to": settings.to_column or "_to"}
        ends = ends if settings.edge else {}
        wanted = [(key, column, "") for key, column in ends.items()]
        wanted += [(m.property, m.column or m.property, m.type) for m in settings.mapping] or [
            (name, name, "") for name in self._names if name not in ends.values()
        ]
        for name, count in Counter(name for name, *_ in wanted).items():
            if count > 1:
                raise self._file.error(f"two columns give {brief(name)}")
            if name in _SYSTEM_NAMES and name not in (ends or ("_id",)):
                raise self._file.error(f"a column cannot give {brief(name)}; map the others")
        places = self._places(column for _, column, _ in wanted)
        return [_Column(name, places[column], _type(type)) for name, column, type in wanted]

    def _places(self, wanted: Iterable[str]) -> dict[str, int]:
        counts = Counter(self._names)
        for column in wanted:
            if not counts[column]:
                hint = nearest(column, counts) or f", only {brief(self._names)}"
                raise self._file.error(f"there is no column {brief(column)}{hint}")
            if counts[column] > 1:
                raise self._file.error(f"two columns are named {brief(column)}")
        return {name: place for place, name in enumerate(self._names)}

    def _read(self, columns: Sequence[_Column]) -> pa.Table:
        schema = pa.schema({column.name: column.type.arrow for column in columns})
        rows, batches = self._rows(), []
        while some := list(itertools.islice(rows, _BATCH_ROWS)):
            for row in some:
                if len(row.cells) != len(self._names):
                    problem = f"expected {len(self._names)} cells, but found {len(row.cells)}"
                    raise self._file.error(problem, self._line(row.start))
            arrays = [pa.array(self._values(some, c), c.type.arrow) for c in columns]
            batches.append(pa.record_batch(arrays, schema=schema))
        return pa.Table.from_batches(batches, schema)

    def _values(self, rows: Sequence[CsvRecord], column: _Column) -> list[object]:
        if column.type.name == "text":
            return [row.cells[column.place] or None for row in rows]
        values = []
        for row in checked(rows, self._check):
            try:
                values.append(_value(row.cells[column.place].strip(), column.type))
            except ValueError as misfit:
                title = f"column {brief(self._names[column.place])}"
                raise self._file.error(str(misfit), self._line(row.start), title) from None
        return values


def _require_supported(settings: pb.CsvSettings) -> None:
    if settings.quote not in ("", '"'):
        raise UnsupportedError(f"the quote character {brief(settings.quote)}")
    delimiter = settings.delimiter or ","
    if len(delimiter.encode()) != 1 or delimiter in '"\r\n':
        raise InvalidArgumentError(f"a delimiter is one ASCII character, not {brief(delimiter)}")
    if settings.skip < 0:
        raise InvalidArgumentError(f"skip must be 0 or more, not {settings.skip}")


def _type(spelling: str) -> PropertyType:
    found = _TYPES.get(spelling.strip().upper() or "STRING")
    if found is None:
        raise UnsupportedError(f"the type {brief(spelling)} in a CSV mapping")
    return found


def _bytes(cell: str) -> bytes:
    if digits := _HEX.fullmatch(cell):
        return bytes.fromhex(digits[1])
    try:
        return base64.b64decode(cell, validate=True)
    except ValueError:
        raise ValueError(f"{brief(cell)} is neither hexadecimal nor base64") from None


def _value(cell: str, type: PropertyType) -> object:
    if not cell:
        return None
    if type.name == "blob":
        return _bytes(cell)
    if type.name == "timestamp" and parse_datetime(cell).microsecond:
        raise ValueError(f"{brief(cell)} has a fraction of a second, which a timestamp cannot hold")
    return fit(_TRUTHS.get(cell.lower(), cell) if type.name == "bool" else cell, type, UTC)
