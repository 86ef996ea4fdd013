"""Comparisons. Null compares as unknown; values of unlike types are converted first."""

from __future__ import annotations

from dataclasses import replace
from types import NoneType

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.types import NUMBERS, STRINGS, TEMPORAL
from hdc_server.query.expressions import types
from hdc_server.query.expressions.coercion import (
    as_list,
    as_temporal,
    constant,
    lenient_number,
    make_list,
    unify,
    unwrapped,
    widen,
)
from hdc_server.query.expressions.typed_sql import Value, boolean, canonical, identity, null_of
from hdc_server.query.expressions.types import GRAPH_VALUES, RECORDS, Type, common_type, list_of
from hdc_server.store.conversion import MAX_FLOAT

_PLAIN = {*NUMBERS, *STRINGS, "bool", "any"}
#: For each plain type, a pattern for the names that `json_type` gives to values of its category.
_CATEGORIES = {
    **dict.fromkeys(NUMBERS, ".*INT|DOUBLE"),
    **dict.fromkeys(STRINGS, "VARCHAR"),
    "bool": "BOOLEAN",
}
#: For each class of constant, the names that `json_type` gives it among mixed values, and its type.
_CLASSES: dict[type, tuple[str, Type]] = {
    bool: ("BOOLEAN", types.BOOL),
    int: (".*INT", types.INT64),
    float: ("DOUBLE", types.DOUBLE),
    str: ("VARCHAR", types.STRING),
}
_SCALARS = {*NUMBERS, *STRINGS, *TEMPORAL, "bool"}


def strictly_comparable(value: Value, other: Type) -> Value:
    """Check `value` for v6, which does not compare text, numbers and booleans with one another.

    Among mixed values, one of another category becomes null.
    """
    own, wanted = _CATEGORIES.get(value.type.name), _CATEGORIES.get(other.name)
    if own and wanted and own != wanted:
        raise InvalidArgumentError(
            f"{value.type} and {other} cannot be compared in v6; convert one with cast()"
        )
    if wanted and value.type == types.ANY:
        test = f"json_type({value.sql}) SIMILAR TO '{wanted}'"
        return Value(f"CASE WHEN {test} THEN {value.sql} END", types.ANY)
    return value


def comparable_items(values: Value, other: Type) -> Value:
    """A constant list of mixed values, without those that v6 does not compare with `other`."""
    wanted = _CATEGORIES.get(other.name)
    if not (wanted and isinstance(values.constant, list) and values.type.item == types.ANY):
        return values
    if values.item_table:  # `_in_table` looks only for items of the classes in `constant`.
        kept = {c for c, (_, own_type) in _CLASSES.items() if _CATEGORIES[own_type.name] == wanted}
        dropped = tuple(_CLASSES.keys() - kept)
        own = [i for i in values.constant if type(i) in kept or not isinstance(i, dropped)]
        return replace(values, constant=own)
    items = map(constant, values.constant)
    return make_list([item for item in items if _CATEGORIES.get(item.type.name, wanted) == wanted])


def compare(operator: str, left: Value, right: Value) -> Value:
    names = {left.type.name, right.type.name}
    if "null" in names:
        return null_of(types.BOOL)
    if names & (GRAPH_VALUES | RECORDS | {"list"}):
        if operator not in ("=", "!="):
            raise _incomparable(left, right, f" with {operator}")
        equal = _equal_structures(left, right)
        return equal if operator == "=" else boolean(f"NOT {equal.sql}")
    if names == {"any"}:
        numeric = " AND ".join(
            f"json_type({v.sql}) SIMILAR TO '.*INT|DOUBLE'" for v in (left, right)
        )
        as_numbers = compare(operator, lenient_number(left), lenient_number(right))
        as_texts = compare(operator, unwrapped(canonical(left)), unwrapped(canonical(right)))
        return boolean(f"CASE WHEN {numeric} THEN {as_numbers.sql} ELSE {as_texts.sql} END")
    return boolean(f"{_comparable(left, right).sql} {operator} {_comparable(right, left).sql}")


def _incomparable(left: Value, right: Value, how: str = "") -> InvalidArgumentError:
    return InvalidArgumentError(f"{left.type} and {right.type} cannot be compared{how}")


def _comparable(value: Value, other: Value) -> Value:
    """`value` in the form in which it is compared with `other`."""
    own, others = value.type.name, other.type.name
    names = {own, others}
    if others == "float" and isinstance(value.constant, float):
        # The 0.1 in a query means the float that was stored for 0.1.
        return widen(value, other.type) if abs(value.constant) <= MAX_FLOAT else value
    if own == "float" and others == "any":  # Among mixed values a float is its shortest decimal.
        return lenient_number(widen(value, types.ANY))
    if own == others or names <= NUMBERS:
        return value
    if names <= {*STRINGS, "any"}:
        return unwrapped(value)
    if names == {"bool", "any"}:
        return widen(value, types.ANY)
    if names & STRINGS and names & {"int64", "uint64"}:
        return _with_all_digits(value)
    if names <= _PLAIN or names <= {*NUMBERS, "timestamp"}:
        return lenient_number(value)
    if names <= {*TEMPORAL, *STRINGS, "any"}:
        stamps = [side.type for side in (value, other) if side.type.name == "timestamp"]
        return as_temporal(value, "a comparison", stamps[0] if stamps else types.DATETIME)
    raise _incomparable(value, other)


