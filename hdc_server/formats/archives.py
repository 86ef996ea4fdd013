"""ZIP archives: one that holds a single file is that file, and a workbook is one of its sheets."""

from __future__ import annotations

import io
import lzma
import re
import zipfile
import zlib
from pathlib import PurePosixPath

from hdc_server.core.errors import brief
from hdc_server.formats.input_file import InputFile, check_size, decompressed

# What systems and publishers pack beside the data.
_ASIDE = re.compile(r"(?i)(^|/)(__MACOSX/|\.|(read_?me|licen[cs]e)[^/]*$|thumbs\.db$)")
_UNREADABLE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError),
    *(NotImplementedError, RuntimeError, ValueError),  # An unknown method, a password, a bad name.
)
_MAX_LISTED = 8


def is_zip(source: InputFile) -> bool:
    return source.data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def unzipped(source: InputFile, max_bytes: int) -> InputFile:
    """The one file in the archive. A workbook stays as it is, once its size has been checked."""
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            # zipfile reads no more than an entry declares.
            check_size(sum(entry.file_size for entry in archive.infolist()), max_bytes, source.name)
            names = [name for name in archive.namelist() if not name.endswith("/")]
            if "xl/workbook.xml" in names:
                return source
            name = _only_file(source, names)
            inner = InputFile(f"{source.name}/{PurePosixPath(name).name}", archive.read(name))
    except _UNREADABLE as error:
        problem = f"this seems to be a ZIP archive or a workbook, but it cannot be read ({error})"
        raise source.error(problem) from None
    inner = decompressed(inner, max_bytes)
    if is_zip(inner):
        raise inner.error("this is an archive or a workbook inside another; unpack the outer one")
    return inner


def _only_file(source: InputFile, names: list[str]) -> str:
    if {"mimetype", "content.xml"} <= {*names} or "xl/workbook.bin" in names:
        raise source.error("this kind of workbook is not read; save it as .xlsx or CSV")
    files = [name for name in names if not _ASIDE.search(name)]
    if len(files) != 1:
        listing = ", ".join(map(brief, files[:_MAX_LISTED])) + ", ..." * (len(files) > _MAX_LISTED)
        advice = f" ({listing}); unpack it, and name one" if files else ""
        raise source.error(f"this ZIP archive holds {len(files)} files{advice}")
    return files[0]
