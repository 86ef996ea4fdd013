"""The one account, and the checks of its password. All comparisons take constant time."""

from __future__ import annotations

import base64
import hashlib
import re
from hmac import compare_digest, digest

from hdc_server.core.errors import InvalidArgumentError, UnauthenticatedError, brief

#: Our own clients take no user name, and always send this one.
DEFAULT_USER = "root"

#: What gRPC's metadata can carry, less the colon that ends the name in an HTTP Basic header.
_USER_NAME = re.compile(r"[!-9;-~]{1,64}")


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

    def __init__(self, user: str, password: str) -> None:
        if not (isinstance(user, str) and _USER_NAME.fullmatch(user)):
            raise InvalidArgumentError(
                f"a user name is 1 to 64 ASCII characters with no space or colon, not {brief(user)}"
            )
        self._user = _digest(user)
        self._clear = _digest(password)
        md5 = hashlib.md5(_encoded(password), usedforsecurity=False)
        self._hashed = _digest(md5.hexdigest().upper())
        self._basic = [
            _digest(base64.b64encode(_encoded(f"{name}:{password}")).rstrip(b"="))
            for name in (user, DEFAULT_USER)
        ]

    def check(self, user: str, password: str, *, hashed: bool = False) -> None:
        """With `hashed`, also accept the upper-case MD5 that Ultipa's v4 and v5 drivers send."""
        given = _digest(password)
        matches = compare_digest(given, self._clear)
        if hashed:
            matches |= compare_digest(given, self._hashed)
        _require(compare_digest(_digest(user), self._user) & matches)

    def sign(self, secret: str) -> str:
        """A name for `secret` that is safe to store, and differs under another user or password."""
        return digest(self._user + self._clear, _encoded(secret), "sha256").hex()

    def check_basic(self, authorization: str) -> None:
        """Check an HTTP Basic header. Some Flight clients leave out its base64 padding."""
        scheme, _, credentials = authorization.partition(" ")
        if scheme.lower() != "basic":
            raise UnauthenticatedError("the call has no 'authorization: Basic ...' metadata")
        given = _digest(credentials.strip().rstrip("="))
        _require(sum(compare_digest(given, accepted) for accepted in self._basic) > 0)
