"""Columns of text to datetimes, in the spellings that people and spreadsheets use.

The expressions are our own because the libraries are less strict: Arrow's `strptime` turns 30
February into 1 March, and dateutil takes `10` and `1.2.10` for dates.
"""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.formats.numbers import MISSING, without_missing
from hdc_server.formats.raw_table import RawColumn, all_match, try_cast

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = tuple(name[:3] for name in _MONTH_NAMES.split())
_MONTH_NAME = rf"(?P<month>(?i:{'|'.join((*_MONTH_NAMES.split(), *_MONTHS, 'sept'))}))\.?"
_DAY, _MONTH, _YEAR = r"(?P<day>\d\d?)", r"(?P<month>\d\d?)", r"(?P<year>\d{4})"
_SHORT_YEAR = r"(?P<year>\d{4}|\d\d)"
_TIME = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<half>(?i:[ap]m))? ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?"
)
# Both are written day first here. With points that is the custom; otherwise either may come first.
_WITH_POINTS = rf"{_DAY}\. ?{_MONTH}\. ?{_YEAR}"
_EITHER_ORDER = rf"{_DAY}[/-]{_MONTH}[/-]{_SHORT_YEAR}"
_SPELLINGS = (
    rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",
    _WITH_POINTS,
    rf"{_DAY}\.?[ -]{_MONTH_NAME}[ -]{_SHORT_YEAR}",
    rf"{_MONTH_NAME} {_DAY},? {_YEAR}",
    _EITHER_ORDER,
)
# Three pairs of digits with dashes are more often a code than a date.
_CODE = r"\d\d?-\d\d?-\d\d"
_ANY_DATE = "|".join(f"(?:{spelling}){_TIME}" for spelling in _SPELLINGS)
_INSTANT = pa.timestamp("us", "UTC")
_DATETIME = pa.timestamp("us")


def infer_dates(column: RawColumn, order: str | None) -> pa.ChunkedArray | None:
    """The column as datetimes, if every value is a date that exists."""
    if not all_match(column.values, f"{_ANY_DATE}|{MISSING}"):
        return None
    texts = without_missing(column.values)
    if all_match(texts, _CODE):
        return None
    instants = try_cast(_as_iso(column, texts, order), _INSTANT)
    if instants is None:
        column.note("looks like dates, but not all of them exist; it is kept as text")
        return None
    datetimes = instants.cast(_DATETIME)
    if not _has_likely_year(datetimes):
        column.note("looks like dates, but of unlikely years; it is kept as text")
        return None
    if not pc.all(pc.match_substring_regex(texts, r"^[^:]*\d{4}")).as_py():
        column.note("is read as dates of the years 1969 to 2068; if it is text, pass --text")
    return datetimes


def read_dates(column: RawColumn, order: str | None) -> pa.ChunkedArray:
    """Times with a zone are moved to UTC."""
    iso = _as_iso(column, without_missing(column.values), order)
    return column.cast(iso, _INSTANT, "{} is not a date").cast(_DATETIME)


def _has_likely_year(datetimes: pa.ChunkedArray) -> bool:
    """`4711-01-02` is a code. The years 1 and 9999 are how databases write "always"."""
    years = pc.unique(pc.year(datetimes)).drop_null().to_pylist()
    return any(1000 <= year < 3000 or year in (1, 9999) for year in years)


def _as_iso(column: RawColumn, texts: pa.ChunkedArray, order: str | None) -> pa.ChunkedArray:
    """A value in none of the spellings stays as it is."""
    spelled = []
    for spelling in _SPELLINGS:
        found = pc.extract_regex(texts, f"^{spelling}{_TIME}$")
        if found.null_count == len(found):
            continue
        parts = {field.name: pc.struct_field(found, field.name) for field in found.type}
        if _is_month_first(column, spelling, parts, order):
            parts["day"], parts["month"] = parts["month"], parts["day"]
        spelled.append(_join(parts))
        if found.null_count == texts.null_count:
            break
    return pc.coalesce(*spelled, texts)


def _is_month_first(
    column: RawColumn, spelling: str, parts: dict[str, pa.ChunkedArray], order: str | None
) -> bool:
    if spelling == _WITH_POINTS:
        could_be = pc.max(parts["day"].cast(pa.int8())).as_py() <= 12
        if could_be and order is None:
            column.note("is read with the day first; --date-order mdy puts the month first")
        return could_be and order == "mdy"
    return spelling == _EITHER_ORDER and (order or _evident_order(column, parts)) == "mdy"


def _evident_order(column: RawColumn, parts: dict[str, pa.ChunkedArray]) -> str:
    first, second = (parts[name].cast(pa.int8()) for name in ("day", "month"))
    if pc.max(first).as_py() > 12:
        return "dmy"
    if pc.max(second).as_py() <= 12:
        problem = "{} could have the day or the month first; pass --date-order dmy or mdy"
        column.refuse(pc.not_equal(first, second), problem)
    return "mdy"


def _join(parts: dict[str, pa.ChunkedArray]) -> pa.ChunkedArray:
    abbreviation = pc.ascii_lower(pc.utf8_slice_codeunits(parts["month"], 0, 3))
    named_month = pc.index_in(abbreviation, pa.array(("", *_MONTHS)))
    month = pc.coalesce(named_month.cast(pa.string()), parts["month"])
    year = pc.replace_substring_regex(parts["year"], r"^([0-5]\d|6[0-8])$", r"20\1")
    year = pc.replace_substring_regex(year, r"^(\d\d)$", r"19\1")
    zone = pc.replace_substring_regex(parts["zone"], "^(UTC|GMT)?$", "Z")
    fraction = pc.utf8_slice_codeunits(pc.ascii_rpad(parts["fraction"], 6, "0"), 0, 6)
    date = (year, "-", _two_digits(month), "-", _two_digits(parts["day"]))
    time = (_hour(parts), ":", _two_digits(parts["minute"]), ":", _two_digits(parts["second"]))
    return pc.binary_join_element_wise(*date, "T", *time, ".", fraction, zone, "")


def _hour(parts: dict[str, pa.ChunkedArray]) -> pa.ChunkedArray:
    hour, half = _two_digits(parts["hour"]).cast(pa.int16()), pc.ascii_lower(parts["half"])
    # There is no 15:04 am, so it becomes an hour that does not exist.
    hour = pc.if_else(pc.and_(pc.equal(half, "am"), pc.greater(hour, 12)), 99, hour)
    hour = pc.if_else(pc.and_(pc.not_equal(half, ""), pc.equal(hour, 12)), 0, hour)
    hour = pc.if_else(pc.equal(half, "pm"), pc.add(hour, 12), hour)
    return _two_digits(hour.cast(pa.string()))


def _two_digits(digits: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.ascii_lpad(digits, 2, "0")
