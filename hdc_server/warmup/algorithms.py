"""Calls of the registry's algorithms, made up from their declarations."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import MISSING, fields
from itertools import combinations
from typing import Any

from hdc_server.algorithms.framework.context import Context, Runtime
from hdc_server.algorithms.framework.declaration import Algorithm, Spelling
from hdc_server.algorithms.framework.invocation import Invocation
from hdc_server.algorithms.framework.parameters import FRAMEWORK_FIELDS, Parameter
from hdc_server.algorithms.graph_defaults import with_graph_defaults
from hdc_server.algorithms.registry import FAMILIES
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.core.limits import Limits
from hdc_server.graphs.projection import Projection
from hdc_server.warmup.samples import PROPERTY, THREADS, Weights, projection_of, small_graph

Call = tuple[Dialect, dict[str, Any]]


def run_family(family: str, weights: Weights) -> None:
    """Make all the sample calls of a family's algorithms, and read all their outputs."""
    with closing(Runtime(THREADS, Limits())) as runtime:
        context, graph = Context(runtime, Cancellation()), small_graph(weights)
        for algorithm in FAMILIES[family]:
            projection = projection_of(graph)  # A hierarchy on the last one would change searches.
            for dialect, given in sample_calls(algorithm, weights):
                with suppress(InvalidArgumentError, UnsupportedError):  # Not all values combine.
                    _run(algorithm, dialect, given, projection, context)


def sample_calls(algorithm: Algorithm[Any], weights: Weights) -> Iterator[Call]:
    """In each dialect: the least call, and that call with any one or two other parameters."""
    for dialect, spelling in algorithm.dialects.items():
        names = {each.canonical_name for each in spelling.parameters}
        if weights is not Weights.NONE and "weight" not in names:
            continue
        required = _required(algorithm, spelling)
        least = with_graph_defaults(
            spelling, required, weight=weights.property_name, is_directed=True
        )
        settings = [
            (parameter.name, value)
            for parameter in spelling.parameters
            if parameter.canonical_name not in FRAMEWORK_FIELDS and parameter.name not in least
            for value in _values(parameter, 2)
            if value != parameter.default
        ]
        for count in range(3):
            for chosen in map(dict, combinations(settings, count)):
                if len(chosen) == count:
                    yield dialect, least | chosen


def _required(algorithm: Algorithm[Any], spelling: Spelling) -> dict[str, object]:
    """A value for each parameter that must be given. Numbers differ, and so nodes do."""
    needed = {each.name for each in fields(algorithm.params) if each.default is MISSING}
    needed -= {each.canonical_name for each in spelling.parameters if each.default is not None}
    chosen: dict[str, Parameter] = {}
    for parameter in spelling.parameters:
        if parameter.required or parameter.canonical_name in needed:
            chosen.setdefault(parameter.canonical_name, parameter)
    return {
        parameter.name: value
        for index, parameter in enumerate(chosen.values())
        for value in _values(parameter, 2 + 3 * index)[:1]
    }


def _values(parameter: Parameter, number: int) -> tuple[object, ...]:
    """All its choices, or else one legal value. `number` serves as a count, an id and a uuid."""
    domain = parameter.domain
    legal = [each for each in (number, 0.5, PROPERTY) if domain.read(each) is not None]
    return domain.choices or tuple(legal[:1])


def _run(
    algorithm: Algorithm[Any],
    dialect: Dialect,
    given: Mapping[str, object],
    projection: Projection,
    context: Context,
) -> None:
    modes = algorithm.modes(dialect)
    invocation = Invocation(algorithm, dialect, modes[0], given)
    requests = [invocation.file(option) for option in algorithm.files(dialect)]
    if "run" in modes:
        requests.append(invocation.rows())
    if "stats" in modes:
        requests.append(invocation.stats())
    for request in requests:  # One at a time, since an algorithm may do less for one table.
        (rows,) = invocation.prepare(projection, [request], context).run(context)
        deque(rows.batches, maxlen=0)
