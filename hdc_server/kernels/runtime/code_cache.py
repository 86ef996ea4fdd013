"""Machine code kept on disk between runs, in files named by all that the code depends on.

It stands in for numba's own index, which misses edits to another file, mixes up the entries of
two processes that compile at once, and fails a call over a full disk or a damaged file.
"""

from __future__ import annotations

import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

import llvmlite
import numba
import numpy as np

from hdc_server.kernels.runtime.compile_notice import announce_compiling
from hdc_server.kernels.runtime.fingerprint import fingerprint

#: In one directory. The least recently used are deleted when a new one is written.
MAX_ENTRIES = 256

_SUFFIX = ".kernel"

#: The settings of numba that do not change code. Every other one is part of an entry's name.
_HARMLESS_SETTINGS = ("CACHE_DIR", "DEBUG_CACHE", "NUMBA_DEFAULT_NUM_THREADS", "NUMBA_NUM_THREADS")

announce_compiling()  # This module is imported once, just before the first kernel is built.


class CodeCache:
    """The entries of one kernel: a file for each signature and processor.

    `source` is the fingerprint of the kernel and its options. numba calls `load` and `save`, with
    a key that starts with the signature and the processor.
    """

    #: The latest failure to write an entry in this process. Only `hdc warmup` minds one.
    write_error: ClassVar[OSError | None] = None

    def __init__(
        self, directory: Path, name: str, source: str, dumps: Callable[[object], bytes]
    ) -> None:
        self._directory = directory
        self._name = name
        self._source = source
        self._dumps = dumps

    def load(self, key: tuple[object, ...]) -> object:
        try:
            path = self._path(key)
            compiled = pickle.loads(path.read_bytes())
        except Exception:  # Whatever is wrong with the entry, compiling again mends it.
            return None
        with suppress(OSError):
            path.touch()
        return compiled

    def save(self, key: tuple[object, ...], compiled: object) -> None:
        partial = self._directory / f"{uuid.uuid4().hex}{_SUFFIX}"
        with suppress(Exception):  # The kernel runs just as well without an entry.
            try:
                partial.write_bytes(self._dumps(compiled))
                partial.replace(self._path(key))
            except OSError as error:
                CodeCache.write_error = error
            finally:
                partial.unlink(missing_ok=True)
            self._evict()

    def _evict(self) -> None:
        entries = sorted(self._directory.glob(f"*{_SUFFIX}"), key=lambda path: path.stat().st_mtime)
        for entry in entries[:-MAX_ENTRIES]:
            entry.unlink(missing_ok=True)

    def _path(self, key: tuple[object, ...]) -> Path:
        signature, processor = key[:2]
        digest = fingerprint(self._source, signature, processor, _toolchain())
        return self._directory / f"{self._name}-{digest[:32]}{_SUFFIX}"


def _toolchain() -> str:
    """The versions and settings of all that turns a function into machine code."""
    settings = {
        name: value
        for name, value in sorted(vars(numba.config).items())
        if name.isupper() and name not in _HARMLESS_SETTINGS
    }
    return repr((sys.version, numba.__version__, llvmlite.__version__, np.__version__, settings))
