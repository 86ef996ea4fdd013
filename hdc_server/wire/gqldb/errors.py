"""Our errors as v6 reports them: a gRPC status, at times with details that the driver acts on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, NoReturn

from grpc import StatusCode

from hdc_server.core.errors import (
    HdcError,
    LimitExceededError,
    ReadOnlyError,
    UnauthenticatedError,
    WriteConflictError,
)
from hdc_server.store.explicit_transaction import TransactionStateError
from hdc_server.wire import status
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb

_TYPE_URL = "type.googleapis.com/google.rpc.ErrorInfo"
_DOMAIN = "gqldb.ultipa.com"


class TooLargeToSendError(LimitExceededError):
    """The result of a statement that wrote nothing does not fit one message."""


class _Detail(NamedTuple):
    """What the driver is told beside the message. The metadata's "code" is Ultipa's number."""

    reason: str
    metadata: Mapping[str, str]
    status: StatusCode | None = None


#: Told that nothing was executed, the driver logs in again, or asks for a stream, and retries.
_NOT_EXECUTED = {"executed": "false"}
_DETAILS: dict[type[HdcError], _Detail] = {
    UnauthenticatedError: _Detail("UNAUTHENTICATED", _NOT_EXECUTED),
    TooLargeToSendError: _Detail("RESULT_ROW_LIMIT", _NOT_EXECUTED),
    TransactionStateError: _Detail("TRANSACTION_FAILED", {"code": "3010"}),
    WriteConflictError: _Detail("WRITE_CONFLICT", {"code": "3011"}, StatusCode.ABORTED),
    ReadOnlyError: _Detail("READ_ONLY", {"code": "4016"}),
}


def abort(error: HdcError, call: GrpcCall) -> NoReturn:
    known = _DETAILS.get(type(error))
    if known is None:
        status.abort(error, call)
    code, message = known.status or status.CODES[error.code], status.details(error)
    info = pb.ErrorTrailer.Info(reason=known.reason, domain=_DOMAIN, metadata=known.metadata)
    detail = pb.ErrorTrailer.Detail(type_url=_TYPE_URL, info=info)
    trailer = pb.ErrorTrailer(code=code.value[0], message=message, detail=detail)
    call.context.set_trailing_metadata([("grpc-status-details-bin", trailer.SerializeToString())])
    call.context.abort(code, message)
    raise AssertionError("abort() raises")
