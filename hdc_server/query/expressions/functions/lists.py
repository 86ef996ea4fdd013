"""Functions of lists, some of which also take text or paths."""

from __future__ import annotations

from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.core.types import STRINGS
from hdc_server.query.expressions.coercion import (
    as_integer,
    as_list,
    as_text,
    make_list,
    mismatch,
    unless_null,
    widen,
)
from hdc_server.query.expressions.comparisons import compare, is_in
from hdc_server.query.expressions.elements import field
from hdc_server.query.expressions.functions.base import Function, Functions, anything
from hdc_server.query.expressions.functions.list_sets import Repeats, distinct, set_function
from hdc_server.query.expressions.functions.strings import CHARACTERS, TRIM
from hdc_server.query.expressions.operators import concatenate, item_at, slice_of
from hdc_server.query.expressions.sizes import (
    SLOT_BYTES,
    within_budget,
)
from hdc_server.query.expressions.typed_sql import (
    Value,
    part,
    scalar,
    with_operands_bound,
)
from hdc_server.query.expressions.types import ANY, INT64, STRING, list_of


def length(value: Value) -> Value:
    if value.type.name == "path":
        value = part(value, "edges")
    sized = value if value.type.item else as_text(value, "length()")
    return Value(f"length({sized.sql})", INT64)


def _cardinality(value: Value) -> Value:
    if value.type.has_varying_keys:
        return Value(f"len(json_keys({widen(value, ANY).sql}))", INT64)
    if value.type.name == "record":
        return unless_null(value, scalar(len(value.type.fields)))
    if value.type.name == "path":
        return Value(f"(2 * {length(value).sql} + 1)", INT64)
    return length(as_list(value, "cardinality()"))


def _trim(value: Value, amount: Value | None = None) -> Value:
    if value.type.item is None or amount is None:
        return TRIM.call("trim", [value] if amount is None else [value, amount])
    kept = f"greatest(len({value.sql}) - {as_integer(amount, 'trim()').sql}, 0)"
    return Value(f"list_slice({value.sql}, 1, {kept})", value.type)


def _reverse(value: Value) -> Value:
    if value.type.item:
        return Value(f"list_reverse({value.sql})", value.type)
    return Value(f"reverse({as_text(value, 'reverse()').sql})", STRING)


def _range(start: Value, stop: Value, step: Value | None = None) -> Value:
    refusal = "error('range() takes a step other than 0')"
    stride = "1" if step is None else f"if({step.sql} = 0, {refusal}, {step.sql})"
    size = f"{SLOT_BYTES} * (({stop.sql})::DOUBLE - {start.sql}) / {stride}"
    # The check is inside the call, or DuckDB would make a constant list before it gets there.
    first = within_budget(start, size, "range()")
    return Value(f"generate_series({first.sql}, {stop.sql}, {stride})", list_of(INT64))


def _choice(given: Value | None, allowed: tuple[str, ...], needed_by: str) -> str:
    """One of the `allowed` words, of which the first is the default."""
    word = allowed[0] if given is None else str(given.constant).lower()
    if word not in allowed:
        raise InvalidArgumentError(f"{needed_by} is one of {', '.join(allowed)}, in quotes")
    return word


def _sort(values: Value, order: Value | None = None, nulls: Value | None = None) -> Value:
    """Null is the largest value, as in GQL's ORDER BY."""
    assert values.type.item is not None
    if values.type.item == ANY or values.type.item.fields:
        raise mismatch("list_sort()", "plain values of one type", values)
    direction = _choice(order, ("asc", "desc"), "the order of list_sort()")
    places = ("last", "first") if direction == "asc" else ("first", "last")
    place = _choice(nulls, places, "the place of nulls in list_sort()")
    return Value(f"list_sort({values.sql}, '{direction}', 'nulls {place}')", values.type)


def _filter(values: Value, name: Value, operator: Value, bound: Value) -> Value:
    sign = _choice(operator, ("=", "<>", "<", "<=", ">", ">="), "the operator of list_filter()")
    if not isinstance(name.constant, str):
        raise InvalidArgumentError("list_filter() takes the property's name in quotes")

    def build(items: Value, other: Value) -> Value:
        assert items.type.item is not None
        own = field(Value("x", items.type.item), str(name.constant))
        test = compare(
            sign.replace("<>", "!="),
            own,
            bound if isinstance(bound.constant, float | str) else other,
        )
        return Value(f"list_filter({items.sql}, lambda x: {test.sql})", items.type)

    return with_operands_bound(build, values, bound)


def _to_list(value: Value) -> Value:
    if value.type.name in ("path", "any"):
        raise UnsupportedError(f"to_list() of {value.type}")
    if value.type.name in STRINGS:
        return CHARACTERS.call("to_list", [value])
    return value if value.type.item else unless_null(value, make_list([value]))


FUNCTIONS: Functions = {
    "list_sort": Function((as_list, as_text, as_text), _sort, optional=2),
    "list_filter": Function((as_list, as_text, as_text, anything), _filter),
    "to_list": Function((anything,), _to_list),
    "size": Function((as_list,), length),
    "length": Function((anything,), length),
    "cardinality": Function((anything,), _cardinality),
    "trim": Function((anything, anything), _trim, optional=1),
    "reverse": Function((anything,), _reverse),
    "range": Function((as_integer, as_integer, as_integer), _range, optional=1),
    "head": Function((as_list,), lambda values: item_at(values, scalar(0))),
    "last": Function((as_list,), lambda values: item_at(values, scalar(-1))),
    "tail": Function((as_list,), lambda values: slice_of(values, scalar(1), None, inclusive=True)),
    "append": Function((as_list, anything), lambda to, item: concatenate(to, make_list([item]))),
    "listcontains list_contains": Function(
        (as_list, anything), lambda values, item: is_in(item, values)
    ),
    "listunion list_union": Function(
        (as_list, as_list), lambda one, other: distinct(concatenate(one, other))
    ),
    "difference": set_function(found=False, repeats=Repeats.KEPT),
    "intersection": set_function(found=True, repeats=Repeats.KEPT),
}
