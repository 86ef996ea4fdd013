"""Our errors as the status codes of v4 and v5."""

from __future__ import annotations

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import HdcError
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.ultipa import messages_pb2 as pb

#: Anything else is FAILED. It must be for NOT_FOUND, which `getGraph` and its like turn into None.
_SHARED = {
    "INVALID_ARGUMENT": pb.PARAM_ERROR,
    "STORAGE_ERROR": pb.BASE_DB_ERROR,
    "NOT_SUPPORTED": pb.ENGINE_ERROR,
    "LIMIT_EXCEEDED": pb.ENGINE_ERROR,
    "CANCELLED": pb.ENGINE_ERROR,
    "DEADLINE_EXCEEDED": pb.ENGINE_ERROR,
    "UNAVAILABLE": pb.SYSTEM_ERROR,
    "INTERNAL": pb.SYSTEM_ERROR,
}
_CODES = {
    None: _SHARED,
    Dialect.V4: {
        **_SHARED,
        "SYNTAX_ERROR": pb.V4_UQL_ERROR,
        "UNAUTHENTICATED": pb.V4_PERMISSION_DENIED,
    },
    Dialect.V5: {
        **_SHARED,
        "SYNTAX_ERROR": pb.V5_SYNTAX_ERROR,
        "UNAUTHENTICATED": pb.V5_PERMISSION_DENIED,
    },
}


def refusal(error: HdcError, _call: GrpcCall, dialect: Dialect | None = None) -> pb.StatusReply:
    """The reply that reports `error`. With no dialect, in a code that both dialects share."""
    message = str(error).encode(errors="backslashreplace").decode()
    code = _CODES[dialect].get(error.code, pb.FAILED)
    return pb.StatusReply(status=pb.Status(code=code, message=message))
