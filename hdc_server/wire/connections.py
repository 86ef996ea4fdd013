"""This process's TCP connections, found by their descriptors.

pyarrow has no call that closes a client's connection, and gRPC none that tells of one closing.
"""

from __future__ import annotations

import os
import socket
import stat
import threading
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import unquote

_DESCRIPTORS = Path("/dev/fd")

#: Those of one socket, each with its inode. All but one are other threads' brief duplicates.
_Descriptors = list[tuple[int, int]]


def disconnect_all(ip: str, port: int) -> None:
    """Break each connection that this process accepted there. Its owner still closes it."""

    def disconnect(_descriptor: int, connection: socket.socket) -> None:
        if _matches(connection.getsockname(), ip, port):
            connection.shutdown(socket.SHUT_RDWR)

    _visit_connections(disconnect)


class ClientConnections:
    """The connections over which one client has called. gRPC closes each when its peer does."""

    def __init__(self) -> None:
        self._sockets: dict[str, _Descriptors] = {}
        self._lock = threading.Lock()

    def add(self, peer: str) -> None:
        """`peer` is such as "ipv4:127.0.0.1:50312", and is calling now."""
        with self._lock:
            sockets = {name: known for name, known in self._sockets.items() if _is_open(known)}
            if peer not in sockets:
                sockets[peer] = _descriptors_of(peer)
            self._sockets = sockets

    def are_all_closed(self) -> bool:
        sockets = self._sockets
        return bool(sockets) and not any(map(_is_open, sockets.values()))


def _is_open(descriptors: _Descriptors) -> bool:
    """One that could not be found counts as open. Descriptors are used again, but inodes not."""
    for descriptor, inode in descriptors:
        with suppress(OSError):
            if os.fstat(descriptor).st_ino == inode:
                return True
    return not descriptors


def _descriptors_of(peer: str) -> _Descriptors:
    ip, _, port = unquote(peer).partition(":")[2].rpartition(":")
    found = []

    def note(descriptor: int, connection: socket.socket) -> None:
        if _matches(connection.getpeername(), ip.strip("[]"), int(port)):
            found.append((descriptor, os.fstat(connection.fileno()).st_ino))

    _visit_connections(note)
    return found


def _visit_connections(visit: Callable[[int, socket.socket], None]) -> None:
    for descriptor in (int(entry.name) for entry in _DESCRIPTORS.glob("*")):
        with suppress(OSError):  # Descriptors come and go.
            # Only sockets are duplicated: closing a file's duplicate would release its locks.
            if stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                with socket.socket(fileno=os.dup(descriptor)) as connection:
                    is_internet = connection.family in (socket.AF_INET, socket.AF_INET6)
                    if is_internet and connection.type == socket.SOCK_STREAM:
                        visit(descriptor, connection)


def _matches(address: tuple[str, int], ip: str, port: int) -> bool:
    own_ip, own_port, *_ = address
    return own_port == port and (ip_address(ip).is_unspecified or own_ip in (ip, f"::ffff:{ip}"))
