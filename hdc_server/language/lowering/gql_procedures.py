"""The rules for GQL's `CALL`: algorithms in every generation's spelling, and v5.0's management."""

from __future__ import annotations

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief, nearest
from hdc_server.language.clauses import AlgorithmCall, Filter, ResultMode, RunAlgorithm
from hdc_server.language.expressions import Expression, Literal
from hdc_server.language.lowering import algorithms
from hdc_server.language.lowering.algorithms import Delivery
from hdc_server.language.lowering.commands import CommandLowering
from hdc_server.language.lowering.queries import Part
from hdc_server.language.lowering.values import as_map, as_text, constant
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
    ) -> Part:
        name = ".".join(path)
        is_algorithm = path[0].lower() == "algo" and len(path) > 1
        if not is_algorithm and name.lower() not in _SIGNATURES:
            raise UnsupportedError(f"the procedure {brief(name)}")
        arguments = [constant(each, f"the arguments of {name[:80]}") for each in written]
        if not is_algorithm:
            if yields or projection:
                raise UnsupportedError(f"YIELD or ON after {name}")
            return self._management(name.lower(), arguments)
        names, condition = yields or ((), None)
        filters = () if condition is None else (Filter(condition),)
        call, delivery = self._algorithm(path[1:], arguments, projection)
        if delivery.mode is None and Dialect.V5 not in self.signs:
            return WriteAlgorithm(call, delivery.options, names, filters)
        part = algorithms.delivered(call, delivery, names)
        return [part, *filters] if isinstance(part, RunAlgorithm) else part

    def _algorithm(
        self, path: tuple[str, ...], arguments: list[object], projection: str | None
    ) -> tuple[AlgorithmCall, Delivery]:
        """v5 names its graph first, and v6 names none."""
        has_mode = len(path) > 1 and path[-1].lower() in _MODES
        name = ".".join(path[:-1] if has_mode else path)
        mode = path[-1].lower() if has_mode else ResultMode.RUN
        if arguments and isinstance(arguments[0], str) and projection is None:
            projection, arguments = arguments[0], arguments[1:]
            self.signs.add(Dialect.V5)
        else:
            self.signs.add(Dialect.V6)
        maps = [as_map(each, f"the parameters of {brief(name)}") for each in arguments]
        if len(maps) > (2 if mode in (_WRITE, ResultMode.STREAM) else 1):
            raise InvalidArgumentError(f"too many arguments in the call of {brief(name)}")
        parameters, targets = (maps + [{}] * 2)[:2]
        delivery = Delivery(None if mode == _WRITE else ResultMode(mode), targets)
        if parameters.keys() & _ENVELOPE and not targets:
            self.signs.add(Dialect.V5)
            parameters, targets = _opened(parameters)
            delivery = _delivery(delivery.mode, targets)
        self.signs |= algorithms.dialect_signs(parameters)
        return algorithms.algorithm_call(name, parameters, projection), delivery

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


def _opened(envelope: dict[str, object]) -> tuple[dict[str, object], dict[str, object]]:
    """v5.0 wraps a call as {params: {...}, return_params: {...}}."""
    for key in envelope.keys() - _ENVELOPE:
        hint = nearest(key, _ENVELOPE)
        raise InvalidArgumentError(f"{brief(key)} cannot stand beside params{hint}")
    parameters, targets = (as_map(envelope.get(key, {}), key) for key in _ENVELOPE)
    return parameters, targets


def _delivery(mode: ResultMode | None, targets: dict[str, object]) -> Delivery:
    """What v5.0's `return_params` ask for. They may choose the mode, but not contradict it."""
    if mode is None or not targets:
        return Delivery(mode, targets)
    (chosen, options), *others = targets.items()
    if not others and (chosen == ResultMode.STREAM or targets == {ResultMode.STATS: {}}):
        if mode not in (ResultMode.RUN, chosen):
            raise InvalidArgumentError(f"the call ends in .{mode}, but return_params has {chosen}")
        return Delivery(ResultMode(chosen), as_map(options, chosen))
    raise InvalidArgumentError(
        f"return_params {brief(targets)} must be {{}}, {{stream: {{}}}} or {{stats: {{}}}} "
        "unless the call ends in .write"
    )
