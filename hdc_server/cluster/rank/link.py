"""Rank 0's end of the link to the server."""

from __future__ import annotations

import os
import socket
import threading
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import Client
from queue import SimpleQueue
from typing import Any

from hdc_server.cluster.messages import CANCEL, Order

_LEAVING_SECONDS = 2


class Link:
    """A thread listens all the time, so that a cancellation or a hang-up is seen mid-search."""

    def __init__(self, address: str) -> None:
        try:
            self._connection = Client(address, "AF_UNIX")
        except OSError as error:
            raise ConnectionError(
                f"the server cannot be reached from {socket.gethostname()} ({error.strerror}); "
                "rank 0 must run on the server's host"
            ) from None
        self.is_cancelled = False
        self._orders: SimpleQueue[Order[Any] | None] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def next_order(self) -> Order[Any] | None:
        """None once the server has gone."""
        return self._orders.get()

    def answer(self, answer: object) -> None:
        with suppress(OSError):  # The listener sees the hang-up too.
            self._connection.send(answer)

    def _listen(self) -> None:
        try:
            while True:
                self._take(self._connection.recv())
        except (OSError, EOFError):
            pass
        except Exception:  # Such as an order too large to hold. The server must not wait for ever.
            traceback.print_exc()
            os._exit(1)
        self.is_cancelled = True
        self._orders.put(None)
        time.sleep(_LEAVING_SECONDS)
        os._exit(1)  # Some rank is busy or stuck. The launcher ends them all when one fails.

    def _take(self, message: Any) -> None:
        self.is_cancelled = message == CANCEL
        if not self.is_cancelled:
            self._orders.put(message)
