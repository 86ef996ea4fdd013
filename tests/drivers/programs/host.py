"""Runs in a driver's environment, and calls its `Driver` as the parent process asks."""

import importlib
import os
import pickle
import socket
import sys
import traceback

from common import RefusedError


def divert_probe():
    """The v5 driver probes https://0.0.0.0. Send that to a port of ours that never answers."""
    closed_port = socket.socket()
    closed_port.bind(("127.0.0.1", 0))
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            del os.environ[name]
    os.environ["https_proxy"] = f"http://127.0.0.1:{closed_port.getsockname()[1]}"
    os.environ["no_proxy"] = "127.0.0.1"
    return closed_port


def serve(driver, requests, answers):
    while requests.peek(1):
        method, arguments, options = pickle.load(requests)
        try:
            answer = pickle.dumps(("returned", getattr(driver, method)(*arguments, **options)))
        except RefusedError as refusal:
            answer = pickle.dumps(("refused", refusal.args))
        except Exception:
            answer = pickle.dumps(("raised", traceback.format_exc()))
        answers.write(answer)
        answers.flush()


if __name__ == "__main__":
    answers, sys.stdout = sys.stdout.buffer, sys.stderr  # The drivers print.
    with divert_probe():
        serve(importlib.import_module(sys.argv[1]).Driver(), sys.stdin.buffer, answers)
