"""JSON Lines: one object a line, whose keys are the columns."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import pyarrow as pa
from pyarrow import json as arrow_json

from hdc_server.formats.csv_records import LINE
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import Cells, RawTable
from hdc_server.formats.strings import json_text

_START = re.compile(rb'\s*(?:(?:```|//|#)[^\r\n]*+\s*)*+\{\s*"')
_FLAT_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}


def is_json_lines(source: InputFile) -> bool:
    return _START.match(source.data) is not None


def read_json_lines(source: InputFile) -> RawTable:
    def place(row: int) -> str:
        return f"line {next(islice(_lines(source), row, None))[0]}"

    table = _read_uniform(source)
    table = table_of(_objects(source)) if table is None else table
    return RawTable(source=source, format="JSON Lines", table=table, cells=Cells.TYPED, place=place)


def _lines(source: InputFile) -> Iterator[tuple[int, bytes]]:
    for number, line in enumerate(LINE.finditer(source.data), 1):
        if line[1].strip() and not line[1].startswith((b"```", b"//", b"#")):
            yield number, line[1]


def _objects(source: InputFile) -> Iterator[dict[str, Any]]:
    for number, line in _lines(source):
        value = parse_json(source, line, number, "JSON Lines has one whole object on each line")
        if not isinstance(value, dict):
            raise source.error("expected a JSON object", f"line {number}")
        yield value


def parse_json(source: InputFile, text: bytes, line: int, remark: str) -> Any:
    """The value in `text`, which begins on that line. `remark` follows a syntax error."""
    try:
        value = json.loads(text.decode(), object_pairs_hook=_distinct_keys)
        if b"\\ud" in text.lower():
            json.dumps(value, ensure_ascii=False).encode()  # Refuses half a surrogate pair.
    except json.JSONDecodeError as error:
        place = f"line {line + error.lineno - 1}", f"character {error.colno}"
        raise source.error(f"{error.msg}; {remark}", *place) from None
    except (ValueError, RecursionError) as error:
        raise source.error(str(error), f"line {line}") from None
    return value


def _distinct_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise ValueError("an object has the same key twice")
    return found


def _read_uniform(source: InputFile) -> pa.Table | None:
    """Arrow's quick reading, if every object has the keys and the types of the first."""
    first = next(_objects(source))
    if not all(type(value) in _FLAT_TYPES for value in first.values()):
        return None
    schema = pa.schema((key, _FLAT_TYPES[type(value)]) for key, value in first.items())
    options = arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="error")
    try:
        table = arrow_json.read_json(pa.BufferReader(source.data), parse_options=options)
        table.validate(full=True)
    except pa.ArrowException:
        return None
    return table if table.num_rows == sum(1 for _ in _lines(source)) else None


def table_of(objects: Iterable[dict[str, Any]]) -> pa.Table:
    """A column for each key that any of the objects has."""
    columns: dict[str, list[Any]] = {}
    for row, found in enumerate(objects):
        for key in found:
            if key not in columns:
                columns[key] = [None] * row
        for key, values in columns.items():
            values.append(found.get(key))
    return pa.table({key: _array(values) for key, values in columns.items()})


def _array(values: list[Any]) -> pa.Array:
    """Values of one type keep it; a mixture becomes text."""
    if _have_one_type(values):
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError):
            pass
    return pa.array([v if isinstance(v, str) else json_text(v) for v in values], pa.string())


def _have_one_type(values: list[Any]) -> bool:
    """Within lists too, where Arrow would make `true` a number and add keys to records."""
    while (kinds := {type(value) for value in values} - {type(None)}) == {list}:
        values = [item for items in values if items for item in items]
    return dict not in kinds and (len(kinds) <= 1 or kinds == {int, float})
