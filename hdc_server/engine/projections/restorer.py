"""Building the recorded projections again after a restart."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

from hdc_server.core.errors import HdcError
from hdc_server.engine.projections.builder import Builder
from hdc_server.engine.projections.entry import Entry
from hdc_server.store.store import Store

_WANTED_AT_ONCE = 4


class Restorer:
    """Builds the recorded projections in the background, one by one, from the data at start-up.

    Each entry stays `busy` until it has been built.
    """

    def __init__(self, entries: list[Entry], builder: Builder, store: Store) -> None:
        self._builder = builder
        self._graphs = {graph.id: graph for graph in store.graphs()}
        self._pending = {entry: store.snapshot(entry.building) for entry in entries}
        self._in_order = ThreadPoolExecutor(1, "hdc-restore")
        self._wanted = ThreadPoolExecutor(_WANTED_AT_ONCE, "hdc-restore-wanted")
        for entry in entries:
            entry.busy.acquire()
        for entry in entries:
            self._in_order.submit(self._build, entry)

    def prioritise(self, entry: Entry) -> None:
        """Start on the entry now, if it is still waiting for its turn."""
        if entry in self._pending:
            self._wanted.submit(self._build, entry)

    def close(self) -> None:
        """This is quick once every entry's `building` has been cancelled."""
        self._in_order.shutdown()
        self._wanted.shutdown()

    def _build(self, entry: Entry) -> None:
        snapshot = self._pending.pop(entry, None)  # Only one thread gets it.
        if snapshot is not None:
            with ExitStack() as after, snapshot, suppress(HdcError):
                after.callback(entry.busy.release)
                self._builder.rebuild(entry, snapshot, self._graphs[entry.graph_id])
