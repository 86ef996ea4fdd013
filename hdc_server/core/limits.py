"""The server's limits. Each has a flag of `hdc serve`, named after its field."""

from __future__ import annotations

import os
from dataclasses import dataclass, field

from hdc_server.core.errors import LimitExceededError

MIB = 1 << 20

#: What producers of rows aim at for one Arrow batch.
BATCH_BYTES = 2 * MIB


def _most_of_physical_memory() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") * 3 // 4
    except (AttributeError, OSError, ValueError):
        return 8192 * MIB


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Bounds on what one request, or all of them together, may take."""

    statement_bytes: int = 16 * MIB
    nesting_depth: int = 64
    message_bytes: int = 256 * MIB
    decompressed_bytes: int = 16384 * MIB
    result_paths: int = 10_000_000
    queued_requests: int = 256
    memory_bytes: int = field(default_factory=_most_of_physical_memory)


def exceeded(limit: str, allowed: int, what: str, advice: str = "") -> LimitExceededError:
    """Build the refusal for the field of `Limits` named `limit`."""
    flag = "--max-" + limit.replace("_", "-")
    message = f"{what} exceeds the limit of {allowed:,} ({flag})"
    return LimitExceededError(f"{message}; {advice}" if advice else message)
