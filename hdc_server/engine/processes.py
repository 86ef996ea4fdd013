"""The requests that are running now, and the clock that enforces their time limits."""

from __future__ import annotations

import itertools
import math
import threading
import time
from dataclasses import dataclass

from hdc_server.core.errors import (
    CancelledError,
    DeadlineExceededError,
    NotFoundError,
    UnavailableError,
    brief,
)
from hdc_server.engine.inventory import Process
from hdc_server.engine.replies import Session

#: How much of a statement `top()` and a job's record keep.
QUERY_CHARACTERS = 4000

_TICK_SECONDS = 0.05


@dataclass(frozen=True)
class _Running:
    session: Session
    query: str
    started: float

    @property
    def deadline(self) -> float:
        return self.started + (self.session.time_limit or math.inf)


class Processes:
    def __init__(self) -> None:
        self._running: dict[str, _Running] = {}
        self._numbers = itertools.count(1)
        self._lock = threading.Lock()
        self._closed = threading.Event()
        threading.Thread(target=self._keep_time, name="hdc-clock", daemon=True).start()

    def begin(self, session: Session, query: str) -> str:
        with self._lock:
            if self._closed.is_set():
                raise UnavailableError("the server is stopping")
            id = str(next(self._numbers))
            self._running[id] = _Running(session, query[:QUERY_CHARACTERS], time.monotonic())
        return id

    def end(self, id: str) -> None:
        with self._lock:
            self._running.pop(id, None)

    def list(self) -> list[Process]:
        now = time.monotonic()
        return [
            Process(id, r.session.graph, r.query, now - r.started) for id, r in self._now().items()
        ]

    def kill(self, id: str | None, asker: Session) -> None:
        running = self._now()
        if id is not None and id not in running:
            raise NotFoundError(f"no process {brief(id)} is running")
        for number, process in running.items():
            if id in (None, number) and process.session is not asker:
                process.session.cancellation.cancel(CancelledError(f"process {number} was killed"))

    def close(self, patience: float) -> None:
        """Cancel them all, and give them `patience` seconds to end."""
        with self._lock:
            self._closed.set()
        for process in self._now().values():
            process.session.cancellation.cancel(UnavailableError("the server is stopping"))
        deadline = time.monotonic() + patience
        while self._now() and time.monotonic() < deadline:
            time.sleep(_TICK_SECONDS / 5)

    def _now(self) -> dict[str, _Running]:
        with self._lock:
            return dict(self._running)

    def _keep_time(self) -> None:
        while not self._closed.wait(_TICK_SECONDS):
            for process in self._now().values():
                if time.monotonic() > process.deadline:
                    limit = f"the time limit of {process.session.time_limit:g} s"
                    reason = DeadlineExceededError(f"the statement ran past {limit}")
                    process.session.cancellation.cancel(reason)
