"""The requests that are running now, and the clock that enforces their time limits."""

from __future__ import annotations

import itertools
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import (
    CancelledError,
    DeadlineExceededError,
    NotFoundError,
    UnavailableError,
    brief,
)
from hdc_server.engine.inventory import Process
from hdc_server.engine.open_reply import OpenReply
from hdc_server.query.replies import Session

#: How much of a statement `top()` and a job's record keep.
QUERY_CHARACTERS = 4000

_TICK_SECONDS = 0.05

_log = logging.getLogger("hdc_server")


@dataclass
class Running:
    """One request. `session` and `query` are its latest statement's, and `reply` its last one."""

    id: str
    started: float
    session: Session
    query: str = ""
    reply: OpenReply | None = None
    holders: int = 0

    def supervise(self) -> None:
        """Enforce the time limit, and close the unread reply of a cancelled request."""
        cancellation, seconds = self.session.cancellation, self.session.time_limit
        if seconds and time.monotonic() > self.started + seconds:
            problem = f"the statement ran past the time limit of {seconds:g} s"
            cancellation.cancel(DeadlineExceededError(problem))
        if cancellation.reason and (reply := self.reply):
            reply.close_if_stalled()


class Processes:
    """A request is known by its cancellation, so a script is one process with one time limit.

    The clock also calls `on_tick`.
    """

    def __init__(self, on_tick: Callable[[], object]) -> None:
        self._on_tick = on_tick
        self._running: dict[Cancellation, Running] = {}
        self._numbers = itertools.count(1)
        self._lock = threading.RLock()  # The garbage collector may close a reply at any moment.
        self._closed = threading.Event()
        threading.Thread(target=self._keep_time, name="hdc-clock", daemon=True).start()

    @contextmanager
    def running(self, session: Session, query: str) -> Iterator[Running]:
        """The request is a process until the last such block for it has ended."""
        with self._lock:
            if self._closed.is_set():
                raise UnavailableError("the server is stopping")
            process = self._running.get(session.cancellation)
            if process is None:
                process = Running(str(next(self._numbers)), time.monotonic(), session)
                self._running[session.cancellation] = process
            process.session, process.query = session, query[:QUERY_CHARACTERS]
            process.holders += 1
        try:
            yield process
        finally:
            with self._lock:
                process.holders -= 1
                if not process.holders:
                    del self._running[session.cancellation]
                    process.reply = None  # It refers back to the process.

    def list(self) -> list[Process]:
        now = time.monotonic()
        return [Process(r.id, r.session.graph, r.query, now - r.started) for r in self._now()]

    def kill(self, id: str | None, asker: Session) -> None:
        chosen = [process for process in self._now() if id in (None, process.id)]
        if id is not None and not chosen:
            raise NotFoundError(f"no process {brief(id)} is running")
        for process in chosen:
            if (cancellation := process.session.cancellation) is not asker.cancellation:
                cancellation.cancel(CancelledError(f"process {process.id} was killed"))

    def close(self, patience: float) -> None:
        """Cancel them all, and give them `patience` seconds to end."""
        with self._lock:
            self._closed.set()
        for process in self._now():
            process.session.cancellation.cancel(UnavailableError("the server is stopping"))
        deadline = time.monotonic() + patience
        while self._now() and time.monotonic() < deadline:
            time.sleep(_TICK_SECONDS / 5)

    def _now(self) -> tuple[Running, ...]:
        with self._lock:
            return tuple(self._running.copy().values())

    def _keep_time(self) -> None:
        while not self._closed.wait(_TICK_SECONDS):
            for supervise in (self._on_tick, *(process.supervise for process in self._now())):
                try:
                    supervise()
                except Exception:
                    _log.exception("overdue work could not be ended")