def _with_all_digits(value: Value) -> Value:
    """Doubles cannot tell long whole numbers apart, so the digits break their ties."""
    rough = f"({lenient_number(value).sql})::DOUBLE"
    digits = f"coalesce(TRY_CAST({value.sql} AS HUGEINT), 0)"
    return Value(f"CASE WHEN {value.sql} IS NOT NULL THEN row({rough}, {digits}) END", value.type)


def _equal_structures(left: Value, right: Value) -> Value:
    names = {left.type.name, right.type.name}
    if len(names) > 1 and "any" not in names:
        if names <= GRAPH_VALUES:
            return boolean("false")
        raise _incomparable(left, right)
    left, right = map(canonical, unify([identity(left), identity(right)]))
    equal = f"{left.sql} = {right.sql}"
    if left.type.item is None:
        return boolean(equal)
    # DuckDB takes two null items as equal; for Ultipa they leave the answer unknown.
    return boolean(f"({equal}) AND (({equal}) IS NULL OR {_no_nulls_or_unknown(left)})")


def _no_nulls_or_unknown(values: Value) -> str:
    return f"nullif(list_count({values.sql}) = len({values.sql}), false)"


def is_in(value: Value, values: Value) -> Value:
    values = as_list(values, "in")
    if values.item_table and (found := _in_table(value, values)):
        return found
    if isinstance(values.constant, list) and not values.item_table:
        return _in_constants(value, [constant(item) for item in values.constant])
    value, values = identity(value), identity(values)
    assert values.type.item is not None
    type = common_type([value.type, values.type.item])
    value, values = widen(value, type), widen(values, list_of(type))
    contains = f"list_contains({values.sql}, {value.sql})"
    unsure = f"NOT {_no_nulls_or_unknown(values)}"
    return boolean(f"CASE WHEN len({values.sql}) = 0 THEN false ELSE {contains} OR {unsure} END")


def _in_constants(value: Value, items: list[Value]) -> Value:
    """One SQL `IN` for each type of item, which DuckDB can answer from an index or a hash."""
    by_type: dict[types.Type, list[Value]] = {}
    for item in items:
        by_type.setdefault(item.type, []).append(item)
    tests = []
    for type, alike in by_type.items():
        if {type.name, value.type.name} <= _SCALARS:
            options = ", ".join(_comparable(item, value).sql for item in alike)
            tests.append(f"{_comparable(value, alike[0]).sql} IN ({options})")
        else:
            tests += [compare("=", value, item).sql for item in alike]
    return boolean(" OR ".join(tests) or "false")


def _in_table(value: Value, values: Value) -> Value | None:
    """As `_in_constants`, by a join with the items of a long list. None unless all are scalars."""
    assert values.type.item is not None
    assert isinstance(values.constant, list)
    samples = {float if isinstance(i, float) else type(i): i for i in reversed(values.constant)}
    for sample in samples.values():  # What cannot be compared fails, as in a short list.
        compare("=", value, constant([] if isinstance(sample, list | tuple) else sample))
    if value.type == types.NULL:
        return null_of(types.BOOL)
    if value.type.name not in (*_SCALARS, "any"):
        return None
    if values.type.item.name in _SCALARS:
        column, groups = "item", [(values.type.item, "item IS NOT NULL")]
    elif samples.keys() <= {*_CLASSES, NoneType}:
        column = "item ->> '$'"
        present = (found for each, found in _CLASSES.items() if each in samples)
        groups = [(own, f"json_type(item) SIMILAR TO '{names}'") for names, own in present]
    else:
        return None
    tests = ["NULL"] if NoneType in samples else []
    for own, condition in groups:
        item = Value(f"({column})::{own.sql}", own)
        if value.type.name == "float" and own == types.DOUBLE:  # As `_comparable` does a constant.
            item = Value(f"coalesce(TRY_CAST({item.sql} AS FLOAT), {item.sql})", own)
        rows = f"FROM {values.item_table} WHERE {condition}"
        options = f"SELECT {_comparable(item, value).sql} {rows}"
        tests.append(f"{_comparable(value, item).sql} IN ({options})")
    return boolean(" OR ".join(tests) or "false")


def is_between(value: Value, bounds: Value, *, inclusive: bool) -> Value:
    bounds = as_list(bounds, "a range")
    assert bounds.type.item is not None
    if not isinstance(bounds.constant, list):
        low, high = (Value(f"({bounds.sql})[{place}]", bounds.type.item) for place in (1, 2))
    elif len(bounds.constant) == 2:
        low, high = map(constant, bounds.constant)
    else:
        raise InvalidArgumentError(f"a range is a list of two values, not {len(bounds.constant)}")
    below = "<=" if inclusive else "<"
    return boolean(f"{compare(below, low, value).sql} AND {compare(below, value, high).sql}")
