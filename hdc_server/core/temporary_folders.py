"""Temporary folders, and the clearing of those that killed servers left behind.

A server locks a file in its folder, and the system releases the lock however the server ends.
"""

from __future__ import annotations

import fcntl
import os
import shutil
import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_PREFIX = "hdc-"


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """A new folder that only this user can enter. It is removed when the block ends."""
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
    with ExitStack() as after:
        after.callback(shutil.rmtree, folder, ignore_errors=True)
        with suppress(OSError):  # With no lock file it is still of use, but is never cleared.
            # The file gets its name only once it is locked, or it would look abandoned until then.
            unnamed = folder / "new"
            fcntl.flock(after.enter_context(unnamed.open("wb")), fcntl.LOCK_EX)
            unnamed.rename(_lock_file(folder))
        yield folder


def clear_abandoned_folders() -> None:
    """Remove this user's temporary folders whose servers are gone."""
    with suppress(OSError):
        for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
            with suppress(OSError):  # It has no lock file, or its server holds the lock.
                if folder.lstat().st_uid == os.getuid() and not folder.is_symlink():
                    with _lock_file(folder).open("r+b") as lock:
                        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        shutil.rmtree(folder)


def _lock_file(folder: Path) -> Path:
    """The path of the file whose lock shows that a folder is in use.

    Its name fits only this folder, so that neither a user's own nor a copy passes for ours. It fits
    only this host too, because a shared file system may not show another host's locks.
    """
    return folder / f"{folder.name}.{folder.stat().st_ino}.{socket.gethostname()}.lock"
