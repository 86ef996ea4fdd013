"""Typed requests as statements, so that they run exactly as their text would."""

from __future__ import annotations

from google.protobuf.message import Message

from hdc_client import _hdc_pb2 as pb
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.language.clauses import AlgorithmCall, Mode, Project, RunAlgorithm
from hdc_server.language.expressions import Item, Name
from hdc_server.language.statements import CreateProjection, Query, Statement, WriteAlgorithm

_MODES = {
    pb.SsspRequest.MODE_FULL: Mode.RUN,
    pb.SsspRequest.MODE_STREAM: Mode.STREAM,
    pb.SsspRequest.MODE_STATS: Mode.STATS,
}
_PARAMETER_OF_FIELD = {"source_id": "ids", "source_uuid": "uuids"}
_ROUTING_FIELDS = frozenset({"graph", "hdc_graph", "mode", "filename", "stream"})


def sssp(request: pb.SsspRequest) -> Statement:
    call = AlgorithmCall("sssp", _parameters(request), request.hdc_graph or None)
    if request.mode == pb.SsspRequest.MODE_FILE:
        return WriteAlgorithm(call, {"file": {"filename": request.filename}})
    if request.mode not in _MODES:
        raise InvalidArgumentError(f"unknown mode {request.mode}")
    if request.filename:
        raise InvalidArgumentError("a filename needs MODE_FILE")
    return _returning(call, _MODES[request.mode])


def pair_paths(request: pb.PairPathsRequest) -> Statement:
    call = AlgorithmCall("pair_paths", _parameters(request), request.hdc_graph or None)
    return _returning(call, Mode.STREAM if request.stream else Mode.RUN)


def create_hdc_graph(request: pb.CreateHdcGraphRequest, first_server: str) -> Statement:
    if request.distributed and request.server:
        raise InvalidArgumentError("a distributed projection has no HDC server")
    options: dict[str, object] = {
        "nodes": {schema: list(held.names) for schema, held in request.nodes.items()},
        "edges": {schema: list(held.names) for schema, held in request.edges.items()},
    }
    for field, value in request.ListFields():
        if field.name in ("direction", "load_id", "update", "default"):
            options[field.name] = value
    server = None if request.distributed else request.server or first_server
    return CreateProjection(request.name, options, server)


def _parameters(request: Message) -> dict[str, object]:
    """The fields that are set. They are named after the algorithm's parameters."""
    return {
        _PARAMETER_OF_FIELD.get(field.name, field.name): _plain(value)
        for field, value in request.ListFields()
        if field.name not in _ROUTING_FIELDS
    }


def _plain(value: str | float | list[str]) -> object:
    return value if isinstance(value, str | int | float) else list(value)


def _returning(call: AlgorithmCall, mode: Mode) -> Query:
    """The rows as one table, named after the algorithm."""
    alias = call.name
    returned = Project((Item(Name(alias), alias),), returns=True)
    return Query((RunAlgorithm(call, mode, ((alias, alias),)), returned))
