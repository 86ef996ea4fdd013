"""Closes the client connections of the Flight port, for which pyarrow has no call."""

from __future__ import annotations

import os
import socket
import stat
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

_DESCRIPTORS = Path("/dev/fd")


def disconnect_all(ip: str, port: int) -> None:
    """Break each connection that this process accepted there. Its owner still closes it."""
    for descriptor in (int(entry.name) for entry in _DESCRIPTORS.glob("*")):
        with suppress(OSError):  # Descriptors come and go.
            # Only sockets are duplicated: closing a file's duplicate would release its locks.
            if stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                with socket.socket(fileno=os.dup(descriptor)) as connection:
                    if _is_at(connection, ip, port):
                        connection.shutdown(socket.SHUT_RDWR)


def _is_at(connection: socket.socket, ip: str, port: int) -> bool:
    is_internet = connection.family in (socket.AF_INET, socket.AF_INET6)
    if not is_internet or connection.type != socket.SOCK_STREAM:
        return False
    own_ip, own_port, *_ = connection.getsockname()
    return own_port == port and (ip_address(ip).is_unspecified or own_ip in (ip, f"::ffff:{ip}"))
