"""The command that starts the ranks."""

from __future__ import annotations

import os
import shlex
import shutil
import sys
import sysconfig
from dataclasses import dataclass
from importlib.util import find_spec

from hdc_server.cluster.messages import MONITOR_FLAG
from hdc_server.core.errors import FailedPreconditionError, InvalidArgumentError, brief

_INSTALL = "pip install 'hdc-emulator[mpi]'"

#: MPICH's mpiexec for one host comes first, since the general one listens on every interface.
_LOCAL_LAUNCHERS = ("mpiexec.gforker", "mpiexec")

#: A rank has one core, and Arrow's own allocator never returns all that is freed.
_LOW_FOOTPRINT = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}

#: Keeps MPICH off the network, whichever of its two transports it picks.
_SHARED_MEMORY_ONLY = {"MPIR_CVAR_CH4_NETMOD": "ucx", "UCX_TLS": "self,sm", "FI_PROVIDER": "shm"}


@dataclass(frozen=True)
class Launcher:
    """`mpiexec` or the like. `is_local` marks the default one, whose ranks are all on this host."""

    argv: tuple[str, ...]
    rank_count: int
    is_local: bool

    @classmethod
    def checked(cls, rank_count: int, given: str | None) -> Launcher:
        """The launcher for `--ranks` and `--launcher`, or an error that says what is missing."""
        if rank_count < 1:
            raise InvalidArgumentError(f"MPI needs 1 or more ranks (--ranks), not {rank_count}")
        if find_spec("mpi4py") is None:
            raise FailedPreconditionError(f"--ranks needs MPI, which is not installed: {_INSTALL}")
        argv = _default_argv() if given is None else _parse_argv(given)
        return cls(argv, rank_count, is_local=given is None)

    def command(self, link_address: str) -> list[str]:
        program = [sys.executable, "-P", "-m", "hdc_server.cluster.rank"]
        options = [] if self.is_local else [MONITOR_FLAG]
        return [*self.argv, "-n", str(self.rank_count), *program, *options, link_address]

    def environment(self) -> dict[str, str]:
        """The ranks' environment. Launchers copy it to other hosts, so the password is left out."""
        inherited = {name: value for name, value in os.environ.items() if name != "HDC_PASSWORD"}
        transport = _SHARED_MEMORY_ONLY if self.is_local else {}
        return _LOW_FOOTPRINT | transport | inherited


def no_ranks() -> FailedPreconditionError:
    """The error for a server that was started without ranks."""
    first = "" if find_spec("mpi4py") else f"run {_INSTALL}, and "
    return FailedPreconditionError(
        "a distributed projection needs MPI ranks, and this server has none; "
        f"{first}start it with hdc serve --ranks N"
    )


def _default_argv() -> tuple[str, ...]:
    for name in _LOCAL_LAUNCHERS:
        if program := _find(name):
            return (program,)
    raise FailedPreconditionError(f"--ranks needs mpiexec, which is not installed: {_INSTALL}")


def _parse_argv(given: str) -> tuple[str, ...]:
    try:
        name, *options = shlex.split(given)
    except ValueError:
        raise InvalidArgumentError(f"the launcher {brief(given)} is not a command") from None
    program = _find(name)
    if program is None:
        raise InvalidArgumentError(f"the launcher's program {brief(name)} was not found")
    return (program, *options)


def _find(program: str) -> str | None:
    """The mpich wheel puts its programs beside `hdc`, which need not be on the PATH."""
    return shutil.which(program, path=sysconfig.get_path("scripts")) or shutil.which(program)
