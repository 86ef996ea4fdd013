"""The calls of a graph to search, which are the same in this process and on a server."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import pyarrow as pa

from hdc_client._errors import InvalidArgumentError
from hdc_client._result import GraphResult, Result

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Direction = Literal["out", "in", "both"]


class Graph(ABC):
    """A graph to search, made by `hdc_server.graph` or `Client.hdc_graph`. Threads may share it.

    A search follows edges outwards, unless it is given another `direction`; those of an
    undirected graph always lead both ways. What costs more than `max_cost` is not searched, and
    counts as not reached. Every failure is an `HdcError`.

    In the examples, `g` has the edges a>b, b>c and a>c, which weigh 2, 3 and 9.
    """

    _usual_direction = "out"

    def __init__(
        self, weight: str | None, is_directed: bool, node_count: int, edge_count: int
    ) -> None:
        self._weight, self._is_directed = weight, is_directed
        self._counts = node_count, edge_count

    def __repr__(self) -> str:
        kind = "directed" if self._is_directed else "undirected"
        costs = "costs in hops" if self._weight is None else f"weight {self._weight!r}"
        nodes, edges = self._counts
        return f"<hdc_client.Graph of {nodes:,} nodes and {edges:,} {kind} edges, {costs}>"

    @property
    def nodes(self) -> NDArray[Any]:
        """The ids, in the order of the columns of `distances`.

        >>> g.nodes.tolist()
        ['a', 'b', 'c']
        """
        return self._nodes()

    def distances(
        self,
        sources: Any,
        targets: Any = None,
        *,
        max_cost: float | None = None,
        direction: Direction | None = None,
    ) -> NDArray[np.float64]:
        """The least costs: a row for each source, and a column for each target or else each node.

        A cost is infinite where there is no path. One id in place of a list drops that axis.

        >>> g.distances("a", max_cost=4)
        array([ 0.,  2., inf])
        >>> g.distances(["a", "b"], targets=["c"]).tolist()
        [[5.0], [3.0]]
        """
        rows, row_index = self._listed(sources)
        columns, column_index = (None, slice(None)) if targets is None else self._listed(targets)
        matrix = self._distances(rows, columns, _max_cost(max_cost), self._followed(direction))
        return matrix[row_index, column_index]

    def nearest(
        self, sources: Any, *, max_cost: float | None = None, direction: Direction | None = None
    ) -> Result:
        """`node`, its nearest `source` and the `cost` from there, for each node that is reached.

        Among equally near sources, the first listed wins.

        >>> g.nearest(["a", "b"]).rows()
        [('a', 'a', 0.0), ('b', 'b', 0.0), ('c', 'b', 3.0)]
        """
        roots, _ = self._listed(sources)
        table = self._nearest(roots, _max_cost(max_cost), self._followed(direction))
        return GraphResult("nearest", "table", table)

    def tree(
        self, source: Any, *, max_cost: float | None = None, direction: Direction | None = None
    ) -> Result:
        """`node`, `cost` and its `predecessor` on a shortest path, for each node that is reached.

        >>> g.tree("a").rows()
        [('a', 0.0, None), ('b', 2.0, 'a'), ('c', 5.0, 'b')]
        """
        table = self._tree(
            self._one(source, "tree"), _max_cost(max_cost), self._followed(direction)
        )
        return GraphResult("tree", "table", table)

    def path(
        self, source: Any, target: Any, *, direction: Direction | None = None
    ) -> list[Any] | None:
        """The nodes of one shortest path, both ends included; or None if there is none.

        >>> g.path("a", "c"), g.path("c", "a")
        (['a', 'b', 'c'], None)
        """
        ends = self._one(source, "path"), self._one(target, "path")
        return self._path(*ends, self._followed(direction))

    def prepare(self, *, direction: Direction | None = None) -> bool:
        """Build a contraction hierarchy now, which makes `distances` and `path` fast on roads.

        Return False if the graph is of a kind that has none; its searches then run as before.

        >>> has_hierarchy = g.prepare()
        >>> g.path("a", "c")
        ['a', 'b', 'c']
        """
        return self._prepare(self._followed(direction))

    def run(
        self,
        algorithm: str,
        /,
        *,
        mode: Literal["run", "stream", "stats"] = "run",
        options: Mapping[str, object] | None = None,
        dialect: Literal["v4", "v5", "v6"] | None = None,
        **parameters: object,
    ) -> Result:
        """Run any algorithm, with the keywords of `Client.run`.

        One that takes a weight gets this graph's, unless it is given another or None. Its
        direction is its own default, unless the graph is undirected.

        >>> g.run("deltastepping", source="b").rows()
        [('b', 0.0), ('c', 3.0)]
        """
        call = {"algorithm": algorithm, "mode": mode, "options": options, "dialect": dialect}
        return GraphResult(algorithm, "table", self._run(call, parameters))

    def _followed(self, direction: str | None) -> str:
        if direction is not None and str(direction) not in ("out", "in", "both"):
            raise InvalidArgumentError(f"direction is 'out', 'in' or 'both', not {direction!r}")
        return (direction or self._usual_direction) if self._is_directed else "both"

    def _is_one(self, nodes: object) -> bool:
        """A tuple is one node if the graph has it, as networkx's grids do."""
        is_hashable = isinstance(nodes, tuple | frozenset)
        return not is_collection(nodes) or (is_hashable and self._has_node(nodes))

    def _listed(self, nodes: Any) -> tuple[list[Any], int | slice]:
        """The ids as a list, and the index that gives a matrix's axis the shape of `nodes`."""
        if self._is_one(nodes):
            return [_plain(nodes)], 0
        if len(shape := getattr(nodes, "shape", ())) > 1:  # A frame would give its column names.
            raise InvalidArgumentError(f"give one column of ids, not a table of shape {shape}")
        if isinstance(nodes, pa.Array | pa.ChunkedArray):
            return nodes.to_pylist(), slice(None)
        return nodes.tolist() if hasattr(nodes, "tolist") else list(nodes), slice(None)

    def _one(self, node: object, call: str) -> object:
        if not isinstance(node, tuple) and not self._is_one(node):
            raise InvalidArgumentError(f"{call} takes single nodes; see distances and nearest")
        return _plain(node)

    def _has_node(self, node: object) -> bool:
        return False

    @abstractmethod
    def _nodes(self) -> NDArray[Any]: ...

    @abstractmethod
    def _distances(
        self, sources: list[Any], targets: list[Any] | None, max_cost: float, direction: str
    ) -> NDArray[np.float64]: ...

    @abstractmethod
    def _nearest(self, sources: list[Any], max_cost: float, direction: str) -> pa.Table: ...

    @abstractmethod
    def _tree(self, source: object, max_cost: float, direction: str) -> pa.Table: ...

    @abstractmethod
    def _path(self, source: object, target: object, direction: str) -> list[Any] | None: ...

    @abstractmethod
    def _prepare(self, direction: str) -> bool: ...

    @abstractmethod
    def _run(self, call: Mapping[str, Any], parameters: Mapping[str, object]) -> pa.Table: ...


def is_collection(value: object) -> bool:
    """Whether this holds several values. Text does not, nor does an array with no axis."""
    if isinstance(value, int | str | bytes):
        return False
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def _plain(node: object) -> object:
    return node.as_py() if isinstance(node, pa.Scalar) else node


def _max_cost(given: object) -> float:
    if given is None:
        return math.inf
    if isinstance(given, bool) or not isinstance(given, Real) or given < 0 or given != given:
        raise InvalidArgumentError(f"max_cost must be a number of at least 0, not {given!r}")
    try:
        return float(given)
    except OverflowError:
        return math.inf
