"""One run of the launcher: starting it, telling which rank died, and making sure that all end."""

from __future__ import annotations

import logging
import os
import re
import shlex
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from hdc_server.cluster.launcher import Launcher
from hdc_server.cluster.messages import DEATH_NOTICE, LAST_WORDS, Member
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import UnavailableError

POLL_SECONDS = 0.02

_START_SECONDS = 120
_GRACE_SECONDS = 1.5
_QUOTED_CHARACTERS = 400

_log = logging.getLogger("hdc_server")


class Launch:
    """Only `has_failed` is for other threads. `members` is empty until rank 0 has connected."""

    def __init__(self, launcher: Launcher) -> None:
        self.members: list[Member] = []
        self._launcher = launcher
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 - it lasts until `end`
        self._process: subprocess.Popen[bytes] | None = None
        self._watched: list[Member] = []

    def connect(self, stopping: Cancellation) -> Connection:
        """Start the ranks, and return the link to rank 0.

        The link is a Unix socket in a private directory, so only our own user can reach it.
        """
        try:
            with tempfile.TemporaryDirectory() as private, socket.socket(socket.AF_UNIX) as door:
                door.bind(os.path.join(private, "link"))
                door.listen()
                self._spawn(door.getsockname())
                self._await_knock(door, stopping)
                link = Connection(door.accept()[0].detach())
                members: list[Member] = link.recv()
        except (OSError, EOFError) as error:
            raise self._not_started(str(error) or "rank 0 hung up") from None
        if len(members) != self._launcher.rank_count:
            raise self._not_started(
                f"rank 0 sees {len(members)} of {self._launcher.rank_count} ranks; "
                "the launcher must belong to the MPI library that mpi4py loads"
            )
        self.members = members
        self._watched = [m for m in members if m.host == socket.gethostname() and _exists(m.pid)]
        return link

    def has_failed(self) -> bool:
        """The launcher ends when any rank does. A rank of this host is missed sooner."""
        return self._has_exited() or bool(self._missing())

    def failure(self) -> UnavailableError:
        """Find out what went wrong, once something has."""
        _wait_until(self.has_failed)
        missing = self._missing()
        if len(missing) != 1 or not self._launcher.is_local:
            _wait_until(self._has_exited)
        output = self._read_output()
        what = self._blame(missing, output)
        _log.warning("%s\n%s", what, output)
        return UnavailableError(f"{what}; distributed projections are rebuilt on their next use")

    def end(self, *, gently: bool) -> None:
        """`gently` gives the ranks a moment to leave by themselves, as they do without a link."""
        if self._process is not None:
            if gently:
                _wait_until(self._have_ranks_left)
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

    def _await_knock(self, door: socket.socket, stopping: Cancellation) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not wait([door], POLL_SECONDS):
            stopping.check()
            if self._has_exited():
                raise self._not_started(_gist(self._read_output()) or "it exited")
            if time.monotonic() > deadline:
                raise self._not_started(f"rank 0 did not answer within {_START_SECONDS} seconds")

    def _not_started(self, cause: str) -> UnavailableError:
        return UnavailableError(
            f"{shlex.join(self._launcher.words)} did not start the ranks: {cause}"
        )

    def _blame(self, missing: list[Member], output: str) -> str:
        """A rank that went without a word may have made the others fail, so it comes first."""
        words = {m: output.partition(LAST_WORDS.format(rank=m.rank))[2] for m in self.members}
        gone = self._gone(missing, output)
        if gone and not words[gone[0]]:
            return f"{gone[0]} died" + (f", and then {gone[1]}" if len(gone) > 1 else "")
        for member in filter(words.get, self.members):
            return f"{member} failed: {words[member].splitlines()[0]}"
        return f"the ranks ended; their launcher said: {_gist(output) or 'nothing'}"

    def _gone(self, missing: list[Member], output: str) -> list[Member]:
        """In the order of their notices. Launchers kill the other ranks too, and on a busy host
        the notice of one of those can overtake that of the cause."""
        noticed = re.findall(DEATH_NOTICE.format(rank=r"(\d+)"), output)
        if noticed:
            return [self.members[int(rank)] for rank in noticed]
        return missing if len(missing) == 1 else []

    def _kill(self, launcher: subprocess.Popen[bytes]) -> None:
        for member in set(self._watched) - set(self._missing()):
            with suppress(ProcessLookupError, PermissionError):
                os.kill(member.pid, signal.SIGKILL)
        if not self._launcher.is_local:
            launcher.terminate()  # Only it can reach the ranks of other hosts.
            _wait_until(self._has_exited)
        if not self._has_exited():
            with suppress(ProcessLookupError):  # Another thread may have just reaped it.
                os.killpg(launcher.pid, signal.SIGKILL)

    def _have_ranks_left(self) -> bool:
        """The local launcher stays on for seconds after its ranks, with nothing to do."""
        return self._has_exited() or (self._launcher.is_local and self._missing() == self.members)

    def _has_exited(self) -> bool:
        return self._process is None or self._process.poll() is not None

    def _missing(self) -> list[Member]:
        return [member for member in self._watched if not _exists(member.pid)]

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


def _gist(output: str) -> str:
    """Our own ranks' last words, or else the start of what the launcher printed."""
    ours = re.search(LAST_WORDS.format(rank=r"\w+") + ".*", output)
    return ours[0] if ours else " ".join(output.split())[:_QUOTED_CHARACTERS]
