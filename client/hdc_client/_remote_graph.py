"""The `Graph` of an HDC graph on a server. Each call is one of the server's algorithms."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from types import EllipsisType
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_client._errors import InvalidArgumentError, NotFoundError, UnsupportedError
from hdc_client._graph import Graph
from hdc_client._records import HdcGraph
from hdc_client._replies import Stream

if TYPE_CHECKING:
    from hdc_client._client import Client


class RemoteGraph(Graph):
    def __init__(
        self,
        client: Client,
        record: HdcGraph,
        weight: str | EllipsisType | None,
        is_directed: bool,
        id_type: type,
        timeout: float | None,
    ) -> None:
        self._client, self._record, self._id_type, self._timeout = client, record, id_type, timeout
        self._fetched_nodes: NDArray[Any] | None = None
        loaded = record.options["direction"]
        if loaded != "undirected":
            self._usual_direction = loaded
            if not is_directed:
                raise InvalidArgumentError(
                    f"HDC graph {record.name!r} was loaded with direction '{loaded}', "
                    "so it cannot be undirected"
                )
        named = self._default_weight() if isinstance(weight, EllipsisType) else weight
        super().__init__(named, is_directed, record.nodes, record.edges)

    def _nodes(self) -> NDArray[Any]:
        if self._fetched_nodes is None or self._record.options.get("update") == "sync":
            table = self._export("nodes").read().to_arrow()
            if "_id" not in table.column_names:
                raise InvalidArgumentError(
                    f"HDC graph {self._record.name!r} was loaded with load_id: false"
                )
            ids = self._typed(table["_id"].take(pc.sort_indices(table["_uuid"])))
            self._fetched_nodes = np.asarray(ids.to_numpy())
            self._fetched_nodes.flags.writeable = False
        return self._fetched_nodes

    def _distances(
        self, sources: list[Any], targets: list[Any] | None, max_cost: float, direction: str
    ) -> NDArray[np.float64]:
        ends = {"sources": _as_ids(sources), "targets": targets and _as_ids(targets)}
        matrix, row = None, 0
        with self._search("distance_matrix", direction, max_cost, dense=True, **ends) as stream:
            for batch in stream:
                block = np.asarray(batch["costs"].flatten()).reshape(len(batch), -1)
                if matrix is None:
                    matrix = np.empty((len(sources), block.shape[1]))
                matrix[row : row + len(block)] = block
                row += len(block)
        if matrix is None:
            return np.empty((0, len(self.nodes if targets is None else targets)))
        return matrix

    def _nearest(self, sources: list[Any], max_cost: float, direction: str) -> pa.Table:
        rows = self._search("nearest_source", direction, max_cost, sources=_as_ids(sources))
        return self._read(rows)

    def _tree(self, source: object, max_cost: float, direction: str) -> pa.Table:
        rows = self._search("shortest_path_tree", direction, max_cost, source=_as_id(source))
        return self._read(rows)

    def _path(self, source: object, target: object, direction: str) -> list[Any] | None:
        rows = self._search("route", direction, source=_as_id(source), target=_as_id(target))
        return next(iter(self._read(rows)["nodes"].to_pylist()), None)

    def _prepare(self, direction: str) -> bool:
        return bool(self._read(self._search("prepare_paths", direction))["prepared"][0].as_py())

    def _run(self, call: Mapping[str, Any], parameters: Mapping[str, object]) -> pa.Table:
        if call["mode"] == "write":
            raise UnsupportedError("the write mode of a Graph is not supported; use client.run")
        return self._read(self._start(parameters, **call))

    def _search(
        self, algorithm: str, direction: str, max_cost: float = math.inf, **parameters: object
    ) -> Stream:
        parameters |= {"direction": direction}
        parameters |= {"max_cost": max_cost} if max_cost < math.inf else {}
        return self._start(parameters, algorithm=algorithm, dialect="v6")

    def _start(self, parameters: Mapping[str, object], **call: Any) -> Stream:
        return self._client._run(
            parameters=parameters,
            graph=self._record.graph,
            hdc_graph=self._record.name,
            graph_defaults={"weight": self._weight or "", "undirected": not self._is_directed},
            timeout=self._timeout,
            **call,
        )

    def _read(self, stream: Stream) -> pa.Table:
        table = stream.read().to_arrow()
        for name in stream._id_columns:
            table = table.set_column(table.column_names.index(name), name, self._typed(table[name]))
        return table

    def _typed(self, ids: pa.ChunkedArray) -> pa.ChunkedArray:
        """Ids, or lists of them, as `id_type`. No two may become one, as "7" and "007" would."""
        if self._id_type is str:
            return ids
        is_list = pa.types.is_list(ids.type)
        texts = pc.list_flatten(ids) if is_list else ids
        odd = texts.filter(pc.invert(pc.match_substring_regex(texts, r"^(0|-?[1-9][0-9]*)$")))
        if len(odd):
            raise InvalidArgumentError(f"id_type is int, but a node has the id {odd[0].as_py()!r}")
        try:
            return ids.cast(pa.list_(pa.int64()) if is_list else pa.int64())
        except pa.ArrowInvalid as error:
            raise InvalidArgumentError(f"id_type is int, but an id is too large: {error}") from None

    def _default_weight(self) -> str | None:
        if self._record.server is None:
            raise InvalidArgumentError("a distributed projection needs weight=, or weight=None")
        with self._export("edges") as stream:
            return next((name for name in stream.schema.names if name.lower() == "weight"), None)

    def _export(self, kind: Any) -> Stream:
        record = self._record
        return self._client.export(
            kind, hdc_graph=record.name, graph=record.graph, timeout=self._timeout
        )


def _as_ids(nodes: list[Any]) -> list[str]:
    return [_as_id(node) for node in nodes]


def _as_id(node: Any) -> str:
    """An id as the server has it. Whole numbers are loaded as their digits."""
    if isinstance(node, str):
        return node
    is_number = isinstance(node, Real) and not isinstance(node, bool)
    if is_number and node % 1 == 0:
        return str(int(node))
    raise NotFoundError(f"the graph has no node {node!r}; its ids are text or whole numbers")
