"""TEMPORARY: use build_csr."""

from typing import Any

from hdc_server.graph.csr import Csr, CsrOptions, build_csr


def sorted_rows(node_count: int, tails: Any, heads: Any, weights: Any) -> tuple[Csr, int]:
    csr = build_csr(node_count, tails, heads, weights, options=CsrOptions(sorted_by_weight=True))
    return csr, csr.nbytes
