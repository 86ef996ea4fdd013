"""Columns of text to numbers, whichever way their decimals and thousands are marked."""

from __future__ import annotations

import math
from decimal import Decimal
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.formats.raw_table import Cells, RawColumn, RawTable, all_match, try_cast
from hdc_server.formats.strings import holds_any

#: What stands for a missing value among numbers or dates. Among text, it is text.
MISSING = r"(?i:na|n/a|#n/a|<na>|null|none|nil|\\N|-|—|–|\?)"

_SPACES = " \u00a0\u202f\u2009'’"
_NOT_FINITE = r"[+-]?(?i:nan|inf|infinity)"
_PLAIN = r"-?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?"
#: One such value makes a column text: leading zeros, or a telephone number.
_CODE = r"^([+\-−]?0\d|\+\d{7,}$)"
_OCTET = r"(?:1?\d?\d|2[0-4]\d|25[0-5])"
#: These may be numbers, so they are text only if all the column's values are of one form:
#: IP addresses, telephone numbers with spaces, and part numbers such as 12E3.
_CODE_FORMS = (rf"{_OCTET}(?:\.{_OCTET}){{3}}", r"\+\d(?: ?\d){6,}", r"\d{2,}E\d+")
_NULL = pa.scalar(None, pa.string())
_OTHER_MARK = {".": ",", ",": "."}


def _number_pattern(decimal: str) -> str:
    # One number has one kind of separator, so the comma of `1 234,567` is its decimal mark.
    groups = "|".join(rf"(?:[{marks}]\d{{3}})+" for marks in (_OTHER_MARK[decimal], _SPACES))
    # Groups of two are Indian: 12,34,567.
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{groups})|[1-9]\d?(?:,\d\d)+,\d{{3}})"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return rf"[+\-−]?{digits}(?:[eE][+-]?\d+)?|{_NOT_FINITE}"


_PATTERNS = {mark: _number_pattern(mark) for mark in _OTHER_MARK}
_ANY_NUMBER = "|".join(_PATTERNS.values())


