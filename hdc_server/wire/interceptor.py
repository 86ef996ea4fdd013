"""The interceptor that every gRPC request passes through, whatever its protocol.

In order: the password, a slot among the requests in flight, decoding, the handler, a log line.
Every method is registered as client-streaming, which looks the same on the wire. That leaves it
to us when to read the request, so no message is taken from a client that has no slot.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import grpc
from google.protobuf.message import DecodeError, Message

from hdc_server.core.errors import (
    CancelledError,
    DeadlineExceededError,
    HdcError,
    InvalidArgumentError,
    LimitExceededError,
    as_hdc_error,
)
from hdc_server.core.limits import exceeded
from hdc_server.wire import status
from hdc_server.wire.admission import Admission
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.compression import decompressed
from hdc_server.wire.log import log_request
from hdc_server.wire.public_reader import PublicReader

#: gRPC may end a call this long before its deadline, as the clock here reads it.
_DEADLINE_SLACK_SECONDS = 0.02


@dataclass(frozen=True)
class Rpc:
    """One method. `handle(request, call)` returns a message, or one already serialised.

    With `streams` it is a generator of them, and with `uploads` it gets an iterator of requests.
    With no `request` class it gets bytes. `refuse` turns any failure into a last reply, or aborts
    the call. A `public` method needs no password, takes one small request, and does not queue
    behind the others. One that `is_health` too may be answered with its request unread.
    A request that `is_urgent` is served even by a full server, so it must be light and brief.
    """

    handle: Callable[[Any, GrpcCall], Any]
    request: type[Message] | None
    streams: bool = False
    uploads: bool = False
    refuse: Callable[[HdcError, GrpcCall], Message | bytes] = status.abort
    public: bool = False
    is_health: bool = False
    is_urgent: Callable[[Any], bool] | None = None


def always(_request: object) -> bool:
    return True


@dataclass(frozen=True)
class Service:
    """Methods under a full gRPC name. `authenticate` raises `UnauthenticatedError`."""

    name: str
    rpcs: Mapping[str, Rpc]
    authenticate: Callable[[GrpcCall], object]


@dataclass(frozen=True)
class Interceptor:
    """Guards one method of a service. `reserve` has the slots for what may be urgent."""

    method: str
    rpc: Rpc
    authenticate: Callable[[GrpcCall], object]
    admission: Admission
    reserve: Admission
    public_reader: PublicReader
    max_message_bytes: int

    def handler(self) -> grpc.RpcMethodHandler:
        if self.rpc.streams:
            return grpc.stream_stream_rpc_method_handler(self._replies)
        return grpc.stream_unary_rpc_method_handler(self._only_reply)

    def _only_reply(self, messages: Iterator[bytes], context: grpc.ServicerContext) -> bytes:
        (reply,) = self._replies(messages, context)
        return reply

    def _replies(self, messages: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
        call = GrpcCall(self.method, context)
        code = CancelledError.code  # Unless the reader stays to the end.
        try:
            with closing(self._handle(messages, call)) as replies:
                for reply in replies:
                    call.wait_for_client()
                    yield _serialised(reply)
                    call.resume()
            code = "OK"
        except Exception as failure:
            error = as_hdc_error(failure, call.method)
            code = error.code
            call.wait_for_client()
            yield _serialised(self.rpc.refuse(error, call))
        finally:
            self.admission.leave(call)
            self.reserve.leave(call)
            log_request(call, code)

    def _handle(self, messages: Iterator[bytes], call: GrpcCall) -> Generator[Message | bytes]:
        rpc = self.rpc
        if not rpc.public:
            self.authenticate(call)
        refusal = self._admit(call)
        if not call.context.add_callback(partial(_cancel, call)):
            raise _reason_for_end(call)
        if rpc.public:
            messages = self.public_reader.read(messages, call, is_health=rpc.is_health)
        else:
            messages = map(self._decompressed, messages)
        requests = _requests(messages, rpc.request, call)
        request = requests if rpc.uploads else next(requests, None)
        if request is None:
            raise InvalidArgumentError("the call has no request message")
        if refusal and not (rpc.is_urgent and rpc.is_urgent(request)):
            raise refusal
        if rpc.streams:
            yield from rpc.handle(request, call)
        else:
            yield rpc.handle(request, call)

    def _decompressed(self, message: bytes) -> bytes:
        message = decompressed(message, self.max_message_bytes)
        if len(message) > self.max_message_bytes:
            raise exceeded("message_bytes", self.max_message_bytes, "a message, once decompressed,")
        return message

    def _admit(self, call: GrpcCall) -> LimitExceededError | None:
        """Take a slot. One in the reserve comes with the refusal for all but an urgent request."""
        try:
            self.admission.enter(call)
        except LimitExceededError as refusal:
            if self.rpc.is_urgent:
                with suppress(LimitExceededError):
                    self.reserve.enter(call)
                    return refusal
            raise
        return None


def _requests(
    messages: Iterator[bytes], kind: type[Message] | None, call: GrpcCall
) -> Iterator[Message | bytes]:
    call.wait_for_client()
    try:
        for message in messages:
            call.resume()
            yield message if kind is None else kind.FromString(message)
            call.wait_for_client()
        # A stream that is cut off ends as a whole one does. gRPC tells of that just afterwards.
        next(messages, None)
    except grpc.RpcError:
        raise _reason_for_end(call) from None
    except DecodeError:
        raise InvalidArgumentError(f"the request of {call.method} cannot be decoded") from None
    call.resume()


def _serialised(reply: Message | bytes) -> bytes:
    return reply if isinstance(reply, bytes) else reply.SerializeToString()


def _cancel(call: GrpcCall) -> None:
    call.cancellation.cancel(_reason_for_end(call))


def _reason_for_end(call: GrpcCall) -> HdcError:
    remaining = call.context.time_remaining()
    if remaining is not None and remaining <= _DEADLINE_SLACK_SECONDS:
        return DeadlineExceededError("the request's deadline passed")
    return CancelledError("the client went away")
