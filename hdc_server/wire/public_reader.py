"""Reads the requests that need no password, one at a time.

gRPC has one size limit for a whole port, and tells a message's size only once it holds all of it.
So the only bound on what strangers can make us hold is to ask for one message at a time.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator

from hdc_server.core.errors import LimitExceededError
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.compression import decompressed

_MAX_REQUEST_BYTES = 64 * 1024
#: A client that takes longer than this to send loses its turn, if another is waiting.
_TURN_SECONDS = 2.0
#: Enough to outlast a stalled client's turn.
_HEALTH_WAIT_SECONDS = 2 * _TURN_SECONDS
#: With many more requests ahead of it, a health check would lose its slot before its turn came.
_HEALTH_MAX_AHEAD = 128
_POLL_SECONDS = 0.1


class PublicReader:
    """The newest request goes first, so that no login waits for a backlog of stalled ones."""

    def __init__(self) -> None:
        self._changed = threading.Condition(threading.Lock())
        self._waiting: list[GrpcCall] = []
        self._reading: GrpcCall | None = None
        self._turn_ends = 0.0

    def read(
        self, messages: Iterator[bytes], call: GrpcCall, *, is_health: bool
    ) -> Iterator[bytes]:
        """The first of `messages`, if it is small.

        A health check that would fail if it waited on is left unread. It counts as an empty
        request, which asks about the server as a whole.
        """
        if not self._await_turn(call, is_health=is_health):
            yield b""
            return
        try:
            message = _small(messages)
        finally:
            with self._changed:
                self._reading = None
                self._changed.notify_all()
        if message is not None:
            yield message

    def _await_turn(self, call: GrpcCall, *, is_health: bool) -> bool:
        deadline = time.monotonic() + (_health_wait_seconds(call) if is_health else float("inf"))
        with self._changed:
            self._waiting.append(call)
            try:
                while self._reading or self._waiting[-1] is not call:
                    call.cancellation.check()
                    now = time.monotonic()
                    if self._reading and now > self._turn_ends:
                        self._reading.break_off("the client was slow to send its request")
                    if now > deadline or (is_health and call in self._waiting[:-_HEALTH_MAX_AHEAD]):
                        return False
                    self._changed.wait(min(_POLL_SECONDS, deadline - now))
            finally:
                self._waiting.remove(call)
            self._reading, self._turn_ends = call, time.monotonic() + _TURN_SECONDS
            return True


def _health_wait_seconds(call: GrpcCall) -> float:
    """Half of the client's time is left for the answer to reach it."""
    remaining: float | None = call.context.time_remaining()
    return _HEALTH_WAIT_SECONDS if remaining is None else min(remaining / 2, _HEALTH_WAIT_SECONDS)


def _small(messages: Iterator[bytes]) -> bytes | None:
    message = next(messages, None)
    if message is None:
        return None
    message = decompressed(message, _MAX_REQUEST_BYTES)
    if len(message) > _MAX_REQUEST_BYTES:
        del message  # The error's traceback would keep it beyond the turn.
        raise LimitExceededError(
            f"a request that needs no password may have at most {_MAX_REQUEST_BYTES:,} bytes"
        )
    return message
