"""Lists as sets and multisets. Items keep their order, and null equals null.

A short list is searched once for each item. That takes quadratic time, so a long one is sorted.
"""

from __future__ import annotations

from enum import Enum, auto

from hdc_server.query.expressions.coercion import as_list, unify
from hdc_server.query.expressions.functions.base import Function
from hdc_server.query.expressions.typed_sql import Value, with_operands_bound

MAX_SEARCHED_ITEMS = 256


class Repeats(Enum):
    """What `intersection` and `difference` do with an item that stands more than once."""

    KEPT = auto()
    DROPPED = auto()
    #: As in multisets: each occurrence in the second list matches one in the first.
    MATCHED = auto()


def distinct(values: Value) -> Value:
    """The first occurrence of each item."""

    def build(items: Value) -> Value:
        searched = f"list_filter({items.sql}, lambda x, i: list_position({items.sql}, x) = i)"
        by_sorting = _by_sorting(items.sql, f"list_slice({items.sql}, 1, 0)", "places[:1]")
        is_long = f"len({items.sql}) > {MAX_SEARCHED_ITEMS}"
        return Value(f"if({is_long}, {by_sorting}, {searched})", items.type)

    return with_operands_bound(build, values)


def set_function(*, found: bool, repeats: Repeats) -> Function:
    """The items of the first list that are `found` in the second, or those that are not."""

    def occurrences(values: str) -> str:
        return f"len(list_filter({values}, lambda y: y IS NOT DISTINCT FROM x))"

    def build(first: Value, second: Value) -> Value:
        if repeats is Repeats.MATCHED:
            test = f"{occurrences(f'({first.sql})[:i]')} <= {occurrences(second.sql)}"
            kept = "places[:matches]" if found else "places[matches + 1:]"
        else:
            test = f"list_position({second.sql}, x) IS NOT NULL"
            kept = f"if((matches > 0) = {found}, places, [])"
        searched = f"list_filter({first.sql}, lambda x, i: ({test}) = {found})"
        is_long = f"len({first.sql}) > {MAX_SEARCHED_ITEMS} AND ({second.sql}) IS NOT NULL"
        by_sorting = _by_sorting(first.sql, second.sql, kept)
        return Value(f"if({is_long}, {by_sorting}, {searched})", first.type)

    def call(first: Value, second: Value) -> Value:
        kept = with_operands_bound(build, *unify([first, second]))
        return distinct(kept) if repeats is Repeats.DROPPED else kept

    return Function((as_list, as_list), call)


def _by_sorting(first: str, second: str, kept: str) -> str:
    """SQL for some items of the `first` list, which `kept` chooses for each distinct value.

    It gives some of `places`, where the value stands in `first`. `matches` counts it in `second`.
    """
    pairs = f"""list_sort(
        list_transform({first}, lambda x, i: {{item: x, place: i}})
        || list_transform({second}, lambda x: {{item: x, place: 0}}))"""
    bounds = """list_filter(range(1, len(pairs) + 2), lambda i:
        i = 1 OR i > len(pairs) OR pairs[i].item IS DISTINCT FROM pairs[i - 1].item)"""
    runs = """list_transform(bounds[2:], lambda stop, number:
        list_transform(range(bounds[number], stop), lambda i: pairs[i].place))"""
    runs = _let("pairs", pairs, _let("bounds", bounds, runs))
    kept = _let("matches", "len(run) - len(places)", kept)
    kept = _let("places", "list_filter(run, lambda i: i > 0)", kept)
    return f"list_select({first}, list_sort(flatten(list_transform({runs}, lambda run: {kept}))))"


def _let(name: str, value: str, body: str) -> str:
    return f"list_transform([{value}], lambda {name}: {body})[1]"
