"""Waiting for what a server does in its own time."""

import time

#: Only a hang takes this long, however busy the machine is.
TIMEOUT_SECONDS = 120


def eventually(condition, seconds=TIMEOUT_SECONDS):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return found
