"""Building an entry's projection: for the first time, or again."""

from __future__ import annotations

from functools import partial

from hdc_server.cluster.distribute import distribute, estimate_local_bytes
from hdc_server.cluster.ranks import Cluster
from hdc_server.core.errors import as_hdc_error
from hdc_server.engine.jobs import JobContext, Outcome
from hdc_server.engine.projections.entry import Entry
from hdc_server.engine.projections.register import Register
from hdc_server.graphs.from_store import estimate_bytes, from_store
from hdc_server.graphs.projection import Projection
from hdc_server.store.catalog import Graph
from hdc_server.store.transaction import Snapshot


class Builder:
    """An entry's `busy` must be held for whatever builds it."""

    def __init__(self, register: Register, cluster: Cluster) -> None:
        self._register, self._cluster = register, cluster

    def estimate(self, entry: Entry, snapshot: Snapshot, graph: Graph) -> int:
        if entry.is_distributed:
            return estimate_local_bytes(self._cluster, snapshot, graph, entry.definition)
        return estimate_bytes(snapshot, graph, entry.definition)

    def build_first(
        self, entry: Entry, snapshot: Snapshot, graph: Graph, job: JobContext
    ) -> Outcome:
        """A job, which closes `snapshot` and releases the entry. A failed one leaves nothing."""
        try:
            with snapshot, job.cancellation.on_cancel(entry.building.cancel):
                job.report("loading")
                projection = self._build(entry, snapshot, graph)
            outcome = Outcome(
                {"node_count": str(projection.node_count), "edge_count": str(projection.edge_count)}
            )
            self._register.record(entry, int(job.id), partial(job.commit, outcome))
            entry.projection = projection
        except Exception as error:
            entry.failure = str(error) or type(error).__name__
            self._register.discard(entry)
            job.cancellation.check()
            raise
        finally:
            entry.busy.release()
        return outcome

    def rebuild(self, entry: Entry, snapshot: Snapshot, graph: Graph) -> Projection:
        entry.projection = entry.failure = None
        try:
            self._register.reserve(entry, graph, self.estimate(entry, snapshot, graph))
            entry.projection = projection = self._build(entry, snapshot, graph)
        except Exception as failure:
            entry.reserved_bytes = 0
            snapshot.cursor.cancellation.check()  # That is the request's failure, not the entry's.
            error = as_hdc_error(failure, "a rebuild")
            entry.failure = str(error)
            raise error from None
        return projection

    def _build(self, entry: Entry, snapshot: Snapshot, graph: Graph) -> Projection:
        if entry.is_distributed:
            return distribute(self._cluster, snapshot, graph, entry.definition, entry.label(graph))
        return from_store(snapshot, graph, entry.definition, entry.label(graph))
