"""Flight's password check: HTTP Basic on any call, or the token that every reply carries."""

from __future__ import annotations

import secrets
from contextlib import suppress
from hmac import compare_digest

import grpc

from hdc_server.wire.account import Account
from hdc_server.wire.call import GrpcCall


class Authenticator:
    """Checks the credentials of every call. Its token lasts as long as the server."""

    def __init__(self, account: Account) -> None:
        self._account = account
        self._bearer = f"Bearer {secrets.token_hex(32)}"

    def __call__(self, call: GrpcCall) -> None:
        given = call.first_header("authorization")
        if not compare_digest(given.encode(), self._bearer.encode()):
            self._account.check_basic(given)
        with suppress(grpc.RpcError):  # The client has gone, which the interceptor sees next.
            call.context.send_initial_metadata([("authorization", self._bearer)])
