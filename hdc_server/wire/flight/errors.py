"""Errors in the form that Arrow's Flight clients read."""

from __future__ import annotations

from typing import NoReturn

from grpc import StatusCode

from hdc_server.core.errors import HdcError
from hdc_server.wire import status
from hdc_server.wire.call import GrpcCall

#: pyarrow has a `FlightError` for each of these, and `FlightServerError` for the status UNKNOWN.
#: Under any other status it would drop the error's `extra_info`.
_OWN_STATUS = ("CANCELLED", "DEADLINE_EXCEEDED", "UNAUTHENTICATED", "UNAVAILABLE", "INTERNAL")
#: Arrow's number for an IOError. Given that, a client shows our message with nothing put before it.
_IO_ERROR = "5"
#: The message travels twice, so it has less room than in hdc.v1.
_MAX_DETAIL_BYTES = 1500


def abort(error: HdcError, call: GrpcCall) -> NoReturn:
    """End the call. The error's code starts its message, and is its `extra_info`."""
    message = f"{error.code}: {status.details(error, _MAX_DETAIL_BYTES)}"
    call.context.set_trailing_metadata(
        [
            ("x-arrow-status", _IO_ERROR),
            ("x-arrow-status-message-bin", message.encode()),
            ("grpc-status-details-bin", error.code.encode()),
        ]
    )
    code = status.CODES[error.code] if error.code in _OWN_STATUS else StatusCode.UNKNOWN
    call.context.abort(code, message)
    raise AssertionError("abort() raises")
