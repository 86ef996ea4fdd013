"""Decompresses requests. gRPC would expand each up to the port's limit, whoever had sent it."""

from __future__ import annotations

import zlib
from contextlib import suppress

#: How gzip and deflate begin. gRPC does not pass on whether a message is compressed.
_SIGNATURES = (b"\x1f\x8b", b"\x78")
_EITHER_HEADER = 32 + zlib.MAX_WBITS


def decompressed(message: bytes, max_bytes: int) -> bytes:
    """The message as it was written. If that is longer than `max_bytes`, it may be cut just past.

    A plain message may begin as deflate does, but it has no checksum to match.
    """
    if message.startswith(_SIGNATURES):
        with suppress(zlib.error):
            stream = zlib.decompressobj(_EITHER_HEADER)
            expanded = stream.decompress(message, max_bytes + 1)
            if len(expanded) > max_bytes or (stream.eof and not stream.unused_data):
                return expanded
    return message
