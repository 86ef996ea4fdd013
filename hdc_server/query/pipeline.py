"""TEMPORARY: import from `query.execution` and `language.visitor`."""

from hdc_server.language.visitor import writes
from hdc_server.query.execution import read_from, run_query

__all__ = ["read_from", "run_query", "writes"]
