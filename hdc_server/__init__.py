"""A local stand-in for Ultipa's HDC graph analytics server. `Server` is all that is public."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hdc_server.server import Server

__all__ = ["Server"]


def __getattr__(name: str) -> type[Server]:
    # Imported on first use, so that `hdc --help` and pytest's start need not wait for it.
    if name == "Server":
        from hdc_server.server import Server

        return Server
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
