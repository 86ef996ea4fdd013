"""The rules for GQL's `CALL`: algorithms in every dialect's spelling, and v5.0's management."""

from __future__ import annotations

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.core.options import check_names
from hdc_server.language.clauses import AlgorithmCall, Filter, ResultMode, RunAlgorithm
from hdc_server.language.expressions import Expression, Literal, RecordOf
from hdc_server.language.lowering import algorithms
from hdc_server.language.lowering.algorithms import OutputSpec
from hdc_server.language.lowering.commands import CommandLowering
from hdc_server.language.lowering.constants import as_map, as_text, constant, parameter_map
from hdc_server.language.lowering.queries import QueryPart
from hdc_server.language.statements import Statement, WriteAlgorithm

Names = tuple[tuple[str, str], ...]
Yields = tuple[Names, Expression | None]

_WRITE = "write"
_MODES = (*ResultMode, _WRITE)
_ENVELOPE = ("params", "return_params")
_SIGNATURES = {
    "hdc.graph.create": '("server", "name", {options})',
    "hdc.graph.drop": '("name")',
    "hdc.graph.show": '() or ("name")',
    "hdc.server.show": '() or ("server")',
    "job.show": "() or (id)",
    "job.stop": "(id)",
    "job.clear": "(id)",
}


class GqlProcedures(CommandLowering):
    def yield_item(self, name: str, alias: str | None) -> tuple[str, str]:
        return name, alias or self.alias(name)

    def yields(self, names: Names, condition: Expression | None) -> Yields:
        self._distinct(tuple((alias, name) for name, alias in names), "alias")
        return names, condition

    def procedure(
        self,
        path: tuple[str, ...],
        written: tuple[Expression, ...],
        projection: str | None,
        yields: Yields | None,
    ) -> QueryPart:
        name = ".".join(path)
        is_algorithm = path[0].lower() == "algo" and len(path) > 1
        if not is_algorithm and name.lower() not in _SIGNATURES:
            raise UnsupportedError(f"the procedure {brief(name)}")
        what = f"the arguments of {name[:80]}"
        maps = (each for each in written if is_algorithm and isinstance(each, RecordOf))
        parameters = next(maps, None)
        arguments = [
            parameter_map(each, what) if each is parameters else constant(each, what)
            for each in written
        ]
        if not is_algorithm:
            if yields or projection:
                raise UnsupportedError(f"YIELD or ON after {name}")
            return self._management(name.lower(), arguments)
        names, condition = yields or ((), None)
        filters = () if condition is None else (Filter(condition),)
        call, output = self._algorithm(path[1:], arguments, projection)
        if output.mode is None and Dialect.V5 not in self.dialect_hints:
            return WriteAlgorithm(algorithms.without_computed(call), output.options, names, filters)
        part = algorithms.with_output(call, output, names)
        return [part, *filters] if isinstance(part, RunAlgorithm) else part

    def _algorithm(
        self, path: tuple[str, ...], arguments: list[object], projection: str | None
    ) -> tuple[AlgorithmCall, OutputSpec]:
        """v5 names its graph first, and v6 names none."""
        has_mode = len(path) > 1 and path[-1].lower() in _MODES
        name = ".".join(path[:-1] if has_mode else path)
        mode = path[-1].lower() if has_mode else ResultMode.RUN
        if arguments and isinstance(arguments[0], str) and projection is None:
            projection, arguments = arguments[0], arguments[1:]
            self.dialect_hints.add(Dialect.V5)
        else:
            self.dialect_hints.add(Dialect.V6)
        maps = [as_map(each, f"the parameters of {brief(name)}") for each in arguments]
        if len(maps) > (2 if mode in (_WRITE, ResultMode.STREAM) else 1):
            raise InvalidArgumentError(f"too many arguments in the call of {brief(name)}")
        parameters, targets = (maps + [{}] * 2)[:2]
        output = OutputSpec(None if mode == _WRITE else ResultMode(mode), targets)
        if parameters.keys() & _ENVELOPE and not targets:
            self.dialect_hints.add(Dialect.V5)
            parameters, targets = _unwrapped(parameters)
            output = _output_spec(output.mode, targets)
        self.dialect_hints |= algorithms.dialect_hints(parameters)
        return algorithms.algorithm_call(name, parameters, projection), output

    def _management(self, name: str, arguments: list[object]) -> Statement:
        match name, arguments:
            case "hdc.graph.create", [str(server), str(graph), options]:
                return self.create_projection(graph, Literal(options), server)
            case "hdc.graph.drop", [str(graph)]:
                return self.drop_hdc_graph(graph)
            case "hdc.graph.show", [] | [_]:
                return self.show_hdc_graphs(*(as_text(each, "the name") for each in arguments))
            case "hdc.server.show", [] | [_]:
                return self.show_hdc_server(*(as_text(each, "the name") for each in arguments))
            case "job.show", []:
                return self.show_jobs(self.jobs(), None)
            case "job.show", [str() | int() as job]:
                return self.show_jobs(self.jobs(), self.identifier(str(job)))
            case "job.stop", [str() | int() as job]:
                return self.stop_jobs(self.jobs(), self.identifier(str(job)))
            case "job.clear", [str() | int() as job]:
                return self.clear_jobs(self.jobs(), self.identifier(str(job)))
        raise InvalidArgumentError(f"{name} takes the arguments {_SIGNATURES[name]}")


def _unwrapped(envelope: dict[str, object]) -> tuple[dict[str, object], dict[str, object]]:
    """v5.0 wraps a call as {params: {...}, return_params: {...}}."""
    check_names("a call with params", _ENVELOPE, envelope, noun="key")
    parameters, targets = (as_map(envelope.get(key, {}), key) for key in _ENVELOPE)
    return parameters, targets


def _output_spec(mode: ResultMode | None, targets: dict[str, object]) -> OutputSpec:
    """What v5.0's `return_params` ask for. They may choose the mode, but not contradict it."""
    if mode is None or not targets:
        return OutputSpec(mode, targets)
    (chosen, options), *others = targets.items()
    if not others and (chosen == ResultMode.STREAM or targets == {ResultMode.STATS: {}}):
        if mode not in (ResultMode.RUN, chosen):
            raise InvalidArgumentError(f"the call ends in .{mode}, but return_params has {chosen}")
        return OutputSpec(ResultMode(chosen), as_map(options, chosen))
    raise InvalidArgumentError(
        f"return_params {brief(targets)} must be {{}}, {{stream: {{}}}} or {{stats: {{}}}} "
        "unless the call ends in .write"
    )
