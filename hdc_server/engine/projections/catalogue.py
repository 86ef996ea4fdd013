"""What statements do with projections: create, drop, list and use them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial

from hdc_server.cluster.ranks import Cluster
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import (
    AlreadyExistsError,
    FailedPreconditionError,
    HdcError,
    LimitExceededError,
    NotFoundError,
    UnsupportedError,
    brief,
)
from hdc_server.core.limits import Limits
from hdc_server.engine.inventory import Job, ProjectionInfo
from hdc_server.engine.jobs import Jobs
from hdc_server.engine.projections.builder import Builder
from hdc_server.engine.projections.entry import Entry, noun
from hdc_server.engine.projections.register import Register
from hdc_server.engine.projections.restorer import Restorer
from hdc_server.graphs.definition import Definition
from hdc_server.graphs.projection import Projection
from hdc_server.language.statements import CreateProjection, DropProjection
from hdc_server.query.replies import Session
from hdc_server.store.catalog import Graph
from hdc_server.store.schemas import check_name
from hdc_server.store.store import Store
from hdc_server.store.transaction import Snapshot

#: Building the arrays costs as much as several joins, which a write after each read would waste.
_READS_BEFORE_PROJECTING = 3


def _cache_entry(graph: Graph) -> Entry:
    return Entry(graph.id, "", None, Definition.checked({"update": "sync"}))


class Projections:
    def __init__(
        self, store: Store, jobs: Jobs, limits: Limits, servers: Sequence[str], cluster: Cluster
    ) -> None:
        self._store, self._jobs, self._servers = store, jobs, servers
        self._register = Register(store, limits.memory_bytes)
        self._builder = Builder(self._register, cluster)
        self._restorer = Restorer(self._register.all(), self._builder, store)

    def create(self, session: Session, statement: CreateProjection, text: str) -> Job | None:
        """The job builds from a snapshot taken now, so no later write can leak in."""
        definition, building = self._checked(statement), Cancellation()
        with ExitStack() as undo:
            snapshot = undo.enter_context(self._store.snapshot(building))
            graph = snapshot.graph(session.graph)
            definition.require_names(graph)
            entry = Entry(graph.id, statement.name, statement.server, definition, building)
            undo.enter_context(entry.busy)
            holder = self._register.add(
                entry, graph, self._builder.estimate(entry, snapshot, graph)
            )
            if holder is not entry:
                if statement.if_absent:
                    return None
                raise AlreadyExistsError(f"{holder.label(graph)} already exists")
            undo.callback(self._register.discard, entry)
            work = partial(self._builder.build_first, entry, snapshot, graph)
            type = "CREATE_PROJECTION" if entry.is_distributed else "CREATE_HDC_GRAPH"
            job = self._jobs.start(graph, type, text, work)
            undo.pop_all()
        return job

    def drop(self, session: Session, statement: DropProjection) -> None:
        wanted = noun(distributed=statement.distributed)
        try:
            graph = self._store.graph(session.graph)
            entry = self._register.named(graph, statement.name, wanted)
            if entry.is_distributed != statement.distributed:
                raise NotFoundError(
                    f"graph {graph.name!r} has no {wanted} {brief(statement.name)}, "
                    f"only the {entry.label(graph)}"
                )
        except NotFoundError:
            if statement.if_present:
                return
            raise
        self._register.remove(entry)

    def is_distributed(self, session: Session, name: str) -> bool:
        entries = self._register.of(self._store.graph(session.graph))
        return any(entry.name == name and entry.is_distributed for entry in entries)

    def drop_graph(self, graph_id: int) -> None:
        for entry in self._register.all():
            if entry.graph_id == graph_id:
                with suppress(HdcError):  # The next start passes over what belongs to no graph.
                    self._register.remove(entry)

    def get(self, session: Session, name: str | None) -> Projection:
        """A projection by name, or the default HDC graph. This waits while it is built."""
        graph, register = self._store.graph(session.graph), self._register
        entry = (
            register.default(graph) if name is None else register.named(graph, name, "HDC graph")
        )
        if session.transaction and entry.definition.follows_writes:
            feature = f"reading the sync {entry.label(graph)} inside a transaction"
            raise UnsupportedError(feature, "it follows only committed writes")
        if projection := entry.holds(graph):
            return projection
        self._restorer.prioritise(entry)
        with entry.exclusively(session.cancellation):
            if projection := entry.holds(graph):
                return projection
            if entry.failure and not (entry.is_rebuilt_on_use and entry in register.all()):
                raise FailedPreconditionError(
                    f"{entry.label(graph)} was not built: {entry.failure}"
                )
            with self._store.snapshot(session.cancellation) as snapshot:
                if snapshot.graph(session.graph).id != entry.graph_id:
                    raise NotFoundError(f"{entry.label(graph)} was dropped with its graph")
                return self._builder.rebuild(entry, snapshot, snapshot.graph(session.graph))

    def of_stored(self, snapshot: Snapshot, graph: Graph) -> Projection:
        """The whole of a stored graph, exactly as `snapshot` has it.

        It is kept until the next write, unless it holds writes that are not yet committed.
        """
        entry = _cache_entry(graph)
        is_committed = snapshot.committed.get(graph.name) is graph
        cached = self._register.add(entry, graph) if is_committed else entry
        with cached.exclusively(snapshot.cursor.cancellation):
            projection = cached.holds(graph)
            if projection is None:
                return self._builder.rebuild(cached, snapshot, graph)
        if projection.graph.version == graph.version:
            return projection
        return self._builder.rebuild(entry, snapshot, graph)

    def is_worth_projecting(self, snapshot: Snapshot, graph: Graph) -> bool:
        """Whether the stored graph is cached, or now is because it is read more than written."""
        if snapshot.committed.get(graph.name) is not graph:
            return False
        entry = self._register.add(_cache_entry(graph), graph)
        if projection := entry.holds(graph):
            return projection.graph.version == graph.version
        version, reads = entry.reads_without
        entry.reads_without = graph.version, (reads + 1 if version == graph.version else 1)
        if entry.reads_without[1] != _READS_BEFORE_PROJECTING:  # So a failure is not repeated.
            return False
        try:
            self.of_stored(snapshot, graph)
        except LimitExceededError:
            return False
        return True

    def list(self, session: Session, name: str = "") -> list[ProjectionInfo]:
        """All of the graph's, or with a `name` at most that one."""
        graph = self._store.graph(session.graph)
        entries = self._register.of(graph)
        defaults = [entry for entry in entries if entry.definition.is_default][-1:]
        return [
            entry.describe(
                graph, self._to_list(entry, graph, session), is_default=entry in defaults
            )
            for entry in entries
            if name in ("", entry.name)
        ]

    def close(self) -> None:
        self._register.close()
        self._restorer.close()

    def _checked(self, statement: CreateProjection) -> Definition:
        if statement.server not in (None, *self._servers):
            raise NotFoundError(
                f"there is no HDC server {brief(statement.server)}, only {', '.join(self._servers)}"
            )
        definition = Definition.checked(statement.options, distributed=statement.server is None)
        check_name("projection", statement.name)
        return definition

    def _to_list(self, entry: Entry, graph: Graph, session: Session) -> Projection | None:
        """The counts of an HDC graph that follows writes must follow them as well."""
        if entry.definition.follows_writes and not entry.failure and not entry.busy.locked():
            with suppress(HdcError):
                return self.get(replace(session, transaction=None), entry.name)
            session.cancellation.check()
        return entry.holds(graph)
