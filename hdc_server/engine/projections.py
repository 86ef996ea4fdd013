"""The catalogue of HDC graphs, and the cache of stored graphs that have been searched."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import (
    AlreadyExistsError,
    FailedPreconditionError,
    HdcError,
    NotFoundError,
    UnsupportedError,
    brief,
    nearest,
)
from hdc_server.core.limits import Limits, exceeded
from hdc_server.engine.inventory import Job, ProjectionInfo
from hdc_server.engine.jobs import Jobs, Outcome, Workplace
from hdc_server.engine.replies import Session
from hdc_server.language.statements import CreateProjection, DropProjection
from hdc_server.projection.build import build, estimate_bytes
from hdc_server.projection.definition import Definition
from hdc_server.projection.graph import Projection
from hdc_server.store.catalog import Graph
from hdc_server.store.schemas import check_name
from hdc_server.store.store import Store
from hdc_server.store.transaction import Snapshot

_TOPIC = "projection"
_POLL_SECONDS = 0.02


@dataclass(eq=False)
class _Entry:
    """`busy` is held while it is built. A stored graph's cache is an entry with no name."""

    graph_id: int
    name: str
    server: str | None
    definition: Definition
    busy: threading.Lock = field(default_factory=threading.Lock)
    projection: Projection | None = None
    failure: HdcError | None = None
    reserved_bytes: int = 0
    building: Cancellation = field(default_factory=Cancellation)

    @property
    def key(self) -> str:
        return f"{self.graph_id}/{self.name}"

    @property
    def nbytes(self) -> int:
        projection = self.projection
        return max(projection.nbytes if projection else 0, self.reserved_bytes)

    def label(self, graph: Graph) -> str:
        return f"HDC graph {self.name!r}" if self.name else f"graph {graph.name!r}"

    def holds(self, graph: Graph) -> Projection | None:
        """The projection, if it is as recent as it needs to be."""
        projection = self.projection
        is_stale = (
            projection
            and self.definition.follows_writes
            and projection.graph.version < graph.version
        )
        return None if is_stale else projection

    @contextmanager
    def exclusively(self, cancellation: Cancellation) -> Iterator[None]:
        while not self.busy.acquire(timeout=_POLL_SECONDS):
            cancellation.check()
        try:
            yield
        finally:
            self.busy.release()


