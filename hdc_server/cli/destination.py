"""Where `hdc export` and `hdc generate` write, and in which format."""

from __future__ import annotations

import gzip
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

import click

from hdc_server.core.printable import printable

_ENDINGS = {".parquet": "parquet", ".pq": "parquet", ".mtx": "mtx", ".mm": "mtx", ".csv": "csv"}

file_format_option = click.option(
    "--format",
    "file_format",
    type=click.Choice(["csv", "parquet", "mtx"]),
    help="mtx is MatrixMarket [by the file's ending, or else csv].",
)


def format_of(path: str, chosen: str | None) -> str:
    ending = Path(path.lower().removesuffix(".gz")).suffix
    if chosen is None and ending not in ("", ".txt", *_ENDINGS):
        raise click.UsageError(
            f"{printable(ending)} is not a format that is written; choose one with --format"
        )
    return chosen or _ENDINGS.get(ending, "csv")


@contextmanager
def open_destination(path: str) -> Iterator[IO[bytes]]:
    """Standard output for "-". A file appears whole or not at all; .gz compresses it."""
    if path == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    with _whole_file(Path(path)) as file:
        if path.lower().endswith(".gz"):
            with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as packed:
                yield cast("IO[bytes]", packed)
        else:
            yield file


@contextmanager
def _whole_file(path: Path) -> Iterator[IO[bytes]]:
    if not path.parent.is_dir() or (path.exists() and not path.is_file()):
        # A pipe or a device must not be replaced, and an error should name the real path.
        with path.open("wb") as file:
            yield file
        return
    path = path.resolve()
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
