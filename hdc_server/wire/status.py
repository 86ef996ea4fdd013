"""Errors as gRPC statuses."""

from __future__ import annotations

from typing import NoReturn

from grpc import StatusCode

from hdc_server.core.errors import HdcError, ParseError
from hdc_server.wire.call import GrpcCall

CODES = {
    "SYNTAX_ERROR": StatusCode.INVALID_ARGUMENT,
    "INVALID_ARGUMENT": StatusCode.INVALID_ARGUMENT,
    "BAD_FILE": StatusCode.INVALID_ARGUMENT,
    "NOT_FOUND": StatusCode.NOT_FOUND,
    "ALREADY_EXISTS": StatusCode.ALREADY_EXISTS,
    "FAILED_PRECONDITION": StatusCode.FAILED_PRECONDITION,
    "NOT_SUPPORTED": StatusCode.UNIMPLEMENTED,
    "LIMIT_EXCEEDED": StatusCode.RESOURCE_EXHAUSTED,
    "CANCELLED": StatusCode.CANCELLED,
    "DEADLINE_EXCEEDED": StatusCode.DEADLINE_EXCEEDED,
    "UNAUTHENTICATED": StatusCode.UNAUTHENTICATED,
    "UNAVAILABLE": StatusCode.UNAVAILABLE,
    "STORAGE_ERROR": StatusCode.INTERNAL,
    "INTERNAL": StatusCode.INTERNAL,
}

# Clients drop trailers of more than 8 KiB, and percent-encoding can triple the text.
_MAX_DETAIL_BYTES = 2000


def details(error: HdcError, max_bytes: int = _MAX_DETAIL_BYTES) -> str:
    """The message, cut to what a trailer can carry."""
    encoded = str(error).encode(errors="backslashreplace")
    if len(encoded) > max_bytes:
        encoded = encoded[:max_bytes] + b"..."
    return encoded.decode(errors="ignore")


def abort(error: HdcError, call: GrpcCall) -> NoReturn:
    """End the call with the error's status, and its stable code in a trailer."""
    trailers = [("hdc-error-code", error.code)]
    if isinstance(error, ParseError):
        trailers += [("hdc-error-line", str(error.line)), ("hdc-error-column", str(error.column))]
    call.context.set_trailing_metadata(trailers)
    call.context.abort(CODES.get(error.code, StatusCode.INTERNAL), details(error))
    raise AssertionError("abort() raises")
