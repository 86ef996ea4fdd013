"""What the `show` statements may look at."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Protocol

from hdc_server.query.replies import Session
from hdc_server.store.counts import Counts
from hdc_server.store.store import StoreView


class JobStatus(StrEnum):
    RUNNING = "RUNNING"
    STOPPING = "STOPPING"
    FINISHED = "FINISHED"
    FAILED = "FAILED"
    STOPPED = "STOPPED"


@dataclass(frozen=True, kw_only=True)
class Job:
    """A job at one moment. Times are seconds since 1970."""

    id: str
    graph: str
    type: str
    query: str
    started: float
    ended: float | None = None
    status: JobStatus = JobStatus.RUNNING
    progress: str = ""
    error: str = ""
    error_code: str = ""
    result: Mapping[str, str] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    algorithm: str = ""
    parameters: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Process:
    """A request that is running now."""

    id: str
    graph: str
    query: str
    seconds: float


@dataclass(frozen=True, kw_only=True)
class ProjectionInfo:
    """An HDC graph or, with no server, a distributed projection.

    `status` is CREATING, DONE, FAILED or, once its ranks have died, UNKNOWN. `options` has every
    option, defaults included.
    """

    name: str
    graph: str
    server: str | None
    status: str
    options: Mapping[str, object]
    is_default: bool
    node_count: int = 0
    edge_count: int = 0
    nbytes: int = 0
    shards: Sequence[Mapping[str, object]] = ()


class Inventory(Protocol):
    """The engine's state, as the `show` statements read it.

    Methods about one graph, named or the session's, raise `NotFoundError` if it is unknown.
    """

    hdc_servers: Sequence[str]

    def store(self, session: Session) -> StoreView: ...

    def counts(self, session: Session, *, by_ends: bool = False) -> Counts: ...

    def hdc_graphs(self, session: Session) -> list[ProjectionInfo]:
        """HDC graphs and distributed projections alike."""

    def is_cache_on(self, cache: str) -> bool: ...

    def job_list(self, graph: str) -> list[Job]: ...

    def process_list(self) -> list[Process]: ...
