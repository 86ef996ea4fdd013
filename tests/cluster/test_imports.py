"""Distributed projections must not make a search of arrays in memory load the store or MPI."""

import subprocess
import sys

PROGRAM = """
import importlib, pkgutil, sys
import hdc_server.algorithms.pathfinding as package

for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
    importlib.import_module(module.name)
assert "hdc_server.cluster.projection" in sys.modules
print([name for name in ("duckdb", "grpc", "lark", "mpi4py", "numba") if name in sys.modules])
"""


def test_the_path_algorithms_import_nothing_heavy():
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], text=True) == "[]\n"
