"""Python arguments as request messages."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from difflib import get_close_matches
from numbers import Integral
from typing import Any, Literal, TypedDict, TypeVar

import pyarrow as pa
from google.protobuf.message import Message

from hdc_client import _hdc_pb2 as pb
from hdc_client._errors import InvalidArgumentError
from hdc_client._graph import is_collection

Request = TypeVar("Request", bound=Message)

_PIECE_BYTES = 1 << 19
_BATCH_ROWS = 1 << 20

_DISTANCES = "client.hdc_graph(name).distances(sources, targets=..., max_cost=...)"
#: The keywords that users of scipy and networkx try in `sssp` and `pair_paths`, and what to use.
_INSTEAD = {
    "weight": "edge_schema_property=, or client.hdc_graph(name, weight=...)",
    "directed": 'direction="out" or direction="both"',
    "target": "client.pair_paths, or client.hdc_graph(name).path(source, target)",
    "min_only": "client.hdc_graph(name).nearest(sources)",
    "return_predecessors": "client.hdc_graph(name).tree(source)",
    **dict.fromkeys(("sources", "indices", "targets", "max_cost", "cutoff"), _DISTANCES),
}


class _CallOptions(TypedDict, total=False):
    graph: str | None
    timeout: float | None


class QueryOptions(_CallOptions, total=False):
    dialect: Literal["v4", "v5", "v6"] | None
    language: Literal["uql", "gql"] | None
    parameters: Mapping[str, object] | None


class _SearchOptions(_CallOptions, total=False):
    direction: Literal["in", "out", "both"] | None
    edge_schema_property: str | Sequence[str] | None
    limit: int | None


class SsspOptions(_SearchOptions, total=False):
    source_uuid: int | None
    impl_type: Literal["beta", "delta_stepping", "dijkstra", "spfa"] | None
    delta: float | None
    record_path: bool | None
    return_id_uuid: Literal["id", "uuid", "both"] | None
    order: Literal["asc", "desc"] | None
    paths_per_node: int | None
    trace: bool | None


class PairOptions(_SearchOptions, total=False):
    max_depth: int | None
    method: Literal["bidirectional", "forward"] | None


def build(kind: type[Request], /, **fields: Any) -> Request:
    """A message whose fields are left unset where they are None."""
    try:
        return kind(**fields)
    except (TypeError, ValueError) as error:
        wrong = next(name for name, value in fields.items() if not _fits(kind, name, value))
        if wrong not in kind.DESCRIPTOR.fields_by_name:
            raise InvalidArgumentError(f"unknown option {wrong!r}") from None
        value = repr(fields[wrong])[:80]
        raise InvalidArgumentError(f"{wrong} cannot be {value}: {error}") from None


def _fits(kind: type[Message], name: str, value: object) -> bool:
    try:
        kind(**{name: value})
    except (TypeError, ValueError):
        return False
    return True


def execute(text: str, parameters: Mapping[str, object] | None = None, **fields: Any) -> Message:
    encoded = json_object(parameters, "parameters")
    return build(pb.ExecuteRequest, text=text, parameters_json=encoded, **fields)


def json_object(values: Mapping[str, object] | None, noun: str) -> str | None:
    try:
        return json.dumps(dict(values), default=_json_form) if values else None
    except (TypeError, ValueError) as error:
        raise InvalidArgumentError(f"the {noun} cannot be sent: {error}") from None


def _json_form(value: Any) -> object:
    if isinstance(value, date):
        return str(value)
    if hasattr(value, "tolist"):  # numpy's scalars and arrays
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} has no JSON form")


def check_search(call: str, known: type, options: Mapping[str, object], *nodes: object) -> None:
    """Point a keyword that is not one of `known`, or several nodes, to the right call."""
    for name in options:
        if name not in known.__annotations__:
            close = get_close_matches(name, known.__annotations__, n=1)
            advice = _INSTEAD.get(name) or ", ".join(close or known.__annotations__)
            raise InvalidArgumentError(f"unknown option {name!r} of {call}; use {advice}")
    if any(map(is_collection, nodes)):
        raise InvalidArgumentError(f"{call} searches from one source; for several use {_DISTANCES}")


def sssp(source: str | int | None, **fields: Any) -> Message:
    """Rows name nodes in the way that the source was named, unless the caller says otherwise."""
    if (source is None) == (fields.get("source_uuid") is None):
        raise InvalidArgumentError("give one of `source`, which is an _id, and `source_uuid`")
    if source is not None and fields.get("return_id_uuid") is None:
        fields["return_id_uuid"] = "id"
    return search(pb.SsspRequest, source_id=node_id(source), **fields)


def search(kind: type[Message], edge_schema_property: Any = None, **fields: Any) -> Message:
    return build(kind, edge_schema_property=_listed(edge_schema_property), **fields)


def node_id(value: object) -> object:
    """Ids are text, also those that were loaded from a column of integers."""
    return str(value) if isinstance(value, Integral) else value


def held(schemas: Mapping[str, Sequence[str]] | None) -> dict[str, pb.PropertyNames]:
    """What an HDC graph is to hold; everything for None."""
    chosen = {"*": ["*"]} if schemas is None else schemas
    if not isinstance(chosen, Mapping):
        raise InvalidArgumentError('nodes and edges map schemas to properties, as in {"*": ["*"]}')
    return {name: build(pb.PropertyNames, names=_listed(names)) for name, names in chosen.items()}


def _listed(names: Any) -> Any:
    return [names] if isinstance(names, str) else names


def load(
    first: pb.LoadRequest, nodes: pa.Table | None, edges: pa.Table | None
) -> Iterator[pb.LoadRequest]:
    yield first
    for piece in _ipc_pieces(nodes):
        yield pb.LoadRequest(nodes=piece)
    for piece in _ipc_pieces(edges):
        yield pb.LoadRequest(edges=piece)
    yield pb.LoadRequest(commit=True)


class _Spool:
    """A file that keeps what Arrow writes to it. That is mostly the table's own buffers."""

    closed = False

    def __init__(self) -> None:
        self.written: list[bytes | pa.Buffer] = []

    def write(self, data: bytes | pa.Buffer) -> None:
        self.written.append(data)


def _ipc_pieces(table: pa.Table | None) -> Iterator[bytes]:
    """The table's IPC stream, made as it is sent."""
    if table is None:
        return
    pending = bytearray()
    for data in _ipc_stream(table):
        for start in range(0, len(data), _PIECE_BYTES):
            pending += memoryview(data)[start : start + _PIECE_BYTES]
            if len(pending) >= _PIECE_BYTES:
                yield bytes(pending)
                pending.clear()
    yield bytes(pending)


def _ipc_stream(table: pa.Table) -> Iterator[bytes | pa.Buffer]:
    spool = _Spool()
    with pa.ipc.new_stream(spool, table.schema) as writer:
        for batch in table.to_batches(_BATCH_ROWS):
            writer.write_batch(batch)
            yield from spool.written
            spool.written.clear()
    yield from spool.written
