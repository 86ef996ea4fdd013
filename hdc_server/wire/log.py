"""One log line a request.

Statements and error messages stay out of the log: either may hold a password.
"""

from __future__ import annotations

import logging
import time

from hdc_server.wire.call import GrpcCall

_logger = logging.getLogger("hdc_server")
_MAX_NAME_CHARACTERS = 200


def log_request(request: GrpcCall, code: str) -> None:
    """The record's `args` is a mapping of the fields, for handlers that write JSON."""
    if _logger.isEnabledFor(logging.INFO):
        fields = {
            "method": request.method,
            "code": code,
            "ms": round((time.monotonic() - request.started) * 1000, 2),
            "graph": request.graph[:_MAX_NAME_CHARACTERS],
            "peer": request.peer,
        }
        _logger.info("%(method)s %(code)s %(ms).2fms graph=%(graph)r peer=%(peer)s", fields)
