"""A reply that is being read, which another thread can close if its reader stalls."""

from __future__ import annotations

import threading
import time
from collections.abc import Generator
from contextlib import ExitStack

from hdc_server.core.cancellation import Cancellation
from hdc_server.query.replies import Chunk, Reply

_STALLED_SECONDS = 1.0


class OpenReply:
    """Iterates over a reply's chunks. Closing it closes the reply, and then what was `held`."""

    def __init__(self, reply: Reply, cancellation: Cancellation, held: ExitStack) -> None:
        self._chunks, self._cancellation, self._held = reply.chunks, cancellation, held
        held.callback(reply.close)
        if isinstance(reply.chunks, Generator):
            held.callback(reply.chunks.close)
        self._reading = threading.RLock()
        self._last_read = time.monotonic()
        self._is_closed = False

    def __iter__(self) -> OpenReply:
        return self

    def __next__(self) -> Chunk:
        with self._reading:
            if self._is_closed:
                self._cancellation.check()  # A reply that was cut short must not look complete.
            chunk = next(self._chunks)
            self._last_read = time.monotonic()
            return chunk

    def close(self) -> None:
        with self._reading:
            self._chunks, self._is_closed = iter(()), True
            self._held.close()

    def close_if_stalled(self) -> None:
        """For another thread, once the request is cancelled. It never waits for the reader."""
        if self._reading.acquire(blocking=False):
            try:
                if time.monotonic() - self._last_read > _STALLED_SECONDS:
                    self.close()
            finally:
                self._reading.release()
