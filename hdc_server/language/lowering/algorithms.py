"""An algorithm call, from the parts that each of its spellings gives."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.language.clauses import AlgorithmCall, ResultMode, RunAlgorithm
from hdc_server.language.expressions import Expression
from hdc_server.language.lowering.constants import as_text
from hdc_server.language.statements import WriteAlgorithm

_GRAPH_KEYS = ("project", "projection")
_DIALECT_OF_PARAMETER = {
    "sssp_type": Dialect.V4,
    **dict.fromkeys((*_GRAPH_KEYS, "impl_type", "return_id_uuid"), Dialect.V5),
}


class OutputSpec(NamedTuple):
    """A way to return rows and its options or, with no mode, the targets of a writeback."""

    mode: ResultMode | None
    options: Mapping[str, object]


def dialect_hints(parameters: Mapping[str, object]) -> set[Dialect]:
    return {_DIALECT_OF_PARAMETER[key] for key in parameters.keys() & _DIALECT_OF_PARAMETER.keys()}


def algorithm_call(
    name: str, parameters: Mapping[str, object], projection: str | None = None
) -> AlgorithmCall:
    named = {as_text(parameters[key], key) for key in _GRAPH_KEYS if key in parameters}
    if projection is not None:
        named.add(projection)
    if len(named) > 1:
        raise InvalidArgumentError(
            f"the call names more than one HDC graph: {brief(sorted(named))}"
        )
    rest = {key: value for key, value in parameters.items() if key not in _GRAPH_KEYS}
    computed = {key: value for key, value in rest.items() if isinstance(value, Expression)}
    given = {key: value for key, value in rest.items() if key not in computed}
    return AlgorithmCall(name, given, next(iter(named), None), tuple(computed.items()))


def with_output(
    call: AlgorithmCall, output: OutputSpec, yields: tuple[tuple[str, str], ...]
) -> RunAlgorithm | WriteAlgorithm:
    if output.mode is not None:
        return RunAlgorithm(call, output.mode, yields, output.options)
    if yields:
        raise UnsupportedError("naming the result of a writeback", "it answers with its job")
    return WriteAlgorithm(without_computed(call), output.options)


def without_computed(call: AlgorithmCall) -> AlgorithmCall:
    for key, _ in call.computed:
        raise UnsupportedError(
            f"a computed value for {brief(key)} in a writeback",
            "write a constant, with text in quotes, or a $parameter",
        )
    return call
