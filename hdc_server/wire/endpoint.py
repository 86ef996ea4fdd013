"""Where and how a port listens."""

from __future__ import annotations

import ipaddress
import socket
from dataclasses import dataclass

from hdc_server.core.errors import InvalidArgumentError, UnavailableError, brief


@dataclass(frozen=True, repr=False)
class Tls:
    """A certificate chain and its private key, as PEM."""

    certificate: bytes
    key: bytes


@dataclass(frozen=True)
class Endpoint:
    """The address that a port listens on, and its TLS settings.

    `ip` is a literal address, so what was checked is what is bound. Port 0 picks a free one.
    """

    ip: str
    port: int
    tls: Tls | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.port <= 65535:
            raise InvalidArgumentError(f"a port is 0 to 65535, not {self.port}")

    def __str__(self) -> str:
        return join_address(self.ip, self.port)

    def cannot_listen(self) -> UnavailableError:
        return UnavailableError(
            f"cannot listen on {self}: the port is in use, or the address is not this machine's"
        )


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def resolve(host: str) -> str:
    """One address of `host`: IPv4 if it has any, since every client can reach that."""
    try:
        return str(ipaddress.ip_address(host))
    except ValueError:
        pass
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InvalidArgumentError(f"unknown host {brief(host)}") from None
    *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return str(address[0])
