"""A plan in words. It reads the operators' dataclass fields, so a new operator needs nothing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import NamedTuple

from hdc_server.core.errors import brief
from hdc_server.language.expressions import Binary, Field, Literal, Node
from hdc_server.query.expressions.bound import BareProperty, ScalarCall, Variable
from hdc_server.query.operators.base import Operator, Pipeline

#: An insert may have a million rows, and a list as many items.
_MAX_ITEMS, _MAX_DEPTH = 8, 10


class Step(NamedTuple):
    """An operator: its name, its fields as text, and the steps of each plan that it holds."""

    name: str
    details: Mapping[str, str]
    plans: tuple[tuple[Step, ...], ...] = ()

    def __str__(self) -> str:
        details = ", ".join(f"{name}: {text}" for name, text in self.details.items())
        return f"{self.name}({details})" if details else self.name


def steps_of(pipeline: Pipeline) -> tuple[Step, ...]:
    """In the order in which they run."""
    return tuple(map(_step, pipeline.operators))


def _step(operator: Operator) -> Step:
    plans = tuple(map(steps_of, _pipelines_in(operator)))
    return Step(type(operator).__name__, dict(_details(operator, 0)), plans)


def _pipelines_in(operator: Operator) -> Iterator[Pipeline]:
    """Also those of subqueries in expressions, which `walk` does not enter."""
    pending: list[object] = [operator]
    while pending:
        value = pending.pop()
        if isinstance(value, Pipeline):
            yield value
        elif isinstance(value, tuple):
            pending += reversed(value)
        elif isinstance(value, Node) and is_dataclass(value) and not isinstance(value, Literal):
            pending += (getattr(value, field.name) for field in reversed(fields(value)))


def _details(value: object, depth: int) -> Iterator[tuple[str, str]]:
    """The fields that say something: not those that are unset, off, empty or a plan."""
    assert is_dataclass(value)
    for field in fields(value):
        part = getattr(value, field.name)
        is_blank = part is None or part is False or (isinstance(part, tuple | dict) and not part)
        if not (is_blank or isinstance(part, Pipeline) or callable(part)):
            yield field.name, _text(part, depth + 1)


def _text(value: object, depth: int) -> str:
    if depth > _MAX_DEPTH:
        return "..."
    match value:
        case Variable(name):
            return name
        case Literal(constant):
            return brief(constant)
        case Field(base, name) | BareProperty(base, name):
            return f"{_text(base, depth + 1)}.{name}"
        case Binary(operator, left, right):
            return f"({_text(left, depth + 1)} {operator} {_text(right, depth + 1)})"
        case ScalarCall(name, _, arguments):
            return f"{name}({_items(arguments, depth)})"
        case tuple() | list():
            return f"[{_items(tuple(value), depth)}]"
        case Enum():
            return value.name.lower()
    if is_dataclass(value):
        return str(Step(type(value).__name__, dict(_details(value, depth))))
    return brief(value)


def _items(values: tuple[object, ...], depth: int) -> str:
    shown = [_text(value, depth + 1) for value in values[:_MAX_ITEMS]]
    if len(values) > _MAX_ITEMS:
        shown.append(f"and {len(values) - _MAX_ITEMS:,} more")
    return ", ".join(shown)
