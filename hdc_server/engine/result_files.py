"""The result directory: a folder for each job that has written a file."""

from __future__ import annotations

import shutil
from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from hdc_server.core.errors import InvalidArgumentError, StorageError, brief
from hdc_server.store.directory import sync

_NAME_BYTES = 255


def check_filename(name: str) -> str:
    is_path = "/" in name or "\\" in name or name in ("", ".", "..")
    if is_path or not name.isprintable() or len(name.encode()) > _NAME_BYTES:
        raise InvalidArgumentError(
            f"the filename {brief(name)} must be a bare name of at most {_NAME_BYTES} bytes, "
            "not a path"
        )
    return name


class ResultFiles:
    """The files that jobs have written. `root` is None where nothing can be written."""

    def __init__(self, root: Path | None, *, is_durable: bool) -> None:
        self._root = root
        self._is_durable = is_durable

    def path(self, job_id: str, name: str) -> Path:
        if self._root is None:
            raise StorageError("there is nowhere to write result files; set TMPDIR, or use --data")
        return self._root / job_id / check_filename(name)

    @contextmanager
    def create(self, job_id: str, name: str) -> Iterator[Path]:
        """Give the block a path to write. The file gets its name once it is whole and on disk."""
        path = self.path(job_id, name)
        draft = path.with_name(f".unfinished-{uuid4()}")  # No other file of the job has this name.
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            self._sync(draft)
            draft.rename(path)
            self._sync(*path.parents[:3])
        except OSError as error:
            problem = error.strerror or error
            raise StorageError(f"the file {brief(name)} could not be written: {problem}") from error

    def remove(self, job_id: str) -> None:
        if self._root is not None:
            shutil.rmtree(self._root / job_id, ignore_errors=True)

    def keep_only(self, job_ids: Container[str]) -> None:
        for folder in self._root.glob("*") if self._root else ():
            if folder.name.isdigit() and folder.name not in job_ids:
                self.remove(folder.name)

    def _sync(self, *paths: Path) -> None:
        for path in paths if self._is_durable else ():
            sync(path)
