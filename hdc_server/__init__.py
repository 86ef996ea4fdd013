"""A local stand-in for Ultipa's HDC graph analytics server. `Server` and `graph` are public."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hdc_server.embedded.build import graph
    from hdc_server.server import Server

__all__ = ["Server", "graph"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `hdc --help` and pytest's start need not wait for them.
    if name == "Server":
        from hdc_server.server import Server

        return Server
    if name == "graph":
        from hdc_server.embedded.build import graph

        return graph
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
