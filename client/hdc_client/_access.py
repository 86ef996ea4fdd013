"""Where a client's password comes from."""

from __future__ import annotations

import base64
import os
from typing import Self

DEFAULT_PASSWORD = "root"
PASSWORD_VARIABLE = "HDC_PASSWORD"


class Address(str):
    """An embedded server's "HOST:PORT", which brings its password along but never shows it."""

    _password: str

    def __new__(cls, text: str, password: str = "") -> Self:
        address = super().__new__(cls, text)
        address._password = password
        return address


def default_password() -> str:
    return os.environ.get(PASSWORD_VARIABLE) or DEFAULT_PASSWORD


def authorization(address: str, password: str | None) -> str:
    """The HTTP Basic header for the password given, else the address's, else the default."""
    if password is None and isinstance(address, Address):
        password = address._password
    if password is None:
        password = default_password()
    credentials = f"root:{password}".encode(errors="surrogateescape")
    return f"Basic {base64.b64encode(credentials).decode()}"
