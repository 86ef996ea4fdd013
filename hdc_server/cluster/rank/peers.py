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

#: In seconds: how long a rank waits before it starts to nap, and the bounds of a nap.
_SPIN, _SPIN_IF_CROWDED = 2e-3, 50e-6
_SHORTEST_NAP, _LONGEST_NAP = 10e-6, 5e-3
_NAP_SHARE = 1 / 200


class Peers:
    def __init__(self) -> None:
        self._world = MPI.COMM_WORLD
        self.rank, self.size = self._world.rank, self._world.size
        neighbours = self._world.Split_type(MPI.COMM_TYPE_SHARED).size
        self._spin_seconds = _SPIN_IF_CROWDED if neighbours > (os.cpu_count() or 1) else _SPIN
        self._await_peers(self._world.Ibarrier())
        _unlink_shared_memory()

    def least(self, *values: float) -> list[float]:
        """The least of each value, over all ranks."""
        reduced = np.array(values, np.float64)
        self._await_peers(self._world.Iallreduce(MPI.IN_PLACE, reduced, MPI.MIN))
        return reduced.tolist()  # type: ignore[no-any-return]

    def total(self, values: NDArray[Any]) -> NDArray[Any]:
        summed = values.copy()
        self._await_peers(self._world.Iallreduce(MPI.IN_PLACE, summed, MPI.SUM))
        return summed

    def swap(self, outbox: NDArray[Any], counts: Counts) -> tuple[NDArray[Any], Counts]:
        """Send each rank its run of `outbox`. Return the runs that came here, and their counts."""
        arrived = np.empty_like(counts)
        self._await_peers(self._world.Ialltoall(counts, arrived))
        inbox = np.empty(sum(arrived.tolist()), outbox.dtype)
        self._await_transfer(self._world.Ialltoallv(_runs(outbox, counts), _runs(inbox, arrived)))
        return inbox, arrived

    def exchange(self, parcels: Sequence[T]) -> list[T]:
        """Send each rank its parcel. Return the one that each sent here."""
        pickles = [pickle.dumps(None if to == self.rank else p, 5) for to, p in enumerate(parcels)]
        counts = np.array([len(each) for each in pickles])
        outbox = np.frombuffer(b"".join(pickles), np.uint8)
        inbox, arrived = self.swap(outbox, counts)
        received = [pickle.loads(each.data) for each in np.split(inbox, arrived.cumsum()[:-1])]
        received[self.rank] = parcels[self.rank]
        return received

    def everyones(self, value: T) -> list[T]:
        return self.exchange([value] * self.size)

    def gather(self, value: T) -> list[T]:
        """Every rank's value on rank 0, and nothing on the others."""
        received: list[Any] = self.exchange([value, *[None] * (self.size - 1)])
        return [] if self.rank else received

    def broadcast(self, value: T) -> T:
        """Rank 0's value."""
        pickled = bytearray(pickle.dumps(value, 5))
        length = np.array([len(pickled)])
        self._await_peers(self._world.Ibcast(length))
        if self.rank:
            pickled = bytearray(int(length[0]))
        self._await_transfer(self._world.Ibcast(pickled))
        return pickle.loads(pickled) if self.rank else value

    def _await_peers(self, request: MPI.Request) -> None:
        """The others may be long in coming, so naps grow with the time waited."""
        self._await(request, _LONGEST_NAP)

    def _await_transfer(self, request: MPI.Request) -> None:
        """The others are here, and data moves only while we ask."""
        self._await(request, _SHORTEST_NAP)

    def _await(self, request: MPI.Request, longest_nap: float) -> None:
        """Napping beats yielding: on a busy host, each yield loses a whole time slice."""
        started = time.monotonic()
        while not request.Test():
            waited = time.monotonic() - started
            if waited > self._spin_seconds:
                time.sleep(min(_SHORTEST_NAP + waited * _NAP_SHARE, longest_nap))


def _unlink_shared_memory() -> None:
    """MPICH does this only on an orderly exit, so a killed rank would leave megabytes behind."""
    with suppress(OSError):
        mapped = Path("/proc/self/maps").read_text()
        for name in re.findall(r"/dev/shm/mpich_shm_\w+$", mapped, re.MULTILINE):
            Path(name).unlink(missing_ok=True)


def _runs(items: NDArray[Any], counts: Counts) -> list[Any]:
    return [items.view(np.uint8), [count * items.itemsize for count in counts.tolist()], MPI.BYTE]
