"""Scalar functions. Most are one line of SQL in the table of their topic."""

from __future__ import annotations

from datetime import tzinfo

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import NotFoundError, UnsupportedError, brief, nearest
from hdc_server.query.expressions.aggregates import AGGREGATES
from hdc_server.query.expressions.functions import (
    conversions,
    graphs,
    lists,
    numbers,
    records,
    strings,
    temporal,
)
from hdc_server.query.expressions.functions.base import Function, Functions
from hdc_server.query.expressions.functions.list_sets import Repeats, set_function


def _by_each_name(*tables: Functions) -> Functions:
    return {
        name: found for table in tables for names, found in table.items() for name in names.split()
    }


_COMMON = _by_each_name(
    *(topic.FUNCTIONS for topic in (numbers, strings, lists, graphs, records, conversions))
)

#: Where the manuals of v4 and v6 give a function another meaning than v5's does.
_DIFFERENCES: dict[Dialect, Functions] = {
    Dialect.V4: {
        "difference": set_function(found=False, repeats=Repeats.MATCHED),
        "intersection": set_function(found=True, repeats=Repeats.MATCHED),
    },
    Dialect.V5: {},
    Dialect.V6: _by_each_name(
        {
            "difference": set_function(found=False, repeats=Repeats.DROPPED),
            "intersection": set_function(found=True, repeats=Repeats.DROPPED),
            "substring substr": strings.substring("greatest({1}, 1)"),
            "element_id": graphs.ID,
        }
    ),
}

#: Functions in Ultipa's manuals that we lack, by what they need.
_MISSING = {
    name: reason
    for names, reason in {
        "distance point point3d pointget point_get pointinpolygon": "there are no spatial types",
        "vector": "there are no vector types",
        "time local_time zoned_time zoned_datetime": "there is no such type of time",
        "duration duration_between": "there are no durations; use date_diff()",
        "toset": "there are no sets; listUnion(list, []) drops repeats",
        "elements": "a list cannot mix nodes and edges; use pnodes() and pedges()",
        "dedup": "it works once in a with, in an aggregate, or as the only item of a return",
        "tograph": "there is no graph type; return the paths",
    }.items()
    for name in names.split()
}


def find_function(name: str, dialect: Dialect, zone: tzinfo) -> Function:
    key = name.lower()
    found = _DIFFERENCES[dialect].get(key) or _COMMON.get(key) or temporal.functions(zone).get(key)
    if found is not None:
        return found
    if key in _MISSING:
        raise UnsupportedError(f"the function {name}()", _MISSING[key])
    hint = nearest(key, [*_COMMON, *temporal.functions(zone), *AGGREGATES])
    raise NotFoundError(f"unknown function {brief(name)}{hint}")
