"""Machine code kept between runs, in the directory that numba picks.

numba's own index is replaced. It misses edits to a callee in another file, mixes up the entries
of two processes that compile at once, and fails a call over a full disk or a damaged file.
"""

from __future__ import annotations

import hashlib
import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.serialize import dumps


def keep_on_disk(dispatcher: Any, fingerprint: str) -> None:
    """Cache what `dispatcher` compiles, unless there is nowhere to write."""
    try:
        dispatcher.enable_caching()
    except (RuntimeError, OSError):
        return
    directory = Path(dispatcher.stats.cache_path)
    dispatcher._cache._cache_file = _Entries(directory, dispatcher.__name__, fingerprint)


class _Entries:
    """One file for each signature and processor, named by all that went into it."""

    def __init__(self, directory: Path, name: str, fingerprint: str) -> None:
        self._directory = directory
        self._name = name
        self._origin = (fingerprint, numba.__version__, sys.version)

    def load(self, key: tuple[object, ...]) -> object:
        try:
            return pickle.loads(self._path(key).read_bytes())
        except Exception:  # Whatever is wrong with the file, compiling again mends it.
            return None

    def save(self, key: tuple[object, ...], compiled: object) -> None:
        draft = self._directory / f"{uuid.uuid4().hex}.tmp"
        with suppress(OSError):
            try:
                draft.write_bytes(dumps(compiled))
                draft.replace(self._path(key))
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, key: tuple[object, ...]) -> Path:
        signature, processor = key[:2]
        digest = hashlib.sha256(repr((self._origin, signature, processor)).encode()).hexdigest()
        return self._directory / f"{self._name}-{digest[:24]}.nbc"
