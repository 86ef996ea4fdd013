"""A real `hdc serve`, in a process of its own."""

from __future__ import annotations

import os
import secrets
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

import hdc_client

THREADS = 2


@dataclass(frozen=True)
class Served:
    address: str
    password: str
    process: psutil.Process
    client: hdc_client.Client
    flight_address: str | None = None

    def connect(self) -> hdc_client.Client:
        """Another client, with a connection of its own."""
        return hdc_client.connect(self.address, password=self.password)

    def resident_bytes(self) -> int:
        return self.process.memory_info().rss

    def peak_growth(self, work: Callable[[], object]) -> int:
        """The most that the server's resident memory rises by during `work`, sampled."""
        samples = [self.resident_bytes()]
        done = threading.Event()

        def watch() -> None:
            while not done.wait(0.002):
                samples.append(self.resident_bytes())

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            work()
        finally:
            done.set()
            watcher.join()
        return max(*samples, self.resident_bytes()) - samples[0]


@contextmanager
def served(
    *arguments: str, env: Mapping[str, str] | None = None, checkout: Path | None = None
) -> Iterator[Served]:
    """Serve on a free port with `THREADS` threads. `arguments` are more flags of `hdc serve`.

    Given a `checkout` of this project, run its server, with the dependencies installed here.
    """
    if checkout is not None:
        root = checkout.resolve()
        if not (root / "hdc_server").is_dir():
            raise SystemExit(f"{checkout} is no checkout of this project: it has no hdc_server/")
        env = {"PYTHONPATH": f"{root}{os.pathsep}{root / 'client'}", **(env or {})}
    password = secrets.token_hex()
    command = [sys.executable, "-m", "hdc_server.cli", "serve", "--port", "0"]
    with subprocess.Popen(
        [*command, "--threads", str(THREADS), *arguments],
        env={**os.environ, "HDC_PASSWORD": password, **(env or {})},
        cwd=checkout,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    ) as process:
        try:
            ports = {}
            for line in process.stdout or ():
                what, _, ports[what] = line.strip().partition(" on ")
                if what == "listening":
                    break
            address = ports.get("listening")
            if not address:
                raise RuntimeError(f"hdc serve exited with status {process.wait()}")
            with hdc_client.connect(address, password=password) as client:
                yield Served(
                    address, password, psutil.Process(process.pid), client, ports.get("flight")
                )
        finally:
            process.terminate()
