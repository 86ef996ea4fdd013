"""The server's limits. Each has a flag of `hdc serve`, named after its field."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from hdc_server.core.errors import LimitExceededError

MIB = 1 << 20

#: What producers of rows aim at for one Arrow batch.
BATCH_BYTES = 2 * MIB

#: Where a container's limit on memory stands, under cgroups v2 and v1.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _default_memory_budget() -> int:
    sizes = []
    with suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return min(sizes, default=8192 * MIB) * 3 // 4


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Bounds on what one request, or all of them together, may take."""

    statement_bytes: int = 16 * MIB
    nesting_depth: int = 64
    message_bytes: int = 256 * MIB
    decompressed_bytes: int = 16384 * MIB
    result_paths: int = 10_000_000
    queued_requests: int = 256
    write_wait_seconds: int = 5
    memory_bytes: int = field(default_factory=_default_memory_budget)


def exceeded(limit: str, allowed: int, what: str, advice: str = "") -> LimitExceededError:
    """Build the refusal for the field of `Limits` named `limit`."""
    flag = "--max-" + limit.replace("_", "-")
    message = f"{what} exceeds the limit of {allowed:,} ({flag})"
    return LimitExceededError(f"{message}; {advice}" if advice else message)
