"""The one account, and the checks of its password. All comparisons take constant time."""

from __future__ import annotations

import base64
import hashlib
from hmac import compare_digest

from hdc_server.core.errors import UnauthenticatedError

USER = "root"


def _encoded(text: str | bytes) -> bytes:
    return text if isinstance(text, bytes) else text.encode(errors="surrogateescape")


def _digest(text: str | bytes) -> bytes:
    """Digests are compared, not secrets, so that the time taken does not reveal a length."""
    return hashlib.sha256(_encoded(text)).digest()


def _require(accepted: bool) -> None:
    if not accepted:
        raise UnauthenticatedError("the user name or the password is wrong")


class Account:
    """The server's user and password. Each check passes, or raises `UnauthenticatedError`."""

    def __init__(self, password: str) -> None:
        self._user = _digest(USER)
        self._clear = _digest(password)
        md5 = hashlib.md5(_encoded(password), usedforsecurity=False)
        self._hashed = _digest(md5.hexdigest().upper())
        self._basic = _digest(base64.b64encode(_encoded(f"{USER}:{password}")).rstrip(b"="))

    def check(self, user: str, password: str, *, hashed: bool = False) -> None:
        """With `hashed`, also accept the upper-case MD5 that Ultipa's v4 and v5 drivers send."""
        given = _digest(password)
        matches = compare_digest(given, self._clear)
        if hashed:
            matches |= compare_digest(given, self._hashed)
        _require(compare_digest(_digest(user), self._user) & matches)

    def check_basic(self, authorization: str) -> None:
        """Check an HTTP Basic header. Some Flight clients leave out its base64 padding."""
        scheme, _, credentials = authorization.partition(" ")
        if scheme.lower() != "basic":
            raise UnauthenticatedError("the call has no 'authorization: Basic ...' metadata")
        _require(compare_digest(_digest(credentials.strip().rstrip("=")), self._basic))
