"""Checkpoints keep the log short, so that a restart is quick, and free what was deleted."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from contextlib import ExitStack

from hdc_server.core.limits import MIB
from hdc_server.store.database import Database
from hdc_server.store.directory import DataDirectory

_GROWTH_BYTES = 16 * MIB
#: Writers wait this long for the readers of older states to leave; then the checkpoint is put off.
_TRIES, _PAUSE_SECONDS = 20, 0.02


class Checkpoints:
    """Runs a checkpoint in the background whenever the files have grown enough since the last."""

    def __init__(
        self, database: Database, directory: DataDirectory, writers: Sequence[threading.Lock]
    ) -> None:
        self._database = database
        self._directory = directory
        self._writers = writers
        self._settled_bytes = directory.file_bytes()
        self._due = threading.Event()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="hdc-checkpoints", daemon=True)
        self._thread.start()

    def note_write(self) -> None:
        """Call this after a commit, while its writer's lock is still held."""
        if self._bytes() > self._settled_bytes + _GROWTH_BYTES:
            self._due.set()

    def close(self) -> None:
        self._closed.set()
        self._due.set()
        self._thread.join()

    def _bytes(self) -> int:
        """Large writes go straight to the file, and small ones to the log."""
        return self._directory.file_bytes() + self._directory.log_bytes()

    def _has_room(self) -> bool:
        """A checkpoint that fills the disk would fail every read in progress."""
        return self._directory.free_bytes() > self._directory.log_bytes() + _GROWTH_BYTES

    def _run(self) -> None:
        while not self._closed.is_set():
            self._due.wait()
            with ExitStack() as held:
                for writer in self._writers:
                    held.enter_context(writer)
                if self._has_room() and not self._closed.is_set():
                    self._checkpoint()
                self._settled_bytes = self._bytes()
                self._due.clear()

    def _checkpoint(self) -> None:
        for _ in range(_TRIES):
            if self._database.checkpoint() or self._closed.wait(_PAUSE_SECONDS):
                return