def without_missing(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.if_else(pc.match_substring_regex(texts, f"^{MISSING}$"), _NULL, texts)


def count_numbers(texts: pa.ChunkedArray) -> int:
    return int(pc.sum(pc.match_substring_regex(texts, f"^(?:{_ANY_NUMBER})$"), min_count=0).as_py())


def is_numeric(texts: pa.ChunkedArray) -> bool:
    """Whether the column is one of numbers: `007` and `+4912345678` are codes."""
    if _are_digits(texts):
        padded = pc.and_(pc.starts_with(texts, "0"), pc.not_equal(texts, "0"))
        return not pc.any(padded).as_py()
    return (
        all_match(texts, f"{_ANY_NUMBER}|{MISSING}")
        and bool(pc.any(pc.match_substring_regex(texts, r"\d")).as_py())
        and not pc.any(pc.match_substring_regex(texts, _CODE)).as_py()
        and not any(all_match(texts, f"{form}|{MISSING}") for form in _CODE_FORMS)
    )


def loses_digits(texts: pa.ChunkedArray, doubles: pa.ChunkedArray) -> bool:
    """Whether some finite number became infinite, or some whole number became another."""
    is_large = pc.greater_equal(pc.abs(doubles), 2.0**53)
    texts, doubles = texts.filter(is_large), doubles.filter(is_large)
    suspect = pc.or_(pc.is_inf(doubles), pc.match_substring_regex(texts, r"^[+\-−]?\d+$"))
    pairs = zip(*(column.filter(suspect).to_pylist() for column in (texts, doubles)), strict=True)
    return not all(_is_spelling_of(text.lstrip("+-−"), abs(double)) for text, double in pairs)


def _is_spelling_of(text: str, double: float) -> bool:
    """A program prints a double either exactly, or in its shortest digits."""
    if math.isinf(double):
        return text.isalpha()
    return Decimal(text) in (Decimal(double), Decimal(repr(double)))


class NumberReader:
    """Reads the numbers of one raw table, whose columns share a decimal mark."""

    def __init__(self, raw: RawTable, decimal: str | None, columns: list[int]) -> None:
        self._raw = raw
        self._decimal = decimal
        self._columns = columns

    def read(self, column: RawColumn) -> pa.ChunkedArray:
        """The narrowest integers, if all are written as such, or else doubles."""
        plain = self.plain_text(column)
        if _are_digits(plain) or all_match(plain, r"-?\d+"):
            for integer in (pa.int16(), pa.int32(), pa.int64(), pa.uint64()):
                if (numbers := try_cast(plain, integer)) is not None:
                    return numbers
        return column.cast(plain, pa.float64(), "{} is not a number")

    def plain_text(self, column: RawColumn) -> pa.ChunkedArray:
        """The numbers with a decimal point and no grouping, and nulls for the missing."""
        texts = column.values
        given = self._given_mark(texts)
        points_are_decimal = given == "." or (given is None and self._raw.delimiter != ";")
        if _are_digits(texts) or (points_are_decimal and all_match(texts, _PLAIN)):
            return texts
        texts = without_missing(texts)
        if missing := texts.null_count - column.values.null_count:
            column.note(f"has {missing:,} marked as missing (such as NA), read as null")
        column.refuse(_mismatches(texts, _ANY_NUMBER), "{} is not a number")
        decimal = given or self._decimal_mark(column, texts)
        problem = f"{{}} is not a number with the decimal mark {decimal!r}; see --decimal"
        column.refuse(_mismatches(texts, _PATTERNS[decimal]), problem)
        texts = pc.replace_substring_regex(texts, rf"^\+|[{_OTHER_MARK[decimal]}{_SPACES}]", "")
        return pc.replace_substring(pc.replace_substring(texts, decimal, "."), "−", "-")

    def _given_mark(self, texts: pa.ChunkedArray) -> str | None:
        """An export has points, unless a spreadsheet has saved it again with commas."""
        if self._raw.cells is Cells.EXPORTED and not any(holds_any(c, b",") for c in texts.chunks):
            return "."
        return self._decimal

    def _decimal_mark(self, column: RawColumn, texts: pa.ChunkedArray) -> str:
        if mark := _evident_mark(texts):
            return mark
        marked = pc.match_substring_regex(texts, "[.,]")
        if not pc.any(marked).as_py():
            return "."
        if len(self._marks_elsewhere) == 1:
            return next(iter(self._marks_elsewhere))
        if self._raw.delimiter == ",":
            if pc.any(pc.match_substring(texts, ",")).as_py():
                column.note("has commas, read as thousands; if they are decimal, pass --decimal ,")
            return "."
        if self._raw.delimiter != ";" and not pc.any(pc.match_substring(texts, ",")).as_py():
            return "."
        problem = "{} could have decimals or thousands; pass --decimal . or --decimal ,"
        raise column.error(pc.index(marked, True).as_py(), problem)

    @cached_property
    def _marks_elsewhere(self) -> set[str]:
        columns = (self._raw.table.column(index) for index in self._columns)
        numeric = (c for c in columns if pa.types.is_string(c.type) and is_numeric(c))
        return {mark for texts in numeric if (mark := _evident_mark(without_missing(texts)))}


def _evident_mark(texts: pa.ChunkedArray) -> str | None:
    """The decimal mark of the first value that can be read in only one way."""
    as_point, as_comma = (_mismatches(texts, _PATTERNS[mark]) for mark in ".,")
    decisive = pc.xor(as_point, as_comma)
    if not pc.any(decisive).as_py():
        return None
    return "," if as_point[pc.index(decisive, True).as_py()].as_py() else "."


def _mismatches(texts: pa.ChunkedArray, pattern: str) -> pa.ChunkedArray:
    return pc.invert(pc.match_substring_regex(texts, f"^(?:{pattern})$"))


def _are_digits(texts: pa.ChunkedArray) -> bool:
    return bool(pc.all(pc.ascii_is_decimal(texts)).as_py())
