"""What a server's process is doing, as the system sees it."""

import threading
from contextlib import contextmanager, suppress

import psutil

MIB = 1 << 20


def memory(served):
    return psutil.Process(served.process.pid).memory_info().rss


def cpu_seconds(served):
    """Unlike the time on the clock, this does not depend on what else the machine runs."""
    return sum(psutil.Process(served.process.pid).cpu_times()[:2])


@contextmanager
def capped(served, *, more_memory, more_cpu_seconds):
    """Kill the server, and fail, if it takes more than this during the block."""
    max_memory = memory(served) + more_memory
    max_cpu = cpu_seconds(served) + more_cpu_seconds
    done, excess = threading.Event(), []

    def watch():
        with suppress(psutil.NoSuchProcess):
            while not excess and not done.wait(0.01):
                if memory(served) > max_memory or cpu_seconds(served) > max_cpu:
                    excess.append((memory(served) - max_memory, cpu_seconds(served) - max_cpu))
                    served.process.kill()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
        assert not excess, f"bytes and CPU seconds beyond the caps: {excess[0]}"
