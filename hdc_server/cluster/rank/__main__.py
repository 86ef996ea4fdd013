"""A rank's entry point. Its last argument is the address of the server's socket."""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
import time
from typing import NoReturn

from hdc_server.cluster.messages import MONITOR_FLAG
from hdc_server.cluster.monitor import start_monitor
from hdc_server.cluster.rank.link import exit_with_error
from hdc_server.core.startup import hide_pandas

_WATCH_SECONDS = 0.5


def main() -> None:
    threading.Thread(target=_exit_with_parent, args=[os.getppid()], daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Launchers end ranks with it.
    hide_pandas()
    rank: object = "N"
    try:  # Importing these starts MPI, which may fail.
        from hdc_server.cluster.rank.communicator import Communicator
        from hdc_server.cluster.rank.worker import serve

        comm = Communicator()
        rank = comm.rank
        if MONITOR_FLAG in sys.argv:
            start_monitor(comm.rank)
        serve(comm, sys.argv[-1])
        gc.freeze()  # Collecting numba's objects at exit would keep the server waiting.
    except Exception as error:
        exit_with_error(rank, error)


def _exit_with_parent(parent: int) -> NoReturn:
    """Exit when the launcher has gone: one that is killed outright cannot end its ranks."""
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    main()
