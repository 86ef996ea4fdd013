"""Admission control: a fixed number of slots for requests, of which idle ones are evicted."""

from __future__ import annotations

import threading
import time

from hdc_server.core.errors import UnavailableError
from hdc_server.core.limits import exceeded
from hdc_server.wire.call import GrpcCall

#: A client that has kept its request waiting this long may lose its slot to a new one.
STALLED_SECONDS = 1.0


class Admission:
    """A pool of slots. Each request holds one from `enter` to `leave`."""

    def __init__(self, slots: int, stalled_seconds: float = STALLED_SECONDS) -> None:
        self._slots = slots
        self._stalled_seconds = stalled_seconds
        self._active: set[GrpcCall] = set()
        self._closed = False
        self._changed = threading.Condition(threading.Lock())

    def enter(self, request: GrpcCall) -> None:
        """When full, evict the request whose client has been idle longest, or else refuse."""
        with self._changed:
            if self._closed:
                raise UnavailableError("the server is stopping")
            evicted = self._evict() if len(self._active) >= self._slots else None
            self._active.add(request)
        if evicted is not None:
            evicted.break_off("the client was idle on a full server")

    def leave(self, request: GrpcCall) -> None:
        with self._changed:
            self._active.discard(request)
            if self._closed:
                self._changed.notify_all()

    def close(self, grace: float) -> None:
        """Refuse new requests, give the present ones `grace` seconds, then cancel the rest."""
        with self._changed:
            self._closed = True
            self._changed.wait_for(lambda: not self._active, grace)
            remaining = list(self._active)
        for request in remaining:
            request.cancellation.cancel(UnavailableError("the server is stopping"))

    def _evict(self) -> GrpcCall:
        now = time.monotonic()
        idle = {request: now - (request.waiting_since or now) for request in self._active}
        stalest = max(idle, key=idle.__getitem__)
        if idle[stalest] < self._stalled_seconds:
            what = "the number of requests in progress"
            raise exceeded("queued_requests", self._slots, what, "try again shortly")
        self._active.remove(stalest)
        return stalest
