"""Text in any encoding to UTF-8."""

from __future__ import annotations

import codecs
import re
from dataclasses import replace

from hdc_server.core.errors import BadFileError, InvalidArgumentError, brief
from hdc_server.core.limits import MIB
from hdc_server.formats.input_file import InputFile

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (rb"\xff\xfe\0\0|\0\0\xfe\xff", "utf-32"),
    (rb"\xff\xfe|\xfe\xff", "utf-16"),
    (rb"\xef\xbb\xbf", "utf-8"),
    (rb"(?:[^\0]\0){3}", "utf-16-le"),
    (rb"(?:\0[^\0]){3}", "utf-16-be"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2}")
# Western text has accents among plain letters; whole words of high bytes are another script.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}")
_ADVICE = "name its encoding with --encoding (such as cp1252, cp1251, gbk or shift_jis)"


def decode(source: InputFile, encoding: str | None) -> InputFile:
    """The same text as UTF-8, with no byte-order mark."""
    if encoding and source.data.startswith(codecs.BOM_UTF8) and "utf" not in encoding.lower():
        source.note("is marked as UTF-8, so --encoding has no effect on it")
        encoding = None
    encoding = encoding or _marked_encoding(source.data) or _declared_encoding(source.data)
    encoding = encoding or _guess_encoding(source)
    try:
        is_utf8 = codecs.lookup(encoding).name == "utf-8"
        if is_utf8 and _is_utf8(source.data):
            data = source.data
        else:
            data = source.data.decode(encoding).encode()
    except LookupError:
        raise InvalidArgumentError(f"unknown encoding {brief(encoding)}") from None
    except UnicodeError as error:
        raise _undecodable(source, encoding, getattr(error, "start", 0)) from None
    # DOS tools end a file with Ctrl-Z.
    text = replace(source, data=data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a"))
    if (offset := text.data.find(b"\0")) >= 0:
        problem = "a NUL byte: the file is damaged, is not text, or needs --encoding"
        raise text.error(problem, f"line {text.line_at(offset)}")
    return text


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if re.match(mark, data)), None)


def _declared_encoding(data: bytes) -> str | None:
    """An XML declaration is often left as it was when the file is saved again as UTF-8."""
    declared = _XML_ENCODING.match(data)
    if declared is None or declared[1].lower().startswith(b"utf") or _is_utf8(data):
        return None
    try:
        b"a".decode(declared[1].decode())
    except (LookupError, UnicodeError):
        return None
    return declared[1].decode()


def _guess_encoding(source: InputFile) -> str:
    data = source.data
    if _is_utf8(data) or _UTF8_LETTER.search(data) or _OTHER_SCRIPT.search(data):
        return "utf-8"
    source.note("not UTF-8, so read as Windows-1252; --encoding names another encoding")
    return "cp1252"


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), MIB):
            decoder.decode(data[start : start + MIB], final=start + MIB >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _undecodable(source: InputFile, encoding: str, offset: int) -> BadFileError:
    lines = re.split(r"\r\n?|\n", source.data[:offset].decode(encoding, "replace"))
    problem = f"the byte 0x{source.data[offset]:02X} is not {encoding}; mend the file, or {_ADVICE}"
    return source.error(problem, f"line {len(lines)}", f"character {len(lines[-1]) + 1}")
