"""Reads the time zone that a v4 or v5 driver sends: a name, or an offset from UTC.

The manuals give an offset as `+02:00` or `+0200`, and some drivers send it so. Others send it in
seconds, as `7200` or `-18000.0`.
"""

from __future__ import annotations

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from hdc_server.core.errors import InvalidArgumentError, brief

_CLOCK = re.compile(r"([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?", re.ASCII)
_SECONDS = re.compile(r"-?(?:0|[1-9]\d{0,4})(?:\.\d+)?", re.ASCII)
#: Of the offsets in use, only these could be either. Nowhere is 20 minutes behind UTC.
_CLOCKS_LIKE_SECONDS = ("-1000", "-1100", "-1200", *(f"-{hours}" for hours in range(1, 13)))
_QUARTER_HOUR = 900
_DAY = 86_400


def time_zone(name: str, offset: str) -> tzinfo:
    """An offset wins over a name, and with neither the zone is UTC."""
    if offset:
        seconds = _seconds(offset.strip())
        if seconds is None or abs(seconds) >= _DAY:
            raise InvalidArgumentError(
                f"unknown time zone offset {brief(offset)}; write it as +02:00, -0430 or seconds"
            )
        return timezone(timedelta(seconds=seconds))
    try:
        return ZoneInfo(name) if name else UTC
    except (ValueError, KeyError, OSError):
        raise InvalidArgumentError(f"unknown time zone {brief(name)}") from None


def _seconds(offset: str) -> int | None:
    if _SECONDS.fullmatch(offset) and offset not in _CLOCKS_LIKE_SECONDS:
        return round(float(offset))
    # `+3600` and `+1800` are seconds too: no zone is 18 hours ahead.
    if re.fullmatch(r"\+[1-9][0-9]{3,4}", offset) and int(offset) % _QUARTER_HOUR == 0:
        return int(offset)
    if clock := _CLOCK.fullmatch(offset):
        sign, hours, minutes = clock.groups("0")
        return (int(hours) * 3600 + int(minutes) * 60) * (-1 if sign == "-" else 1)
    return None
