"""Converts a raw table's columns to ids and typed properties, inferring types not stated."""

from __future__ import annotations

import base64
import json
from collections.abc import Callable
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.arrow_types import is_number, value_type
from hdc_server.core.errors import HdcError
from hdc_server.core.types import NUMBERS, STRINGS, TEMPORAL, PropertyType, type_of_field
from hdc_server.formats.dates import infer_dates, read_dates
from hdc_server.formats.numbers import (
    NumberReader,
    count_numbers,
    is_numeric,
    loses_digits,
    without_missing,
)
from hdc_server.formats.raw_table import Cells, RawColumn, RawTable, all_match
from hdc_server.formats.read_options import ReadOptions
from hdc_server.formats.strings import as_name, as_text, holds_any, is_ascii, longest
from hdc_server.formats.writers import FORMULA_STARTS

#: In an export, text that matches has one more `'` before it than it really has.
GUARDED = f"^'('*[{FORMULA_STARTS.replace('-', '')}-])"
# The store would refuse a longer id too, but could not name its line.
_ID_BYTES = 128
_DECIMAL_DIGITS = 38


def read_text(
    column: RawColumn, spell: Callable[[pa.Array], pa.Array] = as_name
) -> pa.ChunkedArray:
    """Values of any type as text. In written text, accents and spaces get one spelling."""
    values = column.values
    if not pa.types.is_string(values.type):
        try:
            return pa.chunked_array(map(spell, values.chunks), pa.string())
        except (ValueError, OverflowError, pa.ArrowException):
            problem = f"its values, of the type {values.type}, cannot be read; convert or drop it"
            raise column.raw.source.error(problem, column.title) from None
    if column.raw.cells is Cells.EXPORTED:
        return pc.replace_substring_regex(values, GUARDED, r"\1")
    if column.raw.cells is Cells.TYPED or all(map(is_ascii, values.chunks)):
        return values
    return pc.replace_substring(pc.utf8_normalize(values, "NFC"), "\N{NO-BREAK SPACE}", " ")


def read_ids(column: RawColumn, what: str) -> pa.ChunkedArray:
    kind = column.values.type
    ids = column.values if pa.types.is_integer(kind) else read_text(column)
    column.refuse(column.values.is_null(nan_is_null=True), f"{what} is missing")
    if pa.types.is_nested(value_type(kind)):
        raise column.raw.source.error(f"{what} must be text or a number", column.title)
    if pa.types.is_string(ids.type) and column.raw.cells is not Cells.WRITTEN:
        column.refuse(pc.equal(ids, "").fill_null(True), f"{what} is missing")
    if pa.types.is_string(ids.type) and any(longest(chunk) > _ID_BYTES for chunk in ids.chunks):
        too_long = pc.greater(pc.binary_length(ids), _ID_BYTES)
        column.refuse(too_long, f"{{}} is longer than an id may be, {_ID_BYTES} bytes")
    return ids


class PropertyReader:
    """Gives the property columns of one raw table their types."""

    def __init__(self, raw: RawTable, options: ReadOptions, columns: list[int]) -> None:
        self._numbers = NumberReader(raw, options.decimal, columns)
        self._date_order = options.date_order

    def read(self, column: RawColumn, stated: PropertyType | None) -> pa.ChunkedArray:
        if stated is not None and stated.name in STRINGS:
            return read_text(column, as_text)
        if column.raw.cells is Cells.TYPED:
            return _storable(column)
        return self._infer(column) if stated is None else self._convert(column, stated)

    def read_weights(self, column: RawColumn, stated: PropertyType | None) -> pa.ChunkedArray:
        """Like `read`, but every value must be a number, or missing."""
        kind = column.values.type
        if stated is not None and stated.name in NUMBERS and column.raw.cells is not Cells.TYPED:
            return self._convert(column, stated)
        if is_number(kind) and not is_wide_decimal(kind):
            return _storable(column)
        if pa.types.is_duration(kind):
            column.note(f"is a duration, read as a number of {kind.unit}")
        return self._numbers.read(replace(column, values=read_text(column)))

    def _infer(self, column: RawColumn) -> pa.ChunkedArray:
        texts = column.values
        filled = len(texts) - texts.null_count
        if not filled:
            return texts
        if is_numeric(texts):
            numbers = self._numbers.read(column)
            if not pa.types.is_floating(numbers.type):
                return numbers
            if not all_match(texts, r"-?\d+") and not loses_digits(texts, numbers):
                return numbers
            column.note("has numbers that no numeric type holds exactly; it is kept as text")
            return read_text(column)
        if all_match(texts, "(?i:true|false)"):
            return texts.cast(pa.bool_())
        if (dates := infer_dates(column, self._date_order)) is not None:
            return dates
        if count_numbers(texts[:100]) and filled / 2 < (numbers := count_numbers(texts)) < filled:
            column.note(f"is text, since only {numbers:,} of its {filled:,} values are numbers")
        return read_text(column)

    def _convert(self, column: RawColumn, stated: PropertyType) -> pa.ChunkedArray:
        problem = f"{{}} does not fit the column's type, {stated}"
        if stated.name in TEMPORAL:
            return column.cast(read_dates(column, self._date_order), stated.arrow, problem)
        if stated.name in NUMBERS:
            plain = self._numbers.plain_text(column)
            if pa.types.is_integer(stated.arrow):
                plain = pc.replace_substring_regex(_without_exponents(plain), r"\.0*$", "")
            return column.cast(plain, stated.arrow, problem)
        if stated.name == "bool":
            return column.cast(without_missing(column.values), stated.arrow, problem)
        values = []
        for row, text in enumerate(read_text(column).to_pylist()):
            try:
                values.append(None if text is None else _one(text, stated))
            except (ValueError, TypeError, OverflowError, RecursionError, pa.ArrowException):
                raise column.error(row, problem) from None
        return pa.chunked_array([pa.array(values, stated.arrow)])


def is_wide_decimal(kind: pa.DataType) -> bool:
    """Whether it has more digits than any property type, as BigQuery's BIGNUMERIC does."""
    return bool(pa.types.is_decimal(kind) and kind.precision > _DECIMAL_DIGITS)


def _without_exponents(plain: pa.ChunkedArray) -> pa.ChunkedArray:
    """R writes 100000 as 1e+05. Only where a double is exact is that spelled out."""
    if not any(holds_any(chunk, b"eE") for chunk in plain.chunks):
        return plain
    numbers = plain.cast(pa.float64())
    spelled = pa.chunked_array(map(as_text, numbers.chunks), pa.string())
    is_short = pc.match_substring_regex(plain, r"^[-+]?\d(\.\d{1,14})?[eE]\+?\d+$")
    return pc.if_else(pc.and_(is_short, pc.less(pc.abs(numbers), 2.0**53)), spelled, plain)


def _one(text: str, stated: PropertyType) -> object:
    """A blob in base64, or a list: in JSON, or split by semicolons as Gremlin and Neo4j do."""
    if stated.item is None:
        return base64.b64decode(text, validate=True)
    if text.startswith("["):
        items = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    else:
        items = [item.strip() for item in text.split(";")]
    if stated.item.name == "blob":
        items = [item and base64.b64decode(item, validate=True) for item in items]
    return pa.array(items).cast(stated.item.arrow).to_pylist()


def _storable(column: RawColumn) -> pa.ChunkedArray:
    """The values as they are, or as text if no property type holds them."""
    field = column.raw.table.field(column.index)
    try:
        stored = type_of_field(field)
    except HdcError:
        column.note(f"has the type {field.type}, and is kept as text")
        return read_text(column)
    return read_text(column) if stored.name in STRINGS else column.values