class Projections:
    def __init__(self, store: Store, jobs: Jobs, limits: Limits, servers: Sequence[str]) -> None:
        self._store, self._jobs, self._limits, self._servers = store, jobs, limits, servers
        self._lock = threading.RLock()
        self._entries: dict[str, _Entry] = {}
        self._restoring = self._restore()

    def create(self, session: Session, statement: CreateProjection, text: str) -> Job | None:
        """The job builds from a snapshot taken now, so no later write can leak in."""
        if statement.server is None:
            raise UnsupportedError("a distributed projection")
        if statement.server not in self._servers:
            raise NotFoundError(
                f"there is no HDC server {brief(statement.server)}, only {', '.join(self._servers)}"
            )
        definition = Definition.checked(statement.options)
        check_name("projection", statement.name)
        building = Cancellation()
        with ExitStack() as undo:
            snapshot = undo.enter_context(self._store.snapshot(building))
            graph = snapshot.graph(session.graph)
            entry = _Entry(
                graph.id, statement.name, statement.server, definition, building=building
            )
            estimate = estimate_bytes(snapshot, graph, definition)
            entry.busy.acquire()
            undo.callback(entry.busy.release)
            with self._lock:
                if entry.key in self._entries:
                    if statement.if_absent:
                        return None
                    raise AlreadyExistsError(f"{entry.label(graph)} already exists")
                self._reserve(entry, graph, estimate)
                self._entries[entry.key] = entry
            undo.callback(self._remove, entry)

            def work(place: Workplace) -> Outcome:
                return self._build_first(entry, snapshot, graph, place)

            job = self._jobs.start(graph, "CREATE_HDC_GRAPH", text, work)
            undo.pop_all()
        return job

    def drop(self, session: Session, statement: DropProjection) -> None:
        try:
            entry = self._named(self._store.graph(session.graph), statement.name)
        except NotFoundError:
            if statement.if_present:
                return
            raise
        self._remove(entry)

    def drop_graph(self, graph_id: int) -> None:
        for entry in self._of(graph_id, cache_too=True):
            with suppress(HdcError):  # The next start passes over what belongs to no graph.
                self._remove(entry)

    def get(self, session: Session, name: str | None) -> Projection:
        """An HDC graph by name, or the default one. This waits while it is built."""
        graph = self._store.graph(session.graph)
        entry = self._default(graph) if name is None else self._named(graph, name)
        if projection := entry.holds(graph):
            return projection
        with entry.exclusively(session.cancellation):
            if projection := entry.holds(graph):
                return projection
            if entry.failure and not entry.definition.follows_writes:
                raise FailedPreconditionError(
                    f"{entry.label(graph)} was not built: {entry.failure}"
                )
            with self._store.snapshot(session.cancellation) as snapshot:
                if snapshot.graph(session.graph).id != entry.graph_id:
                    raise NotFoundError(f"{entry.label(graph)} was dropped with its graph")
                return self._rebuild(entry, snapshot, snapshot.graph(session.graph))

    def of_stored(self, snapshot: Snapshot, graph: Graph, *, keep: bool = True) -> Projection:
        """The whole of a stored graph, exactly as `snapshot` has it; kept until the next write."""
        entry = _Entry(graph.id, "", None, Definition.checked({"update": "sync"}))
        with self._lock:
            cached = self._entries.setdefault(entry.key, entry) if keep else entry
        with cached.exclusively(snapshot.cursor.cancellation):
            projection = cached.holds(graph)
            if projection is None:
                return self._rebuild(cached, snapshot, graph)
        if projection.graph.version == graph.version:
            return projection
        return self._rebuild(entry, snapshot, graph)

    def names(self, graph: Graph) -> Sequence[str]:
        return [entry.name for entry in self._of(graph.id)]

    def list(self, graph: Graph) -> list[ProjectionInfo]:
        entries = self._of(graph.id)
        defaults = [entry for entry in entries if entry.definition.is_default][-1:]
        return [self._describe(entry, graph, entry in defaults) for entry in entries]

    def close(self) -> None:
        with self._lock:
            entries, self._entries = self._entries, {}
        for entry in entries.values():
            entry.building.cancel()
        self._restoring.join()

    def _describe(self, entry: _Entry, graph: Graph, is_default: bool) -> ProjectionInfo:
        projection = entry.projection
        if projection and not entry.holds(graph):  # Its counts must follow writes as well.
            with suppress(HdcError):
                projection = self.get(Session(graph=graph.name), entry.name)
        return ProjectionInfo(
            name=entry.name,
            graph=graph.name,
            server=entry.server,
            status="FAILED" if entry.failure else "DONE" if projection else "CREATING",
            options=entry.definition.options,
            is_default=is_default,
            node_count=projection.node_count if projection else 0,
            edge_count=projection.edge_count if projection else 0,
            nbytes=projection.nbytes if projection else 0,
        )

    def _of(self, graph_id: int, *, cache_too: bool = False) -> Sequence[_Entry]:
        with self._lock:
            return [
                e
                for e in self._entries.values()
                if e.graph_id == graph_id and (e.name or cache_too)
            ]

    def _named(self, graph: Graph, name: str) -> _Entry:
        entry = self._entries.get(f"{graph.id}/{name}")
        if entry is None or not name:
            hint = nearest(name, (known.name for known in self._of(graph.id)))
            raise NotFoundError(f"graph {graph.name!r} has no HDC graph {brief(name)}{hint}")
        return entry

    def _default(self, graph: Graph) -> _Entry:
        for entry in reversed(self._of(graph.id)):
            if entry.definition.is_default:
                return entry
        raise FailedPreconditionError(
            f"an algorithm runs on an HDC graph, and graph {graph.name!r} has no default one; "
            'name one with projection: "NAME" or exec{...} on NAME'
        )

    def _remove(self, entry: _Entry) -> None:
        with self._lock:
            if self._entries.get(entry.key) is entry:
                self._store.put_records(_TOPIC, {entry.key: None})
                del self._entries[entry.key]
        entry.building.cancel()

    def _reserve(self, entry: _Entry, graph: Graph, estimate: int) -> None:
        """Claim memory from the budget. Caches of stored graphs give way."""
        with self._lock:
            others = [other for other in self._entries.values() if other is not entry]
            if estimate + sum(other.nbytes for other in others) > self._limits.memory_bytes:
                for other in others:
                    if not other.name:
                        other.projection, other.reserved_bytes = None, 0
            used = sum(other.nbytes for other in others)
            if estimate + used > self._limits.memory_bytes:
                what = (
                    f"{entry.label(graph)}, estimated at {estimate:,} bytes beside {used:,} in use,"
                )
                advice = "load fewer schemas or properties, or drop an HDC graph"
                raise exceeded("memory_bytes", self._limits.memory_bytes, what, advice)
            entry.reserved_bytes = estimate

    def _rebuild(self, entry: _Entry, snapshot: Snapshot, graph: Graph) -> Projection:
        entry.projection = entry.failure = None
        try:
            self._reserve(entry, graph, estimate_bytes(snapshot, graph, entry.definition))
            entry.projection = projection = build(
                snapshot, graph, entry.definition, entry.label(graph)
            )
        except HdcError as error:
            entry.reserved_bytes, entry.failure = 0, error
            raise
        return projection

    def _build_first(
        self, entry: _Entry, snapshot: Snapshot, graph: Graph, place: Workplace
    ) -> Outcome:
        """The definition is stored once the job has succeeded; a failed one leaves nothing."""
        try:
            with snapshot, place.cancellation.on_cancel(entry.building.cancel):
                place.report("loading")
                projection = build(snapshot, graph, entry.definition, entry.label(graph))
            with self._lock:
                entry.building.check()
                order = int(place.id)
                record = {
                    "server": entry.server,
                    "options": entry.definition.options,
                    "order": order,
                }
                self._store.put_records(_TOPIC, {entry.key: record})
                entry.projection = projection
        except Exception as error:
            entry.failure = error if isinstance(error, HdcError) else HdcError(str(error))
            with self._lock:
                if self._entries.get(entry.key) is entry:
                    del self._entries[entry.key]
            place.cancellation.check()
            raise
        finally:
            entry.busy.release()
        return Outcome(
            {"node_count": str(projection.node_count), "edge_count": str(projection.edge_count)}
        )

    def _restore(self) -> threading.Thread:
        """Rebuild from the stored definitions, in the background, as the data stands now."""
        graphs = {graph.id: graph for graph in self._store.graphs()}
        pending = []
        for key, record in sorted(self._store.records(_TOPIC).items(), key=lambda r: r[1]["order"]):
            graph_id, _, name = key.partition("/")
            if int(graph_id) in graphs:
                entry = _Entry(int(graph_id), name, record["server"], Definition(record["options"]))
                entry.busy.acquire()
                self._entries[key] = entry
                pending.append((entry, self._store.snapshot(entry.building)))

        def rebuild_all() -> None:
            for entry, snapshot in pending:
                with ExitStack() as after, snapshot, suppress(HdcError):
                    after.callback(entry.busy.release)
                    self._rebuild(entry, snapshot, graphs[entry.graph_id])

        thread = threading.Thread(target=rebuild_all, name="hdc-restore", daemon=True)
        thread.start()
        return thread
