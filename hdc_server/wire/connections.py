"""This process's TCP connections, found by their descriptors.

gRPC does not tell of a connection closing, and a transaction must end when its client has gone.
"""

from __future__ import annotations

import os
import socket
import stat
import threading
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

_DESCRIPTORS = Path("/dev/fd")

#: Those of one socket, each with its inode. All but one are other threads' brief duplicates.
_Descriptors = list[tuple[int, int]]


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
    ip = ip.strip("[]")
    wanted = [(ip, int(port)), (f"::ffff:{ip}", int(port))]
    found = []
    for descriptor in (int(entry.name) for entry in _DESCRIPTORS.glob("*")):
        with suppress(OSError):  # Descriptors come and go.
            # Only sockets are duplicated: closing a file's duplicate would release its locks.
            if stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                with socket.socket(fileno=os.dup(descriptor)) as duplicate:
                    if (
                        duplicate.type == socket.SOCK_STREAM
                        and duplicate.getpeername()[:2] in wanted
                    ):
                        found.append((descriptor, os.fstat(duplicate.fileno()).st_ino))
    return found
