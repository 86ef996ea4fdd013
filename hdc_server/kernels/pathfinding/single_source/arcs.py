"""TEMPORARY: use kernels/csr.py."""

from hdc_server.kernels.csr import Csr as Arcs
from hdc_server.kernels.csr import Positions

__all__ = ["Arcs", "Positions"]
