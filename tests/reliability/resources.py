"""What a server's process is doing, as the system sees it."""

import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil

MIB = 1 << 20


def memory(served):
    return psutil.Process(served.process.pid).memory_info().rss


def cpu_seconds(served):
    """Unlike the time on the clock, this does not depend on what else the machine runs."""
    return sum(psutil.Process(served.process.pid).cpu_times()[:2])


@dataclass
class Usage:
    """The most that a server has taken since a block began."""

    memory: int = 0
    cpu_seconds: float = 0

    def __str__(self):
        return f"{self.memory / MIB:,.0f} MiB more and {self.cpu_seconds:.1f} CPU seconds"


@contextmanager
def capped(served, *, more_memory, more_cpu_seconds):
    """Kill the server, and fail, if it takes more than this during the block."""
    idle_memory, idle_cpu = memory(served), cpu_seconds(served)
    done, usage = threading.Event(), Usage()

    def is_within():
        return usage.memory <= more_memory and usage.cpu_seconds <= more_cpu_seconds

    def watch():
        with suppress(psutil.NoSuchProcess):
            while is_within() and not done.wait(0.01):
                usage.memory = max(usage.memory, memory(served) - idle_memory)
                usage.cpu_seconds = cpu_seconds(served) - idle_cpu
            if not is_within():
                served.process.kill()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield usage
    finally:
        done.set()
        watcher.join()
        assert is_within(), f"the server took {usage}"
