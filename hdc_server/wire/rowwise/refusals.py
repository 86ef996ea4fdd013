"""Methods of Ultipa's protocols that we do not emulate."""

from __future__ import annotations

from collections.abc import Callable
from typing import NoReturn

from google.protobuf.message import Message

from hdc_server.core.errors import HdcError, UnsupportedError
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.interceptor import Rpc


def unsupported(method: str, feature: str, refuse: Callable[[HdcError, GrpcCall], Message]) -> Rpc:
    """A method that names itself and `feature` in its refusal, without reading the request."""

    def handle(_requests: object, _call: GrpcCall) -> NoReturn:
        raise UnsupportedError(f"{feature} ({method})")

    return Rpc(handle, None, uploads=True, refuse=refuse)
