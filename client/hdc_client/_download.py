"""Saves a result file."""

from __future__ import annotations

import secrets
from collections.abc import Iterable
from pathlib import Path

from hdc_client._errors import InvalidArgumentError


def save(pieces: Iterable[bytes], directory: Path, name: str) -> Path:
    """Replace `directory/name` in one step. A link of that name is replaced, not followed."""
    # The name may come from the server, so it is not trusted to stay in the directory.
    if name in ("", "..") or "\0" in name or Path(name).name != name:
        raise InvalidArgumentError(f"a result file has a bare name, not {name!r}")
    directory.mkdir(parents=True, exist_ok=True)
    partial = directory / f".hdc-{secrets.token_hex(8)}.part"
    try:
        with partial.open("xb") as file:
            file.writelines(pieces)
        return partial.replace(directory / name)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(directory / name)) from None
    finally:
        partial.unlink(missing_ok=True)
