"""The life of a rank's process. Its last argument is the address of the server's link."""

from __future__ import annotations

import gc
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from typing import NoReturn

from hdc_server.cluster.messages import DEATH_NOTICE, LAST_WORDS, WITNESSED
from hdc_server.core.startup import hide_pandas

_WATCH_SECONDS = 0.5


def main() -> None:
    threading.Thread(target=_end_with_parent, args=[os.getppid()], daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Launchers end ranks with it.
    hide_pandas()
    rank: object = "N"
    try:  # Importing these starts MPI, which may fail.
        from hdc_server.cluster.rank.peers import Peers
        from hdc_server.cluster.rank.worker import serve

        peers = Peers()
        rank = peers.rank
        if WITNESSED in sys.argv:
            _appoint_witness(peers.rank)
        serve(peers, sys.argv[-1])
        gc.freeze()  # Collecting numba's objects at exit would keep the server waiting.
    except Exception as error:
        traceback.print_exc()
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        print(LAST_WORDS.format(rank=rank) + cause, file=sys.stderr, flush=True)
        os._exit(1)  # An orderly exit would wait for the other ranks.


def _appoint_witness(rank: int) -> None:
    """The server cannot see a rank of another host die, and a killed rank cannot say so.

    A shell does: it waits on a pipe that only this process holds open. It shares our link to the
    launcher, which therefore does not start to clean up before the notice is out.
    """
    lifeline, _never_closed = os.pipe()
    script = f"read _; echo {DEATH_NOTICE.format(rank=rank)}"
    subprocess.Popen(["sh", "-c", script], stdin=lifeline, close_fds=False)


def _end_with_parent(parent: int) -> NoReturn:
    """A launcher that is killed outright cannot end its ranks."""
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    main()
