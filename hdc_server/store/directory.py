"""The data directory: its layout, its format version and its lock. See docs/durability.md."""

from __future__ import annotations

import fcntl
import os
import shutil
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

from hdc_server.core.errors import StorageError
from hdc_server.core.temporary_folders import temporary_folder

#: The newest format. A directory starts in format 1, and moves on only when its data needs to.
FORMAT_VERSION = 2

_FORMAT, _LOCK, _COMMITS = "FORMAT", "LOCK", "COMMITS"
#: Renamed to FORMAT when the first start is complete. Until then the directory holds no data.
_STARTED = "FORMAT.new"
#: Renamed to FORMAT to raise the format.
_RAISED = "FORMAT.next"
_DATABASE, _LOG = "graphs.duckdb", "graphs.duckdb.wal"
_RESULTS, _SPILL = "results", "spill"


def sync(path: Path) -> None:
    """Make a file's content, or a directory's entries, survive a crash."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class ScratchDirectory:
    """Where a server in memory keeps result files. It can do all else without one."""

    def __init__(self) -> None:
        self._path: Path | None = None
        self._opened = ExitStack()
        with suppress(OSError):
            self._path = self._opened.enter_context(temporary_folder())

    @property
    def results(self) -> Path | None:
        return self._path and self._path / _RESULTS

    @property
    def spill(self) -> Path | None:
        return self._path and self._path / _SPILL

    def close(self) -> None:
        self._opened.close()


class DataDirectory:
    """A user's directory, which is locked from construction until `close`."""

    def __init__(self, path: Path) -> None:
        self.path = _usable(path)
        self.database = self.path / _DATABASE
        self.results = self.path / _RESULTS
        self.spill = self.path / _SPILL
        self._counting = threading.Lock()
        self._commits = 0
        self._format = 1
        try:
            with ExitStack() as opened:
                self.path.mkdir(parents=True, exist_ok=True)
                self._check_format()  # First, so that a refused directory gets no lock file.
                self._lock(self._open(_LOCK, opened))
                self.is_new = self._check_format()
                if self.is_new:
                    self._start_afresh()
                self._commits_file = self._open(_COMMITS, opened)
                shutil.rmtree(self.spill, ignore_errors=True)
                self._opened = opened.pop_all()
        except OSError as error:
            raise self._unusable(error) from error

    def mark_ready(self) -> None:
        """Declare a new directory complete."""
        try:
            (self.path / _STARTED).rename(self.path / _FORMAT)
            sync(self.path)
        except OSError as error:
            raise self._unusable(error) from error
        self.is_new = False

    def require_format(self, version: int) -> None:
        """Shut out older releases. Call it before committing what they would misread.

        Each format can hold all that the one before it can, so a crash in between does no harm.
        """
        if version <= self._format:
            return
        try:
            (self.path / _RAISED).write_text(f"{version}\n")
            sync(self.path / _RAISED)
            (self.path / _RAISED).replace(self.path / _FORMAT)
            sync(self.path)
        except OSError as error:
            raise self._unusable(error) from error
        self._format = version

    def note_commit(self) -> None:
        """Record the count of commits outside the database. It may be too low, but never high."""
        with self._counting, suppress(OSError):
            self._commits += 1
            os.pwrite(self._commits_file, b"%020d\n" % self._commits, 0)

    def require_commits(self, found: int) -> None:
        """DuckDB takes a missing or shortened log for a clean one, so compare with the note."""
        noted = os.pread(self._commits_file, 20, 0)
        if noted.isdigit() and int(noted) > found:
            raise self.damaged(
                f"it has {found:,} of {int(noted):,} commits, so {_LOG} is missing or cut short; "
                f"delete {_COMMITS} to go on without the rest"
            )
        self._commits = found

    def file_bytes(self) -> int:
        return _size(self.database)

    def log_bytes(self) -> int:
        return _size(self.path / _LOG)

    def free_bytes(self) -> int:
        try:
            return shutil.disk_usage(self.path).free
        except OSError:
            return 0

    def damaged(self, problem: object) -> StorageError:
        return StorageError(f"the data directory {self.path} is damaged: {problem}")

    def close(self) -> None:
        self._opened.close()

    def _unusable(self, error: OSError) -> StorageError:
        problem = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        return StorageError(f"cannot use {self.path} for data: {problem or error}")

    def _open(self, name: str, opened: ExitStack) -> int:
        descriptor = os.open(self.path / name, os.O_RDWR | os.O_CREAT, 0o644)
        opened.callback(os.close, descriptor)
        return descriptor

    def _lock(self, descriptor: int) -> None:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            message = f"the data directory {self.path} is in use by another server"
            raise StorageError(message) from None

    def _check_format(self) -> bool:
        """Refuse what is not ours to open, and tell whether the directory is yet to be set up."""
        names = {entry.name for entry in self.path.iterdir() if not entry.name.startswith(".")}
        if _FORMAT in names:
            self._check_version((self.path / _FORMAT).read_bytes().strip())
            if not self.file_bytes():
                raise self.damaged(f"{_DATABASE} is missing or empty")
            return False
        if _STARTED in names or names <= {_LOCK, "lost+found"}:
            return True
        if _DATABASE in names:
            raise self.damaged(f"its {_FORMAT} file is missing")
        raise StorageError(f"{self.path} is not empty and is not a data directory")

    def _check_version(self, version: bytes) -> None:
        if not version.isdigit() or len(version) > 9 or int(version) == 0:
            raise self.damaged(f"its {_FORMAT} file holds no version")
        if int(version) > FORMAT_VERSION:
            raise StorageError(
                f"the data directory {self.path} has format {int(version)}, newer than this "
                f"release's {FORMAT_VERSION}; upgrade hdc-emulator"
            )
        self._format = int(version)

    def _start_afresh(self) -> None:
        """Clear what an interrupted first start left; nothing in it was acknowledged."""
        (self.path / _STARTED).write_text(f"{self._format}\n")
        for made in (self.path / _STARTED, self.path):
            sync(made)
        for leftover in (_DATABASE, _LOG, _COMMITS):
            (self.path / leftover).unlink(missing_ok=True)


def _usable(path: Path) -> Path:
    """The resolved path, if DuckDB can use it.

    DuckDB takes what follows a "?" for options, and would put its log somewhere else.
    """
    path = Path(os.path.realpath(path))
    if "?" in str(path) or not str(path).isprintable():
        raise StorageError(f"cannot use {str(path)!r} for data: it must be printable, with no '?'")
    return path


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
