"""What the cells of a full matrix may hold, as text."""

from __future__ import annotations

import re

from hdc_server.formats.csv_records import is_number_cell
from hdc_server.formats.numbers import MISSING

ABSENT = rf"^(?:|{MISSING}|(?i:x|nan|\+?inf|infinity)|∞)$"
ZERO = r"^[+-]?0*[.,]?0+(?:[eE][+-]?\d+)?$|^0\.$"
_ONE = r"1(?:\.0*)?(?:[eE][+-]?0+)?"
BINARY = rf"{ZERO}|^{_ONE}$"
# Programs with no infinity often write these where there is no edge.
MINUS_ONE, NINES = rf"^-{_ONE}$", r"^9{3,}(?:\.0*)?$|^9\.9{2,}0*[eE]\+?0*[2-9]$"
TRUTHS = {"true": "1", "false": "0"}


def is_value(cell: str) -> bool:
    return is_number_cell(cell) or re.match(ABSENT, cell) is not None


def are_values(cells: list[str] | None) -> bool:
    return cells is not None and all(map(is_value, cells))
