"""One projection in the catalogue, built or not."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from hdc_server.cluster.projection import DistributedProjection
from hdc_server.core.cancellation import Cancellation
from hdc_server.engine.inventory import ProjectionInfo
from hdc_server.graphs.definition import Definition
from hdc_server.graphs.projection import Projection
from hdc_server.store.catalog import Graph

_POLL_SECONDS = 0.02


def noun(*, distributed: bool) -> str:
    return "distributed projection" if distributed else "HDC graph"


@dataclass(eq=False)
class Entry:
    """A stored graph's cache has no name, and a distributed projection no server.

    `busy` is held while it is built, and `building` stops that. `failure` is why it last failed.
    """

    graph_id: int
    name: str
    server: str | None
    definition: Definition
    building: Cancellation = field(default_factory=Cancellation)
    busy: threading.Lock = field(default_factory=threading.Lock)
    projection: Projection | None = None
    failure: str | None = None
    reserved_bytes: int = 0
    #: A version of the stored graph, and how many queries of it would have used the cache.
    reads_without: tuple[int, int] = (-1, 0)

    @property
    def key(self) -> str:
        return f"{self.graph_id}/{self.name}"

    @property
    def is_distributed(self) -> bool:
        return self.server is None and bool(self.name)

    @property
    def is_rebuilt_on_use(self) -> bool:
        return self.definition.follows_writes or self.is_distributed

    @property
    def nbytes(self) -> int:
        projection = self.projection
        return max(projection.nbytes if projection else 0, self.reserved_bytes)

    def label(self, graph: Graph) -> str:
        if not self.name:
            return f"graph {graph.name!r}"
        return f"{noun(distributed=self.is_distributed)} {self.name!r}"

    def holds(self, graph: Graph) -> Projection | None:
        """The projection, if it is whole and as recent as it needs to be."""
        projection = self.projection
        if isinstance(projection, DistributedProjection):
            return projection if projection.ranks.are_alive else None
        if projection and self.definition.follows_writes:
            return projection if projection.graph.version >= graph.version else None
        return projection

    @contextmanager
    def exclusively(self, cancellation: Cancellation) -> Iterator[None]:
        while not self.busy.acquire(timeout=_POLL_SECONDS):
            cancellation.check()
        try:
            yield
        finally:
            self.busy.release()

    def describe(
        self, graph: Graph, projection: Projection | None, *, is_default: bool
    ) -> ProjectionInfo:
        """The entry as listings show it. `projection` is its built projection, if it has one."""
        shards = projection.sizes if isinstance(projection, DistributedProjection) else []
        return ProjectionInfo(
            name=self.name,
            graph=graph.name,
            server=self.server,
            status="DONE" if projection else self._status_unbuilt(),
            options=self.definition.options,
            is_default=is_default,
            node_count=projection.node_count if projection else 0,
            edge_count=projection.edge_count if projection else 0,
            nbytes=projection.nbytes + sum(shard.bytes for shard in shards) if projection else 0,
            shards=projection.shards() if isinstance(projection, DistributedProjection) else (),
        )

    def _status_unbuilt(self) -> str:
        """UNKNOWN is the manual's word, and ours for shards that were lost with their ranks."""
        if self.failure:
            return "FAILED"
        return "UNKNOWN" if self.is_distributed and not self.busy.locked() else "CREATING"
