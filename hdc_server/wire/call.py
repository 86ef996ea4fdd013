"""One request in flight."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TypeVar

import grpc

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import InvalidArgumentError, brief

Choice = TypeVar("Choice", bound=StrEnum)


@dataclass(eq=False)
class Request:
    """What admission and the log know of a request, on gRPC or on Flight.

    `disconnect` breaks off a transfer, which frees the thread that is waiting on it.
    `waiting_since` is set while the server waits for the client to send or to read.
    """

    method: str
    peer: str
    disconnect: Callable[[], object] = lambda: None
    graph: str = ""
    cancellation: Cancellation = field(default_factory=Cancellation)
    started: float = field(default_factory=time.monotonic)
    waiting_since: float | None = None

    def wait_for_client(self) -> None:
        self.waiting_since = time.monotonic()

    def resume(self) -> None:
        self.waiting_since = None


class GrpcCall(Request):
    """A gRPC request. Its `cancellation` fires on a disconnect, a deadline or shutdown."""

    def __init__(self, method: str, context: grpc.ServicerContext) -> None:
        super().__init__(method, context.peer(), context.cancel)
        self.context = context
        self.metadata: dict[str, str] = dict(context.invocation_metadata())


def choice(choices: type[Choice], text: str) -> Choice | None:
    """Read a request's setting; None if it is left empty."""
    try:
        return choices(text.lower()) if text else None
    except ValueError:
        what, known = choices.__name__.lower(), ", ".join(choices)
        raise InvalidArgumentError(f"the {what} is one of {known}, not {brief(text)}") from None
