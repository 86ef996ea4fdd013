"""Keeps the texts and lists that expressions build within the memory budget.

DuckDB's own limit does not count values while they are being computed, so each operation whose
result can be larger than its operands checks the budget first.
"""

from __future__ import annotations

from collections.abc import Callable

from hdc_server.core.limits import MIB
from hdc_server.core.types import STRINGS
from hdc_server.query.expressions.typed_sql import Value, part, with_operands_bound
from hdc_server.query.expressions.types import RECORDS
from hdc_server.store.value_budget import exceeds_budget

SLOT_BYTES = 8
#: The most for one value, whatever the budget.
_MAX_TEXT_BYTES, _MAX_LIST_BYTES = 32 * MIB, 128 * MIB
_SHORT_SQL = 512
_TEXTS = (*STRINGS, "any", "blob")


def size_of(*values: Value) -> str:
    """SQL for about how many bytes the values hold, besides their own slots; "0" if none."""
    sizes = [size for value in values if (size := _contents(value))]
    if len(sizes) > 2:  # A long chain of + would be too deeply nested.
        return f"list_sum([{', '.join(sizes)}])"
    return " + ".join(sizes) or "0"


def _contents(value: Value) -> str | None:
    type = value.type
    if type.name in STRINGS and isinstance(value.constant, str):
        return str(len(value.constant.encode()))
    if type.name in _TEXTS:
        length = "octet_length" if type.name == "blob" else "strlen"
        return f"coalesce({length}({value.sql}), 0)"
    if type.item is not None and type.item.item is not None:  # Nested lambdas would copy a lot.
        inner = _contents(Value(f"flatten({value.sql})", type.item))
        return f"coalesce({SLOT_BYTES} * len({value.sql}), 0) + {inner}"
    if type.item is not None:
        if each := _contents(Value("x", type.item)):
            sizes = f"list_transform({value.sql}, lambda x: {SLOT_BYTES} + {each})"
            return f"coalesce(list_sum({sizes}), 0)"
        return f"coalesce({SLOT_BYTES * max(len(type.item.fields), 1)} * len({value.sql}), 0)"
    if type.name in RECORDS:
        size = size_of(*(part(value, name) for name, _ in type.fields))
        return None if size == "0" else size
    return None


def is_small(value: Value) -> bool:
    """Whether it has a fixed size, or is a short constant."""
    is_data = value.item_table or "getvariable(" in value.sql
    is_short = value.is_constant and len(value.sql) < _SHORT_SQL and not is_data
    return is_short or size_of(value) == "0"


def within_budget(value: Value, size: str, needed_by: str) -> Value:
    """`value`, which is computed only if the budget has room for `size` bytes in each record."""
    if size == "0":
        return value
    condition, refusal = exceeds_budget(size, needed_by)
    most = _MAX_TEXT_BYTES if value.type.name in _TEXTS else _MAX_LIST_BYTES
    sql = f"CASE WHEN {size} > {most} OR {condition} THEN {refusal} ELSE {value.sql} END"
    return Value(sql, value.type)


def built_within_budget(
    build: Callable[..., Value], *operands: Value, growth: int = 1, needed_by: str
) -> Value:
    """A value that takes up to `growth` times as many bytes as its operands do together."""

    def checked(*bound: Value) -> Value:
        return within_budget(build(*bound), f"{growth} * ({size_of(*bound)})", needed_by)

    if size_of(*operands) == "0":
        return build(*operands)
    return with_operands_bound(checked, *operands)
