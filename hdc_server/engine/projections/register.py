"""Which projections there are, here and in the store, and the memory that they may take.

The store has a record for each that was built: `GRAPH_ID/name` -> {server, options, order}.
"""

from __future__ import annotations

import threading
from collections.abc import Callable

from hdc_server.core.errors import FailedPreconditionError, NotFoundError, brief, nearest
from hdc_server.core.limits import exceeded
from hdc_server.engine.projections.entry import Entry
from hdc_server.graphs.definition import Definition
from hdc_server.store.catalog import Graph
from hdc_server.store.store import Documents, Store

_TOPIC = "projection"


class Register:
    """Entries are in order of creation. Those that the store records start out unbuilt."""

    def __init__(self, store: Store, memory_bytes: int) -> None:
        self._store, self._memory_bytes = store, memory_bytes
        self._lock = threading.RLock()
        self._entries = {entry.key: entry for entry in _recorded(store)}

    def all(self) -> list[Entry]:
        with self._lock:
            return list(self._entries.values())

    def of(self, graph: Graph) -> list[Entry]:
        """Without the cache of the stored graph."""
        return [entry for entry in self.all() if entry.graph_id == graph.id and entry.name]

    def named(self, graph: Graph, name: str, noun: str) -> Entry:
        entry = self._entries.get(f"{graph.id}/{name}")
        if entry is None or not name:
            hint = nearest(name, (known.name for known in self.of(graph)))
            raise NotFoundError(f"graph {graph.name!r} has no {noun} {brief(name)}{hint}")
        return entry

    def default(self, graph: Graph) -> Entry:
        for entry in reversed(self.of(graph)):
            if entry.definition.is_default:
                return entry
        raise FailedPreconditionError(
            f"an algorithm runs on an HDC graph, and graph {graph.name!r} has no default one; "
            'name one with projection: "NAME" or exec{...} on NAME'
        )

    def add(self, entry: Entry, graph: Graph, estimate: int = 0) -> Entry:
        """Return the entry that has this name: another one, if it was taken.

        A snapshot may show a graph that has since been dropped. Nothing is kept for that.
        """
        with self._lock:
            if entry.key in self._entries:
                return self._entries[entry.key]
            if estimate:
                self.reserve(entry, graph, estimate)
            if any(known.id == graph.id for known in self._store.graphs()):
                self._entries[entry.key] = entry
            return entry

    def record(self, entry: Entry, order: int, commit: Callable[[Documents], object]) -> None:
        """Have the entry outlast a restart, unless it was dropped meanwhile."""
        record = {"server": entry.server, "options": entry.definition.options, "order": order}
        with self._lock:
            entry.building.check()
            if self._entries.get(entry.key) is entry:
                commit({_TOPIC: {entry.key: record}})

    def discard(self, entry: Entry) -> None:
        """Take out an entry that was never recorded."""
        with self._lock:
            if self._entries.get(entry.key) is entry:
                del self._entries[entry.key]

    def remove(self, entry: Entry) -> None:
        with self._lock:
            if self._entries.get(entry.key) is entry:
                self._store.put_records({_TOPIC: {entry.key: None}})
                del self._entries[entry.key]
            entry.building.cancel()

    def reserve(self, entry: Entry, graph: Graph, estimate: int) -> None:
        """Claim memory from the budget. Caches of stored graphs give way."""
        with self._lock:
            others = [other for other in self._entries.values() if other is not entry]
            used = sum(other.nbytes for other in others)
            if estimate + used > self._memory_bytes:
                for other in others:
                    if not other.name:
                        other.projection, other.reserved_bytes = None, 0
                used = sum(other.nbytes for other in others)
            if estimate + used > self._memory_bytes:
                what = (
                    f"{entry.label(graph)}, estimated at {estimate:,} bytes beside {used:,} in use,"
                )
                advice = "load fewer schemas or properties, or drop an HDC graph"
                raise exceeded("memory_bytes", self._memory_bytes, what, advice)
            entry.reserved_bytes = estimate

    def close(self) -> None:
        with self._lock:
            entries, self._entries = self._entries, {}
        for entry in entries.values():
            entry.building.cancel()


def _recorded(store: Store) -> list[Entry]:
    """A record that belongs to no graph is passed over."""
    graph_ids = {graph.id for graph in store.graphs()}
    entries = []
    with store.records(_TOPIC) as records:
        for key, record in sorted(records.items(), key=lambda item: item[1]["order"]):
            graph_id, _, name = key.partition("/")
            if int(graph_id) in graph_ids:
                definition = Definition(record["options"])
                entries.append(Entry(int(graph_id), name, record["server"], definition))
    return entries
