"""The log of `hdc serve`, on stderr."""

from __future__ import annotations

import json
import logging
import os
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from hdc_server.core.printable import printable

_STDERR = 2
_MAX_WAITING_LINES = 20_000
_PAUSE_SECONDS = 0.05


class _Text(logging.Formatter):
    converter = staticmethod(time.gmtime)
    default_time_format = "%Y-%m-%dT%H:%M:%S"
    default_msec_format = "%s.%03dZ"

    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(message)s")


class _Json(_Text):
    def format(self, record: logging.LogRecord) -> str:
        line = {"time": self.formatTime(record), "level": record.levelname}
        line["message"] = record.getMessage()
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps({**line, **record.args} if isinstance(record.args, Mapping) else line)


class _Writer(logging.Handler):
    """Writes from a thread of its own, so that a pipe that no one reads holds up no request.

    While it cannot write, the oldest lines give way to new ones.
    """

    def __init__(self, formatter: logging.Formatter) -> None:
        super().__init__()
        self.setFormatter(formatter)
        self._waiting: deque[logging.LogRecord] = deque(maxlen=_MAX_WAITING_LINES)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._work, name="hdc-log", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        self._waiting.append(record)

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(timeout=1)

    def _work(self) -> None:
        while not self._stopping.wait(_PAUSE_SECONDS):
            self._write()
        self._write()

    def _write(self) -> None:
        lines = (f"{self.format(self._waiting.popleft())}\n" for _ in range(len(self._waiting)))
        data = printable("".join(lines)).encode()
        with suppress(OSError):  # The server outlives its log.
            while data:
                data = data[os.write(_STDERR, data) :]


@contextmanager
def logging_to_stderr(log_format: str) -> Iterator[None]:
    """With "none", failures of the server itself are still written."""
    logger = logging.getLogger("hdc_server")
    writer = _Writer(_Json() if log_format == "json" else _Text())
    level = logger.level
    logger.setLevel(logging.WARNING if log_format == "none" else logging.INFO)
    logger.addHandler(writer)
    try:
        yield
    finally:
        logger.removeHandler(writer)
        logger.setLevel(level)
        writer.stop()
