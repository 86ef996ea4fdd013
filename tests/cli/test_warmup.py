"""`hdc warmup` reaches every kernel, and a call that must compile says so."""

import errno
import gc
import logging
import os
import sys
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import pytest

from hdc_server.algorithms.pathfinding.paths import dfs
from hdc_server.cli.log_writer import logging_to_stderr
from hdc_server.core.errors import FailedPreconditionError
from hdc_server.kernels.runtime import compile_notice, jit
from hdc_server.kernels.runtime.code_cache import CodeCache
from hdc_server.kernels.runtime.inventory import all_kernels
from hdc_server.warmup import algorithms, statements, steps
from hdc_server.warmup.samples import Weights

ON_RANKS = {name: kernel for name, kernel in all_kernels().items() if ".distributed." in name}


def test_every_kernel_is_called(monkeypatch):
    """If a new kernel is missed, add a call that reaches it to `hdc_server/warmup/`."""
    called, call = set(), jit._Kernel.__call__

    def record(kernel, *arguments):
        called.add(kernel)
        return call(kernel, *arguments)

    monkeypatch.setattr(jit._Kernel, "__call__", record)
    for step in steps.all_steps():
        if step is not statements.run_distributed:
            step()
    missed = {name for name, kernel in all_kernels().items() if kernel not in called}
    assert missed == set(ON_RANKS)


def test_the_depth_first_search_is_compiled_with_each_kind_of_pruning(monkeypatch):
    kinds, search = set(), dfs.enumerate_paths

    def record(state, constraints, monotonic, bounds, probe, *rest):
        kinds.add((bounds is None, probe is None))
        return search(state, constraints, monotonic, bounds, probe, *rest)

    monkeypatch.setattr(dfs, "enumerate_paths", record)
    statements.query_paths()
    assert len(kinds) == 4


@pytest.mark.skipif(not find_spec("mpi4py"), reason="needs the mpi extra")
def test_the_ranks_use_every_distributed_kernel(tmp_path):
    """They are other processes, but loading or writing an entry of the cache dates it."""
    assert statements.run_distributed in steps.all_steps()
    (marker := tmp_path / "start").touch()
    statements.run_distributed()
    assert ON_RANKS
    for name, kernel in ON_RANKS.items():
        entries = Path(kernel.built().stats.cache_path).glob(f"{kernel.function.__name__}-*")
        assert any(entry.stat().st_mtime >= marker.stat().st_mtime for entry in entries), name


def test_the_command_compiles_only_what_is_missing(hdc, monkeypatch):
    step = partial(algorithms.run_family, "structure", Weights.NONE)
    step()
    monkeypatch.setattr(steps, "all_steps", lambda: [step])
    result = hdc("warmup")
    assert (result.exit_code, result.stdout) == (0, "")
    assert result.stderr.startswith("All kernels are ready. Compiled 0 kernels in ")


def test_a_killed_process_fails_the_command(hdc, monkeypatch):
    monkeypatch.setattr(steps, "all_steps", lambda: [partial(os._exit, 9)])
    result = hdc("warmup")
    assert result.exit_code == 1
    assert "a compiling process was killed" in result.stderr


def test_code_that_could_not_be_kept_fails_the_step(call_new_kernel, monkeypatch):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(CodeCache, "write_error", None)
    monkeypatch.setattr(Path, "write_bytes", full_disk)
    with pytest.raises(FailedPreconditionError, match=r"could not be kept \(No space left"):
        steps._run(call_new_kernel)


@pytest.fixture
def call_new_kernel(tmp_path, monkeypatch):
    """Calls a kernel as a new process would: only the first time is it compiled."""
    (path := tmp_path / "new.py").write_text("def answer():\n    return 42\n")
    monkeypatch.setattr(compile_notice, "_PAUSE_SECONDS", 0)
    monkeypatch.setattr(logging.getLogger("hdc_server"), "handlers", [])

    def call(module="hdc_server.kernels.csr"):
        scope = {"__name__": module}
        exec(compile(path.read_text(), path, "exec"), scope)
        assert jit.kernel(scope["answer"])() == 42
        assert gc.isenabled()

    return call


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_terminal_is_told_of_compiling(call_new_kernel, capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    call_new_kernel()
    assert capsys.readouterr().err.count("hdc warmup") == is_terminal
    call_new_kernel()
    call_new_kernel(module=__name__)  # Someone else's.
    assert capsys.readouterr().err == ""


def test_a_server_logs_compiling(call_new_kernel, capfd, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with logging_to_stderr("text"):
        call_new_kernel()
    (line,) = capfd.readouterr().err.splitlines()
    assert line.endswith("INFO compiling csr.answer for its first use")
