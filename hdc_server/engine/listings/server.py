"""The rows that describe the server itself: its load, its version and its caches."""

from __future__ import annotations

import resource
import sys
import time
from pathlib import Path

from hdc_server.core.limits import MIB, available_cores
from hdc_server.core.versions import SERVER_VERSIONS
from hdc_server.engine.listings.graphs import Row, ShowRequest

_SAMPLE_SECONDS = 0.05


def identity(request: ShowRequest) -> list[Row]:
    """The server's type and version. There is no licence, so its fields are blank."""
    version = SERVER_VERSIONS[request.session.dialect]
    return [{"type": "hdc-emulator", "identifier": "1", "version": version, "blank": ""}]


def usage(request: ShowRequest) -> list[Row]:
    """This process's share of one core in percent, over a moment, and its memory in MiB."""
    started, used = time.monotonic(), time.process_time()
    time.sleep(_SAMPLE_SECONDS)
    share = (time.process_time() - used) / (time.monotonic() - started)
    figures = {"cpu": f"{100 * share:.6f}", "memory": f"{_resident_bytes() / MIB:.6f}"}
    return [{**identity(request)[0], **figures, "cores": available_cores()}]


def _resident_bytes() -> int:
    """The process's resident memory: the present size on Linux, and the peak elsewhere."""
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
    except OSError:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak if sys.platform == "darwin" else peak * 1024


def cache(request: ShowRequest) -> list[Row]:
    is_on = request.inventory.is_cache_on(request.statement.name or "")
    return [{"status": "On" if is_on else "Off", "cache_size": 0}]
