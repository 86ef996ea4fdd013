"""The bytes of a file or of standard input, decompressed."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

from hdc_server.core.errors import BadFileError
from hdc_server.core.limits import MIB, exceeded

STANDARD_INPUT = "-"

_COMPRESSIONS: tuple[tuple[bytes, str, Callable[[io.BytesIO], Any]], ...] = (
    (rb"\x1f\x8b", "gzip", gzip.open),
    (rb"BZh\d1AY&SY", "bzip2", bz2.open),
    (rb"\xfd7zXZ\x00", "xz", lzma.open),
    (rb"\x28\xb5\x2f\xfd", "Zstandard", lambda packed: pa.CompressedInputStream(packed, "zstd")),
)


@dataclass(frozen=True)
class InputFile:
    """A whole file. `notes` collects what its reader should be told about how it was read."""

    name: str
    data: bytes
    notes: list[str] = field(default_factory=list)

    def error(self, problem: str, *place: str) -> BadFileError:
        return BadFileError(f"{', '.join((self.name, *place))}: {problem}")

    def note(self, remark: str) -> None:
        self.notes.append(f"{self.name}: {remark}")

    def line_at(self, offset: int) -> int:
        """The number of the line that holds a byte, under any line ending."""
        feeds, returns, both = (self.data.count(end, 0, offset) for end in (b"\n", b"\r", b"\r\n"))
        return feeds + returns - both + 1


def read_source(path: str, max_bytes: int) -> InputFile:
    name = "standard input" if path == STANDARD_INPUT else path
    try:
        data = sys.stdin.buffer.read() if path == STANDARD_INPUT else Path(path).read_bytes()
    except OSError as error:
        raise BadFileError(f"{name}: {error.strerror}") from None
    return decompressed(InputFile(name, data), max_bytes)


def decompressed(source: InputFile, max_bytes: int) -> InputFile:
    for magic, compression, unpack in _COMPRESSIONS:
        if re.match(magic, source.data):
            try:
                data = _read_at_most(unpack(io.BytesIO(source.data)), max_bytes, source.name)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                problem = f"the {compression} data is damaged or cut short ({error})"
                raise source.error(problem) from None
            return InputFile(source.name, data)
    return source


def check_size(size: int, max_bytes: int, name: str) -> None:
    if size > max_bytes:
        raise exceeded("decompressed_bytes", max_bytes, f"{name}: the unpacked size in bytes")


def _read_at_most(stream: io.BufferedIOBase, max_bytes: int, name: str) -> bytes:
    unpacked = io.BytesIO()
    while block := stream.read(4 * MIB):
        unpacked.write(block)
        check_size(unpacked.tell(), max_bytes, name)
    return unpacked.getvalue()
