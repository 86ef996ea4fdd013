"""Runs a function at exit, before Python waits for its thread pools.

`atexit` runs only after that wait, which an open stream would make endless. The hook that runs
before it is private to `threading`, and is used nowhere but here.
"""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

_POLL_SECONDS = 0.25


def before_exit(function: Callable[[], object]) -> None:
    """Call `function` when this process begins to exit. A forked child does not call it."""
    owner = os.getpid()

    def call() -> None:
        if os.getpid() == owner:
            function()

    if register := getattr(threading, "_register_atexit", None):
        register(call)
    else:
        threading.Thread(target=_poll_for_exit, args=(call,), name="hdc-exit").start()


def _poll_for_exit(call: Callable[[], object]) -> None:
    """The slower, public way: once the exit has begun, every thread pool refuses new work."""
    with suppress(RuntimeError), ThreadPoolExecutor(1) as pool:
        while True:
            pool.submit(int)
            time.sleep(_POLL_SECONDS)
    call()
