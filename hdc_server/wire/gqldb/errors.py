"""Our errors as v6 reports them: a gRPC status, at times with details that the driver acts on."""

from __future__ import annotations

from typing import NoReturn

from hdc_server.core.errors import HdcError, LimitExceededError, UnauthenticatedError
from hdc_server.wire import status
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb

_TYPE_URL = "type.googleapis.com/google.rpc.ErrorInfo"
_DOMAIN = "gqldb.ultipa.com"


class TooLargeToSendError(LimitExceededError):
    """The result of a statement that wrote nothing does not fit one message."""


#: Told that nothing was executed, the driver logs in again, or asks for a stream, and retries.
_SAFE_TO_RETRY: dict[type[HdcError], str] = {
    UnauthenticatedError: "UNAUTHENTICATED",
    TooLargeToSendError: "RESULT_ROW_LIMIT",
}


def abort(error: HdcError, call: GrpcCall) -> NoReturn:
    reason = _SAFE_TO_RETRY.get(type(error))
    if reason is None:
        status.abort(error, call)
    code, message = status.CODES[error.code], status.details(error)
    info = pb.ErrorTrailer.Info(reason=reason, domain=_DOMAIN, metadata={"executed": "false"})
    detail = pb.ErrorTrailer.Detail(type_url=_TYPE_URL, info=info)
    trailer = pb.ErrorTrailer(code=code.value[0], message=message, detail=detail)
    call.context.set_trailing_metadata([("grpc-status-details-bin", trailer.SerializeToString())])
    call.context.abort(code, message)
    raise AssertionError("abort() raises")
