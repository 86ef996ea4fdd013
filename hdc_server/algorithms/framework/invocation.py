"""Running a declared algorithm: check the parameters, check them against a graph, compute once.

invocation = Invocation(PAGERANK, V6, "run", {"damping": 0.8})
computation = invocation.prepare(projection, [invocation.rows()], context)
(rows,) = computation.run(context)
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import DIALECT_RULES, Algorithm, Output, Switch
from hdc_server.algorithms.framework.parameters import NodePropertyRef, NodeRef, NodeRefs, Parameter
from hdc_server.algorithms.framework.result import (
    STATS,
    ArrayTable,
    Holds,
    Naming,
    OutputColumn,
    TableRequest,
)
from hdc_server.cluster.projection import edges_on_this_host
from hdc_server.core.enums import Dialect, PropertyRef
from hdc_server.core.errors import InvalidArgumentError, NotFoundError, UnsupportedError
from hdc_server.core.limits import exceeded
from hdc_server.core.options import Option, check, integer
from hdc_server.core.rows import Rows
from hdc_server.graphs.lookup import node_by_id, node_by_uuid, nodes_by_ids
from hdc_server.graphs.node_values import node_values
from hdc_server.graphs.projection import Projection
from hdc_server.graphs.view import GraphView
from hdc_server.graphs.weights import weight_columns

_NAMINGS = {"id": [Naming.ID], "uuid": [Naming.UUID], "both": [Naming.ID, Naming.UUID]}
_NAMES_NODES = (Holds.NODE, Holds.NODE_LIST, Holds.PATH)


@dataclass(frozen=True)
class Computation:
    """An invocation that has been checked against its graph."""

    algorithm: Algorithm[Any]
    graph: GraphView
    params: object
    requests: Sequence[TableRequest]

    def run(self, context: Context) -> list[Rows]:
        """Compute once, and return the lazy rows for each request."""
        result = self.algorithm.compute(self.graph, self.params, self.narrowed(context))
        context.cancellation.check()
        tables = {**result.tables, STATS: ArrayTable(result.stats)}
        return [tables[each.table].rows(self.graph.projection, each) for each in self.requests]

    def narrowed(self, context: Context) -> Context:
        return replace(context, tables=frozenset(request.table for request in self.requests))


class Invocation:
    """A call in one dialect and mode, checked as far as is possible without a graph."""

    def __init__(
        self, algorithm: Algorithm[Any], dialect: Dialect, mode: str, given: Mapping[str, object]
    ) -> None:
        self.algorithm, self.dialect, self.mode = algorithm, dialect, mode
        self.spelling, self.rules = algorithm.dialects[dialect], DIALECT_RULES[dialect]
        self.name = self.spelling.name
        if mode not in (modes := algorithm.modes(dialect)):
            raise self.unsupported(f"the {mode} mode", f"its modes are {', '.join(modes)}")
        self._arguments: dict[str, Any] = {**self.spelling.fixed, **self._read(given)}
        if self._arguments.get("limit") == -1:
            del self._arguments["limit"]

    @property
    def weights(self) -> Sequence[PropertyRef]:
        """The properties whose sum is an edge's weight."""
        weight = self._arguments.get("weight", ())
        return (weight,) if isinstance(weight, PropertyRef) else weight

    def unsupported(self, feature: str, advice: str) -> UnsupportedError:
        return UnsupportedError(f"{feature} of {self.name} in {self.dialect}", advice)

    def rows(self, options: Mapping[str, object] | None = None) -> TableRequest:
        """What the mode returns. `options` is the map in `stream({mode: 2})`."""
        second = self.spelling.stream_mode_2 if self.mode == "stream" else None
        known = [Option("mode", integer(1, 2))] if second else []
        if (
            options
            and check(f"the {self.mode} mode of {self.name}", known, options).get("mode") == 2
        ):
            return self._request(second)
        return self.stats() if self.mode == "stats" else self._request(self.spelling.rows)

    def stats(self) -> TableRequest:
        if self.spelling.stats is None:
            raise self.unsupported("the statistics", "it has none")
        request = self._request(self.spelling.stats)
        return TableRequest(table=request.table, columns=request.columns)

    def file(self, option: str) -> TableRequest:
        """The rows for one option of `file: {...}`."""
        return self._request(self.algorithm.files(self.dialect)[option], for_file=True)

    def properties_named(self, name: str) -> Mapping[str, pa.Field]:
        """The property for each column that `db: {property: name}` stores."""
        if self.spelling.name_properties is not None:
            return self.spelling.name_properties(self._arguments, name)
        column, type = next(iter(self.spelling.properties.items()))
        return {column: pa.field(name, type)}

    def properties(self, names: Sequence[str]) -> TableRequest:
        """The `_uuid` of each row's node, and then these columns of the rows."""
        request = self._request(self.spelling.rows)
        by_name = {column.name: column for column in request.columns}
        node = OutputColumn("_uuid", "node", Holds.NODE, Naming.UUID)
        columns = (node, *(by_name[name] for name in names))
        return replace(
            request, table=self.spelling.property_table or request.table, columns=columns
        )

    def prepare(
        self, projection: Projection, requests: Sequence[TableRequest], context: Context
    ) -> Computation:
        """Find the nodes and weights that the call names, and refuse what cannot succeed."""
        columns = (column for request in requests for column in request.columns)
        shows_ids = any(each.holds in _NAMES_NODES and each.naming is Naming.ID for each in columns)
        if shows_ids or self._arguments.get("return_id_uuid") in ("id", "both"):
            projection.require_ids("returning _id")
        graph = self._view(projection, context)
        arguments = {
            name: self._found(projection, value) for name, value in self._arguments.items()
        }
        if len(arguments.get("nodes", ())):
            requests = [
                replace(each, nodes=arguments["nodes"]) if each.table != STATS else each
                for each in requests
            ]
        names = {field.name for field in fields(self.algorithm.params)}
        params = self.algorithm.params(**{k: v for k, v in arguments.items() if k in names})
        computation = Computation(self.algorithm, graph, params, requests)
        self._require_memory(graph, params, context)
        self.algorithm.validate(graph, params, computation.narrowed(context))
        return computation

    def _read(self, given: Mapping[str, object]) -> dict[str, Any]:
        """The values that are set, defaults included, by canonical name."""
        values = check(self.name, self.spelling.parameters, given, "parameter")
        rivals: dict[str, list[Parameter]] = {}
        for parameter in self.spelling.parameters:
            rivals.setdefault(parameter.canonical_name, []).append(parameter)
        required = {each.name for each in fields(self.algorithm.params) if each.default is MISSING}
        arguments = {}
        for name, parameters in rivals.items():
            found = [values[each.name] for each in parameters if values[each.name] is not None]
            if len(found) == 1:
                arguments[name] = found[0]
            elif found or name in required:
                choice = " or ".join(repr(each.name) for each in parameters)
                if name in required:
                    raise InvalidArgumentError(
                        f"{self.name} needs exactly one {name}, in either {choice}"
                    )
                raise InvalidArgumentError(f"{self.name} takes {choice}, not both")
        return arguments

    def _request(self, output: Output | Switch | None, *, for_file: bool = False) -> TableRequest:
        assert output is not None, "the mode was checked"
        while isinstance(output, Switch):
            output = output.cases[self._arguments[output.field]]
        types = self.algorithm.stats if output.table == STATS else self.algorithm.columns
        usual = self.rules.writes if for_file else self.spelling.returns or self.rules.returns
        namings = _NAMINGS[self._arguments.get("return_id_uuid", usual)]
        columns = []
        for name, source in output.columns.items():
            if isinstance(source, str):
                columns.append((name, source, types[source]))
            else:
                columns += [(each, each, type) for each, type in source(self._arguments).items()]
        header = output.header and tuple(
            name.replace("{id}", naming) for name in output.header for naming in namings
        )
        return TableRequest(
            table=output.table,
            columns=tuple(
                OutputColumn(name.replace("{id}", naming), source, type, naming)
                for name, source, type in columns
                for naming in (namings if "{id}" in name else namings[:1])
            ),
            for_file=for_file,
            header=header,
            item_terminator=output.item_terminator or self.rules.item_terminator,
            is_held=self.mode != "stream",
            whole_paths=output.whole_paths,
            order_by=output.order_by,
            order=self._arguments.get("order"),
            limit=self._arguments.get("limit"),
        )

    def _view(self, projection: Projection, context: Context) -> GraphView:
        direction = self._arguments.get("direction", self.algorithm.direction)
        direction = self._arguments.get("stored_direction", direction)
        if any(each.canonical_name == "direction" for each in self.spelling.parameters):
            direction = projection.followed(self._arguments.get("direction"))
        columns = weight_columns(projection, self.weights, need_lte=self.rules.needs_lte)
        return GraphView(projection, direction, columns, context.runtime.thread_pool)

    def _require_memory(self, graph: GraphView, params: object, context: Context) -> None:
        projection = graph.projection
        estimate = self.algorithm.more_bytes(graph, params)
        estimate += self.algorithm.bytes_per_node * projection.node_count
        estimate += self.algorithm.bytes_per_edge * edges_on_this_host(projection)
        budget = context.runtime.limits.memory_bytes
        if estimate and estimate + (held := projection.nbytes) > budget:
            what = f"{self.name}, estimated at {estimate:,} bytes beside {held:,} for its graph,"
            raise exceeded("memory_bytes", budget, what, "run it on a smaller HDC graph")

    def _found(self, projection: Projection, value: Any) -> Any:
        """A parameter's value, with the nodes and node properties that it names looked up."""
        match value:
            case NodeRef(str(key)):
                return node_by_id(projection, key)
            case NodeRef(int(key)):
                return node_by_uuid(projection, key)
            case NodePropertyRef(ref):
                return node_values(projection, ref, need_lte=self.rules.needs_lte)
            case NodeRefs(keys, listed):
                if listed is not None:
                    with suppress(NotFoundError):
                        return nodes_by_ids(projection, listed)
                return nodes_by_ids(projection, keys)
            case (NodeRef(str()), *_):
                return nodes_by_ids(projection, [each.key for each in value])
            case (NodeRef(), *_):
                return np.array([self._found(projection, each) for each in value], np.uint32)
            case (NodePropertyRef(), *_):
                return tuple(self._found(projection, each) for each in value)
        return value
