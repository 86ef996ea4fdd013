"""How ranks report to the server: rank 0 through its socket, and any rank by an error line."""

from __future__ import annotations

import os
import socket
import sys
import threading
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import Client
from queue import SimpleQueue
from typing import Any, NoReturn

from hdc_server.cluster.messages import CANCEL, ERROR_PREFIX, Message

_EXIT_GRACE_SECONDS = 2


class Link:
    """Rank 0's connection. A thread reads it, so a cancellation or hang-up is seen mid-search."""

    def __init__(self, address: str) -> None:
        try:
            self._connection = Client(address, "AF_UNIX")
        except OSError as error:
            raise ConnectionError(
                f"the server cannot be reached from {socket.gethostname()} ({error.strerror}); "
                "rank 0 must run on the server's host"
            ) from None
        self.is_cancelled = False
        self._messages: SimpleQueue[Message[Any] | None] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def receive(self) -> Message[Any] | None:
        """Wait for the next message. None means that the server has gone."""
        return self._messages.get()

    def reply(self, value: object) -> None:
        with suppress(OSError):  # The listener sees the hang-up too.
            self._connection.send(value)

    def _listen(self) -> None:
        try:
            while True:
                self._dispatch(self._connection.recv())
        except (OSError, EOFError):
            pass
        except Exception as error:  # Such as a message too large to hold.
            exit_with_error(0, error)  # Or the server would wait for its reply for ever.
        self.is_cancelled = True
        self._messages.put(None)
        time.sleep(_EXIT_GRACE_SECONDS)
        os._exit(1)  # Some rank is busy or stuck. The launcher ends them all when one fails.

    def _dispatch(self, message: Any) -> None:
        self.is_cancelled = message == CANCEL
        if not self.is_cancelled:
            self._messages.put(message)


def exit_with_error(rank: object, error: Exception) -> NoReturn:
    """Print the cause, which the server finds in the launcher's output, and exit at once."""
    traceback.print_exception(error)
    cause = " ".join(f"{type(error).__name__}: {error}".split())
    print(ERROR_PREFIX.format(rank=rank) + cause, file=sys.stderr, flush=True)
    os._exit(1)  # An orderly exit would wait for the other ranks.
