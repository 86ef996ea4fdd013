"""Seeing that a rank has been stopped or has ended, which it cannot say itself.

The server watches the ranks on its own host. Under `--launcher`, each rank also runs this file as a
program, its *monitor*, which reports through the launcher's output. So that a monitor is small and
starts at once, this imports only the standard library.
"""

from __future__ import annotations

import os
import select
import subprocess
import sys

#: The lines that a monitor prints.
EXIT_NOTICE, STOP_NOTICE = "hdc rank {rank} ended", "hdc rank {rank} is stopped"

CHECK_SECONDS = 0.25
#: A profiler stops a process only for a moment. Checks are counted, and not seconds, because a
#: scheduler that suspends a whole job suspends the watcher too.
CHECKS_BEFORE_STOPPED = 8


class StopDetector:
    """Tells when a process has stayed stopped, by a signal or a debugger, for about two seconds."""

    def __init__(self, pid: int) -> None:
        self._pid, self._checks = pid, 0

    def check(self) -> bool:
        """Call this every `CHECK_SECONDS`."""
        self._checks = self._checks + 1 if _state(self._pid) in (b"T", b"t") else 0
        return self._checks >= CHECKS_BEFORE_STOPPED


def _state(pid: int) -> bytes:
    """The letter that `ps` shows for a process, or nothing if that cannot be known."""
    try:
        if sys.platform == "linux":
            with open(f"/proc/{pid}/stat", "rb") as stat:
                return stat.read().rpartition(b") ")[2][:1]
        else:
            return subprocess.check_output(["ps", "-o", "stat=", "-p", str(pid)]).strip()[:1]
    except (OSError, subprocess.CalledProcessError):
        return b""


def start_monitor(rank: int) -> None:
    """Start the monitor of this process.

    It waits on a pipe that only this process holds open. It inherits our connection to the
    launcher, which therefore does not start to clean up before the notice is out.
    """
    read_end, _never_closed = os.pipe()
    command = [sys.executable, "-I", "-S", __file__, str(rank), str(os.getpid())]
    subprocess.Popen(command, stdin=read_end, close_fds=False)


def _monitor(rank: int, pid: int) -> None:
    detector = StopDetector(pid)
    while not select.select([sys.stdin], [], [], CHECK_SECONDS)[0]:
        if detector.check():
            print(STOP_NOTICE.format(rank=rank), flush=True)
            return
    print(EXIT_NOTICE.format(rank=rank), flush=True)


if __name__ == "__main__":
    _monitor(*map(int, sys.argv[1:]))
