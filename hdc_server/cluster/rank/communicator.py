"""The collective operations that ranks use. Every rank must call the same ones in the same order.

MPI's blocking calls spin, which burns a core while idle and starves the other ranks where there are
more ranks than cores. So each is started in its non-blocking form, and waited for here.
"""

from __future__ import annotations

import os
import pickle
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import mpi4py
import numpy as np
from numpy.typing import NDArray

mpi4py.rc.thread_level = "funneled"

from mpi4py import MPI  # noqa: E402 - this starts MPI, with the setting above

T = TypeVar("T")
Counts = NDArray[np.int64]

#: A waiting rank first spins, and then sleeps between polls for a share of the time waited.
_SPIN_SECONDS, _OVERSUBSCRIBED_SPIN_SECONDS = 2e-3, 50e-6
_MIN_SLEEP_SECONDS, _MAX_SLEEP_SECONDS = 10e-6, 5e-3
_SLEEP_SHARE = 1 / 200


class Communicator:
    """MPI's world communicator, with collectives that sleep while they wait."""

    def __init__(self) -> None:
        self._world = MPI.COMM_WORLD
        self.rank, self.size = self._world.rank, self._world.size
        ranks_on_host = self._world.Split_type(MPI.COMM_TYPE_SHARED).size
        self._spin_seconds = (
            _OVERSUBSCRIBED_SPIN_SECONDS if ranks_on_host > (os.cpu_count() or 1) else _SPIN_SECONDS
        )
        self._await_ranks(self._world.Ibarrier())
        _unlink_shared_memory()

    def min(self, *values: float) -> list[float]:
        """The minimum of each value, over all ranks."""
        reduced = np.array(values, np.float64)
        self._await_ranks(self._world.Iallreduce(MPI.IN_PLACE, reduced, MPI.MIN))
        return reduced.tolist()  # type: ignore[no-any-return]

    def max(self, value: float) -> float:
        return -self.min(-value)[0]

    def sum(self, values: NDArray[Any]) -> NDArray[Any]:
        """The sum of each element, over all ranks."""
        summed = values.copy()
        self._await_ranks(self._world.Iallreduce(MPI.IN_PLACE, summed, MPI.SUM))
        return summed

    def all_to_all_arrays(
        self, outbox: NDArray[Any], counts: Counts
    ) -> tuple[NDArray[Any], Counts]:
        """Send rank `r` the next `counts[r]` items. Return the items received, and their counts."""
        arrived = np.empty_like(counts)
        self._await_ranks(self._world.Ialltoall(counts, arrived))
        inbox = np.empty(sum(arrived.tolist()), outbox.dtype)
        self._await_transfer(
            self._world.Ialltoallv(_buffer_spec(outbox, counts), _buffer_spec(inbox, arrived))
        )
        return inbox, arrived

    def all_to_all(self, values: Sequence[T]) -> list[T]:
        """Send `values[r]` to rank `r`, pickled. Return the value that each rank sent here."""
        pickles = [pickle.dumps(None if to == self.rank else p, 5) for to, p in enumerate(values)]
        counts = np.array([len(each) for each in pickles])
        outbox = np.frombuffer(b"".join(pickles), np.uint8)
        inbox, arrived = self.all_to_all_arrays(outbox, counts)
        received = [pickle.loads(each.data) for each in np.split(inbox, arrived.cumsum()[:-1])]
        received[self.rank] = values[self.rank]
        return received

    def all_gather(self, value: T) -> list[T]:
        """Every rank's value, on every rank."""
        return self.all_to_all([value] * self.size)

    def gather(self, value: T) -> list[T]:
        """Every rank's value on rank 0, and nothing on the others."""
        received: list[Any] = self.all_to_all([value, *[None] * (self.size - 1)])
        return [] if self.rank else received

    def broadcast(self, value: T) -> T:
        """Rank 0's value."""
        pickled = bytearray(pickle.dumps(value, 5))
        length = np.array([len(pickled)])
        self._await_ranks(self._world.Ibcast(length))
        if self.rank:
            pickled = bytearray(int(length[0]))
        self._await_transfer(self._world.Ibcast(pickled))
        return pickle.loads(pickled) if self.rank else value

    def _await_ranks(self, request: MPI.Request) -> None:
        """Wait for the other ranks to arrive, which may take long, so the sleeps grow."""
        self._await(request, _MAX_SLEEP_SECONDS)

    def _await_transfer(self, request: MPI.Request) -> None:
        """Wait for data, which moves only while we poll, so the sleeps stay short."""
        self._await(request, _MIN_SLEEP_SECONDS)

    def _await(self, request: MPI.Request, max_sleep: float) -> None:
        """Sleep rather than yield: on a busy host, each yield loses a whole time slice."""
        started = time.monotonic()
        while not request.Test():
            waited = time.monotonic() - started
            if waited > self._spin_seconds:
                time.sleep(min(_MIN_SLEEP_SECONDS + waited * _SLEEP_SHARE, max_sleep))


def _unlink_shared_memory() -> None:
    """Unlink MPICH's segments now, or a killed rank would leave megabytes behind."""
    with suppress(OSError):
        mapped = Path("/proc/self/maps").read_text()
        for name in re.findall(r"/dev/shm/mpich_shm_\w+$", mapped, re.MULTILINE):
            Path(name).unlink(missing_ok=True)


def _buffer_spec(items: NDArray[Any], counts: Counts) -> list[Any]:
    return [items.view(np.uint8), [count * items.itemsize for count in counts.tolist()], MPI.BYTE]
