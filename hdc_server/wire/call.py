"""One request in flight."""

from __future__ import annotations

import time
from enum import StrEnum
from typing import TypeVar

import grpc

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import CancelledError, InvalidArgumentError, brief

Choice = TypeVar("Choice", bound=StrEnum)


class GrpcCall:
    """A request. Its `cancellation` fires on a disconnect, a deadline or shutdown.

    `waiting_since` is set while the server waits for the client to send or to read.
    """

    def __init__(self, method: str, context: grpc.ServicerContext) -> None:
        self.method = method
        self.context = context
        self.peer: str = context.peer()
        self.metadata: dict[str, str] = dict(context.invocation_metadata())
        self.graph = ""
        self.cancellation = Cancellation()
        self.started = time.monotonic()
        self.waiting_since: float | None = None

    def first_header(self, name: str) -> str:
        """Empty if there is none. Of a repeated header, `metadata` has the last value instead."""
        return next((value for key, value in self.context.invocation_metadata() if key == name), "")

    def wait_for_client(self) -> None:
        self.waiting_since = time.monotonic()

    def resume(self) -> None:
        self.waiting_since = None

    def break_off(self, reason: str) -> None:
        """Cancel the work and the transfer, which frees a thread that is waiting on the client."""
        self.cancellation.cancel(CancelledError(reason))
        self.context.cancel()


def choice(choices: type[Choice], text: str) -> Choice | None:
    """Read a request's setting; None if it is left empty."""
    try:
        return choices(text.lower()) if text else None
    except ValueError:
        what, known = choices.__name__.lower(), ", ".join(choices)
        raise InvalidArgumentError(f"the {what} is one of {known}, not {brief(text)}") from None
