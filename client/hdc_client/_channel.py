"""The gRPC channel: credentials going out, typed errors coming back."""

from __future__ import annotations

import os
import re
from collections.abc import Generator, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from hdc_client import _errors as errors
from hdc_client._access import PASSWORD_VARIABLE, authorization

Answer = TypeVar("Answer", bound=Message)

_SERVICE = "/hdc.v1.Hdc/"
_HOST_AND_PORT = re.compile(r"(?P<host>\[[0-9a-fA-F:.]+\]|[\w.-]+):(?P<port>\d{1,5})")
_LOOPBACK = re.compile(r"localhost|127\.[\d.]+|\[::1\]")
_OPTIONS = (
    # A single row may be of any size.
    ("grpc.max_receive_message_length", -1),
    # Otherwise gRPC starts a thread for each stream, which shows in a small query's time.
    ("SingleThreadedUnaryStream", 1),
    # A new client must not inherit an old one's wait before reconnecting.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.max_reconnect_backoff_ms", 1000),
)
#: Failures that gRPC reports by itself, which carry no code of ours.
_CODES = {
    grpc.StatusCode.CANCELLED: errors.CancelledError.code,
    grpc.StatusCode.DEADLINE_EXCEEDED: errors.DeadlineExceededError.code,
    grpc.StatusCode.RESOURCE_EXHAUSTED: errors.LimitExceededError.code,
    grpc.StatusCode.UNAVAILABLE: errors.UnavailableError.code,
    grpc.StatusCode.UNIMPLEMENTED: errors.UnsupportedError.code,
}


class Channel:
    """Calls the methods of hdc.v1 by name. It raises only `HdcError`."""

    def __init__(
        self, address: str, password: str | None, tls_ca: str | os.PathLike[str] | None
    ) -> None:
        self.address = str(address)
        self._metadata = (("authorization", authorization(address, password)),)
        self._open = partial(_open, self.address, tls_ca)
        self._grpc = self._open()
        self._closed = False

    def close(self) -> None:
        self._closed = True
        self._grpc.close()

    def call(self, method: str, request: Message, answer: type[Answer]) -> Answer:
        stub = self._ready().unary_unary(_SERVICE + method)
        try:
            return answer.FromString(stub(request.SerializeToString(), metadata=self._metadata))
        except grpc.RpcError as failure:
            raise self._error(failure) from None

    def upload(
        self, method: str, requests: Iterator[Message], answer: type[Answer], timeout: float | None
    ) -> Answer:
        stub = self._ready().stream_unary(_SERVICE + method)
        messages = (request.SerializeToString() for request in requests)
        try:
            return answer.FromString(stub(messages, timeout, self._metadata))
        except grpc.RpcError as failure:
            raise self._error(failure) from None

    def stream(
        self, method: str, request: Message, answer: type[Answer], timeout: float | None
    ) -> Generator[Answer]:
        """Closing the generator, or an interrupt inside it, cancels the call."""
        stub = self._ready().unary_stream(_SERVICE + method)
        try:
            call = stub(request.SerializeToString(), timeout, self._metadata)
        except KeyboardInterrupt:
            # The request may have left with no handle to cancel it by, so reconnect instead.
            abandoned, self._grpc = self._grpc, self._open()
            abandoned.close()
            raise
        try:
            yield from map(answer.FromString, call)
        except grpc.RpcError as failure:
            raise self._error(failure) from None
        except ValueError:
            self._ready()  # This is how gRPC reports that the channel was closed meanwhile.
            raise
        finally:
            call.cancel()

    def _ready(self) -> grpc.Channel:
        if self._closed:
            raise errors.FailedPreconditionError("the client is closed")
        return self._grpc

    def _error(self, failure: Any) -> errors.HdcError:
        trailers = dict(failure.trailing_metadata() or ())
        if "hdc-error-code" not in trailers:
            return self._transport_error(failure.code(), failure.details())
        error = errors.error_of(trailers["hdc-error-code"], failure.details())
        if isinstance(error, errors.ParseError):
            error.line = int(trailers["hdc-error-line"])
            error.column = int(trailers["hdc-error-column"])
        if isinstance(error, errors.UnauthenticatedError):
            return errors.UnauthenticatedError(f"{error}; clients read {PASSWORD_VARIABLE}")
        return error

    def _transport_error(self, status: grpc.StatusCode, details: str) -> errors.HdcError:
        message = {
            grpc.StatusCode.UNAVAILABLE: f"no answer from a server at {self.address} ({details})",
            grpc.StatusCode.RESOURCE_EXHAUSTED: f"{details}; see --max-message-bytes",
            grpc.StatusCode.DEADLINE_EXCEEDED: "the request ran past its timeout",
        }.get(status, details)
        return errors.error_of(_CODES.get(status, errors.HdcError.code), message)


def host_of(address: str) -> str:
    parts = _HOST_AND_PORT.fullmatch(address)
    if parts is None or not 0 < int(parts["port"]) < 65536:
        raise errors.InvalidArgumentError(f"an address is HOST:PORT, not {address!r}")
    return parts["host"]


def _open(address: str, tls_ca: str | os.PathLike[str] | None) -> grpc.Channel:
    # Through a proxy, a loopback address would mean the proxy's own host.
    by_proxy = _LOOPBACK.fullmatch(host_of(address)) is None
    options = (*_OPTIONS, ("grpc.enable_http_proxy", int(by_proxy)))
    if tls_ca is None:
        return grpc.insecure_channel(address, options)
    try:
        authority = Path(tls_ca).read_bytes()
    except OSError as error:
        raise errors.InvalidArgumentError(f"cannot read {tls_ca}: {error.strerror}") from None
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(authority), options)
