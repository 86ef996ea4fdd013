"""Flight's password check: HTTP Basic on any call, or the token that a Basic call is given."""

from __future__ import annotations

import secrets
from hmac import compare_digest

from pyarrow import flight

from hdc_server.core.errors import HdcError, UnauthenticatedError, UnsupportedError
from hdc_server.wire.account import Account
from hdc_server.wire.call import Request
from hdc_server.wire.log import log_request

_SERVED = (flight.FlightMethod.HANDSHAKE, flight.FlightMethod.DO_GET, flight.FlightMethod.DO_PUT)


class Handshake(flight.ServerAuthHandler):  # type: ignore[misc]
    """An empty handshake handler, without which Flight refuses every handshake."""

    def authenticate(self, outgoing: object, incoming: object) -> None:
        pass

    def is_valid(self, token: bytes) -> bytes:
        return b""


class CallHeaders(flight.ServerMiddleware):  # type: ignore[misc]
    """Hands a call's headers to its handler, and the token to its client."""

    def __init__(self, headers: dict[str, list[str]], bearer: str) -> None:
        self._headers = headers
        self._bearer = bearer

    def header(self, name: str) -> str:
        return _first(self._headers, name)

    def sending_headers(self) -> dict[str, str]:
        return {"authorization": self._bearer}


class Authenticator(flight.ServerMiddlewareFactory):  # type: ignore[misc]
    """Checks the credentials of every call. Its token lasts as long as the server."""

    def __init__(self, account: Account) -> None:
        self._account = account
        self._bearer = f"Bearer {secrets.token_hex(32)}"

    def start_call(self, info: flight.CallInfo, headers: dict[str, list[str]]) -> CallHeaders:
        given = _first(headers, "authorization")
        try:
            if not compare_digest(given.encode(), self._bearer.encode()):
                self._account.check_basic(given)
        except UnauthenticatedError as error:
            raise flight.FlightUnauthenticatedError(_logged(error, info)) from None
        if info.method not in _SERVED:  # pyarrow itself would answer with a traceback.
            refusal = UnsupportedError(f"Flight's {info.method.name}", "use DO_GET or DO_PUT")
            raise flight.FlightServerError(_logged(refusal, info), refusal.code.encode())
        return CallHeaders(headers, self._bearer)


def _logged(error: HdcError, info: flight.CallInfo) -> str:
    """Log a call that is refused, and word the error for its client."""
    log_request(Request(f"flight/{info.method.name}", peer="unknown"), error.code)
    return f"{error.code}: {error}"


def _first(headers: dict[str, list[str]], name: str) -> str:
    return headers.get(name, [""])[0]
