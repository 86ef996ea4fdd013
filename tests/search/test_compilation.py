"""Kernels are compiled late, kept on disk, and compiled again when they change."""

import os
import subprocess
import sys

import pytest

CALLER = """
from callee import amount
from hdc_server.kernels.runtime.jit import kernel

@kernel
def answer():
    return amount()

print(answer(), len(answer.built().stats.cache_hits))
"""
CALLEE = """
from hdc_server.kernels.runtime.jit import inline

@inline
def amount():
    return {}
"""


@pytest.fixture
def run(tmp_path):
    """Runs a kernel whose callee returns `amount`. Gives its answer, and 1 if it was cached."""
    (tmp_path / "caller.py").write_text(CALLER)
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}

    def run_kernel(amount, **env):
        (tmp_path / "callee.py").write_text(CALLEE.format(amount))
        command = [sys.executable, "-B", "caller.py"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment | env, text=True)

    return run_kernel


def test_the_cache_is_used_until_a_callee_changes(run):
    assert [run(7), run(7), run(8)] == ["7 0\n", "7 1\n", "8 0\n"]


def test_kernels_run_with_nowhere_to_cache(run, tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.write_text("A file, so that not even root can make this directory.")
    assert run(7, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == "7 0\n"


def test_importing_the_algorithms_does_not_import_numba():
    program = "import sys, hdc_server.algorithms.registry; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
