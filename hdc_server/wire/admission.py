"""Bounds the requests in flight, without letting idle clients keep their places."""

from __future__ import annotations

import threading
import time

from hdc_server.core.errors import CancelledError, UnavailableError
from hdc_server.core.limits import exceeded
from hdc_server.wire.call import Visit

#: A client that has kept its request waiting this long may lose its place to a new one.
STALLED_SECONDS = 1.0


class Admission:
    """Each request takes one of `places` from `enter` to `leave`."""

    def __init__(self, places: int) -> None:
        self._places = places
        self._inside: set[Visit] = set()
        self._closed = False
        self._changed = threading.Condition(threading.Lock())

    def enter(self, visit: Visit) -> None:
        """When full, evict the request whose client has been idle longest, or else refuse."""
        with self._changed:
            if self._closed:
                raise UnavailableError("the server is stopping")
            evicted = self._vacate() if len(self._inside) >= self._places else None
            self._inside.add(visit)
        if evicted is not None:
            evicted.cancellation.cancel(CancelledError("the client was idle on a full server"))
            evicted.hang_up()

    def leave(self, visit: Visit) -> None:
        with self._changed:
            self._inside.discard(visit)
            if self._closed:
                self._changed.notify_all()

    def close(self, grace: float) -> None:
        """Refuse new requests, give the present ones `grace` seconds, then cancel the rest."""
        with self._changed:
            self._closed = True
            self._changed.wait_for(lambda: not self._inside, grace)
            remaining = list(self._inside)
        for visit in remaining:
            visit.cancellation.cancel(UnavailableError("the server is stopping"))

    def _vacate(self) -> Visit:
        now = time.monotonic()
        idle = {visit: now - (visit.waiting_since or now) for visit in self._inside}
        stalest = max(idle, key=idle.__getitem__)
        if idle[stalest] < STALLED_SECONDS:
            what = "the number of requests in progress"
            raise exceeded("queued_requests", self._places, what, "try again shortly")
        self._inside.remove(stalest)
        return stalest
