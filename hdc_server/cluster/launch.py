"""One run of the launcher: starting it, telling which rank failed, and making sure all end."""

from __future__ import annotations

import logging
import os
import re
import shlex
import signal
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from hdc_server.cluster.launcher import Launcher
from hdc_server.cluster.messages import ERROR_PREFIX, RankInfo
from hdc_server.cluster.monitor import CHECK_SECONDS, EXIT_NOTICE, STOP_NOTICE, StopDetector
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import UnavailableError
from hdc_server.core.temporary_folders import temporary_folder

POLL_SECONDS = 0.02

_START_SECONDS = 120
_GRACE_SECONDS = 1.5
_QUOTED_CHARACTERS = 400

_log = logging.getLogger("hdc_server")


class Launch:
    """The launcher's process and its ranks. Other threads may call only `has_failed`.

    `rank_infos` is empty until rank 0 has connected. From then on a watchdog thread looks for a
    stopped rank. It kills them all, which also frees a thread that is blocked on the link.
    """

    def __init__(self, launcher: Launcher) -> None:
        self.rank_infos: list[RankInfo] = []
        self._launcher = launcher
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 - it lasts until `end`
        self._process: subprocess.Popen[bytes] | None = None
        self._watched: list[RankInfo] = []
        self._stopped: RankInfo | None = None
        self._is_ending = threading.Event()
        self._watchdog = threading.Thread(target=self._watch, name="hdc-watchdog", daemon=True)

    def connect(self, stopping: Cancellation) -> Connection:
        """Start the ranks, and return the link to rank 0.

        The link is a Unix socket in a private directory, so only our own user can reach it.
        """
        try:
            with (
                temporary_folder() as private,
                socket.socket(socket.AF_UNIX) as listener,
            ):
                listener.bind(os.path.join(private, "link"))
                listener.listen()
                self._spawn(listener.getsockname())
                self._await_connection(listener, stopping)
                link = Connection(listener.accept()[0].detach())
                rank_infos: list[RankInfo] = link.recv()
        except (OSError, EOFError) as error:
            raise self._not_started(str(error) or "rank 0 hung up") from None
        if len(rank_infos) != self._launcher.rank_count:
            raise self._not_started(
                f"rank 0 sees {len(rank_infos)} of {self._launcher.rank_count} ranks; "
                "the launcher must belong to the MPI library that mpi4py loads"
            )
        self.rank_infos = rank_infos
        self._watched = [r for r in rank_infos if r.host == socket.gethostname() and _exists(r.pid)]
        self._watchdog.start()
        return link

    def has_failed(self) -> bool:
        """Whether a rank has stopped or ended. A local pid tells sooner than the launcher."""
        return self._stopped is not None or self._has_exited() or bool(self._missing())

    def failure(self) -> UnavailableError:
        """The error that says which rank failed and how, once one has."""
        _wait_until(self.has_failed)
        missing = self._missing()
        if len(missing) != 1 or not self._launcher.is_local:
            _wait_until(self._has_exited)
        output = self._read_output()
        what = self._describe_failure(missing, output)
        _log.warning("%s\n%s", what, output)
        return UnavailableError(f"{what}; distributed projections are rebuilt on their next use")

    def end(self, *, gracefully: bool) -> None:
        """Kill the ranks. `gracefully` first gives them a moment to exit by themselves."""
        self._is_ending.set()
        if self._watchdog.is_alive():
            self._watchdog.join()
        if self._process is not None:
            if gracefully:
                _wait_until(self._have_ranks_exited)
            self._kill(self._process)
            self._process.wait()
        self._output.close()

    def _spawn(self, link_address: str) -> None:
        self._process = subprocess.Popen(
            self._launcher.command(link_address),
            env=self._launcher.environment(),
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
            process_group=0,  # Ctrl-C is for the server, which then ends the ranks in order.
        )

    def _await_connection(self, listener: socket.socket, stopping: Cancellation) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not wait([listener], POLL_SECONDS):
            stopping.check()
            if self._has_exited():
                raise self._not_started(_summary(self._read_output()) or "it exited")
            if time.monotonic() > deadline:
                raise self._not_started(f"rank 0 did not answer within {_START_SECONDS} seconds")

    def _watch(self) -> None:
        assert self._process is not None
        detectors = {info: StopDetector(info.pid) for info in self._watched}
        while not self._is_ending.wait(CHECK_SECONDS):
            seen = [info for info, detector in detectors.items() if detector.check()]
            if stopped := seen or self._noticed(STOP_NOTICE, self._read_output()):
                self._stopped = stopped[0]
                self._kill(self._process)
                return

    def _not_started(self, cause: str) -> UnavailableError:
        return UnavailableError(
            f"{shlex.join(self._launcher.argv)} did not start the ranks: {cause}"
        )

    def _describe_failure(self, missing: list[RankInfo], output: str) -> str:
        """Name the cause. A rank that died silently comes first: it may have failed the others."""
        if self._stopped is not None:
            return (
                f"{self._stopped} was stopped, by a signal or a debugger, so the ranks were ended"
            )
        errors = {r: output.partition(ERROR_PREFIX.format(rank=r.rank))[2] for r in self.rank_infos}
        exited = self._exited_ranks(missing, output)
        if exited and not errors[exited[0]]:
            return f"{exited[0]} died" + (f", and then {exited[1]}" if len(exited) > 1 else "")
        for info in filter(errors.get, self.rank_infos):
            return f"{info} failed: {errors[info].splitlines()[0]}"
        return f"the ranks ended; their launcher said: {_summary(output) or 'nothing'}"

    def _exited_ranks(self, missing: list[RankInfo], output: str) -> list[RankInfo]:
        """The ranks that have ended, in the order of their exit notices.

        Launchers kill the other ranks too, and on a busy host one of their notices can come first.
        """
        return self._noticed(EXIT_NOTICE, output) or (missing if len(missing) == 1 else [])

    def _noticed(self, notice: str, output: str) -> list[RankInfo]:
        """The ranks whose monitors have printed a notice."""
        ranks = re.findall(notice.format(rank=r"(\d+)"), output)
        return [self.rank_infos[int(rank)] for rank in ranks]

    def _kill(self, launcher: subprocess.Popen[bytes]) -> None:
        for info in set(self._watched) - set(self._missing()):
            with suppress(ProcessLookupError, PermissionError):
                os.kill(info.pid, signal.SIGKILL)
        if not self._launcher.is_local:
            launcher.terminate()  # Only it can reach the ranks of other hosts.
            _wait_until(self._has_exited)
        if not self._has_exited():
            with suppress(ProcessLookupError):  # Another thread may have just reaped it.
                os.killpg(launcher.pid, signal.SIGKILL)

    def _have_ranks_exited(self) -> bool:
        """The local launcher stays on for seconds after its ranks, with nothing to do."""
        return self._has_exited() or (
            self._launcher.is_local and self._missing() == self.rank_infos
        )

    def _has_exited(self) -> bool:
        return self._process is None or self._process.poll() is not None

    def _missing(self) -> list[RankInfo]:
        return [info for info in self._watched if not _exists(info.pid)]

    def _read_output(self) -> str:
        descriptor = self._output.fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError:
        return False
    return True


def _wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _GRACE_SECONDS
    while not condition() and time.monotonic() < deadline:
        time.sleep(POLL_SECONDS)


def _summary(output: str) -> str:
    """A rank's error line, or else the start of what the launcher printed."""
    ours = re.search(ERROR_PREFIX.format(rank=r"\w+") + ".*", output)
    return ours[0] if ours else " ".join(output.split())[:_QUOTED_CHARACTERS]
