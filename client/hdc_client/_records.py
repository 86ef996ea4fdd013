"""The small values that typed calls return."""

from __future__ import annotations

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from hdc_client import _hdc_pb2 as pb


@dataclass(frozen=True)
class LoadSummary:
    """How many nodes and edges a load added, in all and by schema."""

    nodes: int
    edges: int
    node_schemas: dict[str, int]
    edge_schemas: dict[str, int]


@dataclass(frozen=True)
class SsspStats:
    """`nodes_reached` counts the source."""

    nodes_reached: int
    max_distance: float


@dataclass(frozen=True)
class HdcGraph:
    """`status` is CREATING, DONE or FAILED.

    A distributed projection has no `server`, and is UNKNOWN from a rank's death to its next use.
    """

    graph: str
    name: str
    status: str
    server: str | None
    nodes: int
    edges: int
    memory_bytes: int
    options: dict[str, Any]


@dataclass(frozen=True)
class Job:
    """A job at one moment. `status` is RUNNING, STOPPING, FINISHED, FAILED or STOPPED."""

    id: str
    graph: str
    type: str
    query: str
    status: str
    progress: str
    error_code: str
    error: str
    result: dict[str, str]
    files: tuple[str, ...]
    started: datetime
    ended: datetime | None


def load_summary(message: pb.LoadSummary) -> LoadSummary:
    by_schema = (message.node_schemas, message.edge_schemas)
    nodes, edges = (dict(sorted(counts.items())) for counts in by_schema)
    return LoadSummary(message.nodes, message.edges, nodes, edges)


def hdc_graph(message: pb.HdcGraph) -> HdcGraph:
    return HdcGraph(
        graph=message.graph,
        name=message.name,
        status=message.status,
        server=message.server or None,
        nodes=message.nodes,
        edges=message.edges,
        memory_bytes=message.memory_bytes,
        options=json.loads(message.options_json),
    )


def job(message: pb.Job) -> Job:
    return Job(
        id=message.id,
        graph=message.graph,
        type=message.type,
        query=message.query,
        status=message.status,
        progress=message.progress,
        error_code=message.error_code,
        error=message.error,
        result=dict(sorted(message.result.items())),
        files=tuple(message.files),
        started=datetime.fromtimestamp(message.started, UTC),
        ended=datetime.fromtimestamp(message.ended, UTC) if message.HasField("ended") else None,
    )
