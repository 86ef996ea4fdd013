"""TEMPORARY: use graph/from_store.py."""

from hdc_server.graph.from_store import estimate_bytes, read_edges
from hdc_server.graph.from_store import from_store as build

__all__ = ["build", "estimate_bytes", "read_edges"]
