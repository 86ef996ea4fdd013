"""Typed requests as statements, so that they run exactly as their text would."""

from __future__ import annotations

from collections.abc import Mapping

from google.protobuf.message import Message

from hdc_client import _hdc_pb2 as pb
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import InvalidArgumentError, brief
from hdc_server.language.clauses import AlgorithmCall, Project, ResultMode, RunAlgorithm
from hdc_server.language.expressions import Item, Name
from hdc_server.language.statements import CreateProjection, Query, Statement, WriteAlgorithm
from hdc_server.query import calls

_SSSP_MODES = {
    pb.SsspRequest.MODE_FULL: "run",
    pb.SsspRequest.MODE_STREAM: "stream",
    pb.SsspRequest.MODE_STATS: "stats",
    pb.SsspRequest.MODE_FILE: "write",
}
_PARAMETER_OF_FIELD = {"source_id": "ids", "source_uuid": "uuids"}
_ROUTING_FIELDS = frozenset({"graph", "hdc_graph", "mode", "filename", "stream"})


def algorithm(
    call: AlgorithmCall, dialect: Dialect, mode: str, options: Mapping[str, object]
) -> Statement:
    """A call that returns its rows as one table; or a write, whose `options` are its targets."""
    if mode == "write":
        return WriteAlgorithm(call, options)
    if mode not in list(ResultMode):
        raise InvalidArgumentError(f"the mode is run, stream, stats or write, not {brief(mode)}")
    clause = RunAlgorithm(call, ResultMode(mode), options=options)
    items = tuple(Item(Name(alias), alias) for alias in calls.aliases(clause, dialect))
    return Query((clause, Project(items, returns=True)))


def sssp(request: pb.SsspRequest) -> Statement:
    call = AlgorithmCall("sssp", _parameters(request), request.hdc_graph or None)
    mode = _SSSP_MODES.get(request.mode)
    if mode is None:
        raise InvalidArgumentError(f"unknown mode {request.mode}")
    if request.filename and mode != "write":
        raise InvalidArgumentError("a filename needs MODE_FILE")
    targets = {"file": {"filename": request.filename}} if mode == "write" else {}
    return algorithm(call, Dialect.V5, mode, targets)


def pair_paths(request: pb.PairPathsRequest) -> Statement:
    call = AlgorithmCall("pair_paths", _parameters(request), request.hdc_graph or None)
    return algorithm(call, Dialect.V5, "stream" if request.stream else "run", {})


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
