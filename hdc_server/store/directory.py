"""The data directory: its layout, its format version and its lock.

FORMAT          the format version. Written last, so a directory without it holds no data.
LOCK            held by the one server that uses the directory
graphs.duckdb   graphs, and the records of HDC graphs and jobs (with DuckDB's log beside it)
results/JOB/    the files of each job
spill/          DuckDB's scratch space
"""

from __future__ import annotations

import fcntl
import os
import shutil
import tempfile
from pathlib import Path

from hdc_server.core.errors import StorageError

FORMAT_VERSION = 1

_DATABASE = "graphs.duckdb"
_FIRST_FILES = {"LOCK", "FORMAT.new", "lost+found"}
_STARTED = "FORMAT.new"


def sync(path: Path) -> None:
    """Make a file's content, or a directory's entries, survive a crash."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class DataDirectory:
    """A user's directory or, for a server in memory, a temporary one for result files."""

    def __init__(self, path: Path | None) -> None:
        self.durable = path is not None
        try:
            self.path = path.absolute() if path else Path(tempfile.mkdtemp(prefix="hdc-"))
            self.path.mkdir(parents=True, exist_ok=True)
            self.is_new = self._check_format()
            self._lock = self._take_lock()
            if self.is_new:
                self._start_afresh()
        except OSError as error:
            place = path or "a temporary directory"
            raise StorageError(f"cannot use {place} for data: {error.strerror or error}") from error

    @property
    def database(self) -> Path:
        return self.path / _DATABASE

    @property
    def results(self) -> Path:
        return self.path / "results"

    @property
    def spill(self) -> Path:
        return self.path / "spill"

    def log_bytes(self) -> int:
        try:
            return (self.path / f"{_DATABASE}.wal").stat().st_size
        except OSError:
            return 0

    def mark_ready(self) -> None:
        """Declare a new directory complete."""
        (self.path / _STARTED).rename(self.path / "FORMAT")
        sync(self.path)
        self.is_new = False

    def damaged(self, problem: object) -> StorageError:
        return StorageError(f"the data directory {self.path} is damaged: {problem}")

    def close(self) -> None:
        os.close(self._lock)
        if not self.durable:
            shutil.rmtree(self.path, ignore_errors=True)

    def _check_format(self) -> bool:
        """Refuse what is not ours to open, and tell whether the directory is yet to be set up."""
        names = {entry.name for entry in self.path.iterdir()}
        if "FORMAT" not in names:
            if _STARTED in names or all(name in _FIRST_FILES or name[0] == "." for name in names):
                return True
            if _DATABASE in names:
                raise self.damaged("its FORMAT file is missing")
            raise StorageError(f"{self.path} is not empty and is not a data directory")
        version = (self.path / "FORMAT").read_bytes().strip()
        if not version.isdigit() or len(version) > 9 or int(version) == 0:
            raise self.damaged("its FORMAT file holds no version")
        if int(version) > FORMAT_VERSION:
            raise StorageError(
                f"the data directory {self.path} has format {int(version)}, newer than this "
                f"release's {FORMAT_VERSION}; upgrade hdc-emulator"
            )
        if _DATABASE not in names:
            raise self.damaged(f"{_DATABASE} is missing")
        return False

    def _take_lock(self) -> int:
        descriptor = os.open(self.path / "LOCK", os.O_RDWR | os.O_CREAT, 0o644)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            message = f"the data directory {self.path} is in use by another server"
            raise StorageError(message) from None
        # Another server may have set the directory up between the check and the lock.
        self.is_new = self.is_new and not (self.path / "FORMAT").exists()
        return descriptor

    def _start_afresh(self) -> None:
        """Clear what an interrupted first start left; nothing in it was acknowledged."""
        (self.path / _STARTED).write_text(f"{FORMAT_VERSION}\n")
        if self.durable:
            sync(self.path / _STARTED)
        for leftover in self.path.glob(f"{_DATABASE}*"):
            leftover.unlink()
