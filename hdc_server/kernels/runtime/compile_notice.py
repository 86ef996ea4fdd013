"""Says that a kernel is being compiled, so that the wait does not pass for a slow search."""

from __future__ import annotations

import gc
import logging
import math
import sys
import time
from contextlib import suppress

from numba.core import event

_NOTICE = "Compiling for first use. The code is kept, and `hdc warmup` compiles it all ahead."
#: Kernels that follow each other this closely belong to one call, and share a notice.
_PAUSE_SECONDS = 2.0

_log = logging.getLogger("hdc_server")


class _Listener(event.Listener):  # type: ignore[misc]
    """Logs each kernel. Where our log has no handler of its own, it also tells a terminal.

    It pauses Python's cycle collector meanwhile, which would take a tenth of the time.
    numba calls it only for code that is not cached, and under its lock on the compiler.
    """

    def __init__(self) -> None:
        self._depth = 0  # What a kernel calls is compiled within it.
        self._last_end = -math.inf
        self._was_collecting = False

    def on_start(self, started: event.Event) -> None:
        if name := _our_name(started):
            self._depth += 1
            if self._depth == 1:
                self._was_collecting = gc.isenabled()
                gc.disable()
                _log.info("compiling %(kernel)s for its first use", {"kernel": name})
                if not _log.handlers and time.monotonic() - self._last_end > _PAUSE_SECONDS:
                    _tell_terminal()

    def on_end(self, ended: event.Event) -> None:
        if _our_name(ended):
            self._depth -= 1
            self._last_end = time.monotonic()
            if self._depth == 0 and self._was_collecting:
                _resume_collecting()


def announce_compiling() -> None:
    """From now on, in this process. Call it once."""
    event.register("numba:compile", _Listener())


def _our_name(compilation: event.Event) -> str | None:
    """The function's name, unless it is numba's or the caller's own."""
    function = compilation.data["dispatcher"].py_func
    module, prefix = str(function.__module__), "hdc_server.kernels."
    is_ours = module.startswith(prefix)
    return f"{module.removeprefix(prefix)}.{function.__name__}" if is_ours else None


def _resume_collecting() -> None:
    """Move all that the compiler made to the oldest generation, which is seldom scanned."""
    if not gc.get_freeze_count():  # Or we would also release what someone else has frozen.
        gc.freeze()
        gc.unfreeze()
    gc.enable()


def _tell_terminal() -> None:
    with suppress(AttributeError, OSError, ValueError):  # Standard error is missing or closed.
        if sys.stderr.isatty():
            print(_NOTICE, file=sys.stderr, flush=True)
