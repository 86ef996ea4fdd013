"""`graph`, and the `Graph` that it returns."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from types import EllipsisType
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_client._errors import error_of
from hdc_client._result import Result
from hdc_server.algorithms import registry
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.invocation import Invocation
from hdc_server.algorithms.graph_defaults import with_graph_defaults
from hdc_server.core.enums import Dialect, Direction
from hdc_server.core.errors import HdcError, LimitExceededError, UnsupportedError
from hdc_server.core.limits import available_cores
from hdc_server.core.options import BOOLEAN, MAP, TEXT, Option, check, integer, one_of
from hdc_server.embedded import columns, inputs, results
from hdc_server.embedded.node_ids import NodeIds, number_nodes
from hdc_server.embedded.runner import Runner
from hdc_server.graphs.from_arrow import from_ends
from hdc_server.graphs.projection import Projection

P = ParamSpec("P")
T = TypeVar("T")

_GRAPH_OPTIONS = (Option("directed", BOOLEAN), Option("threads", integer(1)))
_RUN_OPTIONS = (
    Option("algorithm", TEXT, required=True),
    Option("mode", one_of("run", "stream", "stats", "write"), required=True),
    Option("options", MAP, default={}),
    Option("dialect", one_of(*Dialect)),
)


def _with_public_errors(function: Callable[P, T]) -> Callable[P, T]:
    """Raise the client's exceptions, so that one `except` serves with or without a server."""

    @wraps(function)
    def translated(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            return function(*arguments, **keywords)
        except HdcError as error:
            raise error_of(error.code, str(error)) from None
        except MemoryError:
            raise error_of(LimitExceededError.code, "there is not enough memory") from None

    return translated


@_with_public_errors
def graph(
    edges: Any,
    *,
    weight: str | EllipsisType | None = ...,
    directed: bool | None = None,
    source: str | None = None,
    target: str | None = None,
    nodes: Any = None,
    threads: int | None = None,
) -> LocalGraph:
    """A graph to search in this process, made from a copy of the caller's data.

    `edges` is a pandas or Polars frame, an Arrow table, a list of tuples, a scipy or numpy matrix,
    a networkx graph, or the path of a file that `hdc import` reads. `source` and `target` name the
    columns of the ends, if they have unusual names. `nodes` adds a table or a list of nodes.

    The weight is the column `weight`; by default, a matrix's values or a column named weight.
    With none, or with `weight=None`, costs count hops. Edges are followed outwards, unless
    `directed` is False or the data says that it is undirected.

    >>> g = hdc_server.graph({"from": [1, 2, 1], "to": [2, 3, 3], "km": [2, 3, 9]}, weight="km")
    >>> g.distances(1)
    array([0., 2., 5.])
    """
    options = check("graph()", _GRAPH_OPTIONS, {"directed": directed, "threads": threads})
    named = None if weight is ... else weight
    data = inputs.read(edges, nodes, inputs.ColumnNames(source=source, target=target, weight=named))
    if weight is None:
        data = replace(data, weight=None)
    ids, projection, notes = _project(data)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    is_directed = data.is_directed if directed is None else bool(directed)
    runner = Runner(options["threads"] or available_cores())
    return LocalGraph(ids, projection, data.weight, is_directed, runner)


def _project(data: inputs.GraphData) -> tuple[NodeIds, Projection, list[str]]:
    ids, (_, tails, heads) = number_nodes(data.ids)
    edge_columns, notes = dict(data.edge_columns), list(data.notes)
    if data.weight is not None:
        weights = columns.as_weights(edge_columns[data.weight], data.weight)
        edge_columns[data.weight] = weights
        if weights.null_count:
            left_out = f"{weights.null_count:,} of {len(weights):,} edges"
            notes.append(f"{left_out} have no {data.weight!r}, and are left out")
    node_values = {
        name: pa.concat_arrays([values, pa.nulls(len(ids.arrow) - len(values), values.type)])
        for name, values in columns.as_properties(data.node_columns, numbers_only=False).items()
    }
    edge_values = columns.as_properties(edge_columns, numbers_only=True)
    return ids, from_ends(ids.text, tails, heads, node_values, edge_values), notes


class LocalGraph:
    """A `Graph` whose arrays are in this process."""

    def __init__(
        self,
        ids: NodeIds,
        projection: Projection,
        weight: str | None,
        is_directed: bool,
        runner: Runner,
    ) -> None:
        self._weight, self._is_directed = weight, is_directed
        self._ids, self._projection, self._runner = ids, projection, runner

    @property
    def nodes(self) -> NDArray[Any]:
        return self._ids.values

    def run(
        self,
        algorithm: str,
        /,
        *,
        mode: str = "run",
        options: Any = None,
        dialect: str | None = None,
        **parameters: object,
    ) -> Result:
        call = {"algorithm": algorithm, "mode": mode, "options": options, "dialect": dialect}
        return self._run(call, parameters)

    @_with_public_errors
    def _run(self, call: Mapping[str, Any], parameters: Mapping[str, object]) -> Result:
        name, mode, options, dialect = check("run()", _RUN_OPTIONS, call, "argument").values()
        if mode == "write":
            raise UnsupportedError("the write mode without a server", "save the rows yourself")
        dialect = dialect or registry.dialect_for(name, mode, parameters, options)
        algorithm = registry.find(name, dialect)
        given = with_graph_defaults(
            algorithm.dialects[dialect],
            {key: self._plain(value) for key, value in parameters.items()},
            weight=self._weight,
            is_directed=self._is_directed,
        )
        invocation = Invocation(algorithm, dialect, mode, given)
        request = invocation.rows(options)

        def compute(context: Context) -> pa.Table:
            computation = invocation.prepare(self._projection, [results.by_uuid(request)], context)
            if not self._is_directed:
                both_ways = replace(computation.graph, direction=Direction.BOTH)
                computation = replace(computation, graph=both_ways)
            (rows,) = computation.run(context)
            return results.with_own_ids(rows, request, self._projection, self._ids, context)

        return Result(name, "table", self._runner.run(compute))

    def _plain(self, value: Any) -> object:
        """A parameter as a statement would hold it. A node of any other type becomes its text."""
        value = value.tolist() if isinstance(value, np.generic) else value
        if value is None or isinstance(value, str | int | float | Mapping):
            return value
        if not hasattr(value, "ndim") and (position := self._ids.find(value)) is not None:
            return self._ids.text[position].as_py()
        if hasattr(value, "__iter__"):
            return [self._plain(item) for item in columns.as_list(value)]
        return value
