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
        self._pid, self._checks, self._cpu_time = pid, 0, b""

    def check(self) -> bool:
        """Call this every `CHECK_SECONDS`."""
        state, cpu_time = _status(self._pid)
        # Under a tracer or a CPU limiter, a process is stopped at most checks, but runs in between.
        has_run, self._cpu_time = cpu_time != self._cpu_time, cpu_time
        self._checks = self._checks + 1 if state in (b"T", b"t") and not has_run else 0
        return self._checks >= CHECKS_BEFORE_STOPPED


def _status(pid: int) -> tuple[bytes, bytes]:
    """A process's state, as the letter that `ps` shows, and its CPU time. Empty if unknown."""
    try:
        if sys.platform == "linux":
            with open(f"/proc/{pid}/stat", "rb") as stat:
                fields = stat.read().rpartition(b") ")[2].split()
            return fields[0], b" ".join(fields[11:13])  # User and system time.
        fields = subprocess.check_output(["ps", "-ostat=", "-otime=", f"-p{pid}"]).split()
        return fields[0][:1], fields[1]
    except (OSError, IndexError, subprocess.CalledProcessError):
        return b"", b""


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
