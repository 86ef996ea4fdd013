"""Uses a driver that lives in another interpreter as if it were here."""

import pickle
import subprocess
from functools import partial
from pathlib import Path

from tests.drivers.environments import EARLY_V5, python_for

PROGRAMS = Path(__file__).with_name("programs")


class RefusedError(Exception):
    """The driver reported an error. `code` is its own name for it."""

    def __init__(self, code, message):
        super().__init__(f"{code}: {message}")
        self.code = code
        self.message = message


class RemoteDriver:
    """Has the methods of `Driver` in programs/v4.py, early_v5.py, v5.py or v6.py."""

    def __init__(self, version):
        self.version = version
        self.dialect = f"v{version[0]}"
        program = "early_v5" if version == EARLY_V5 else self.dialect
        command = [python_for(version), PROGRAMS / "host.py", program]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._process:
            self._process.kill()

    def __getattr__(self, method):
        return partial(self._call, method)

    def _call(self, method, *arguments, **options):
        pickle.dump((method, arguments, options), self._process.stdin)
        self._process.stdin.flush()
        outcome, value = pickle.load(self._process.stdout)
        if outcome == "refused":
            raise RefusedError(*value)
        if outcome == "raised":
            raise RuntimeError(f"in the driver {self.version}:\n{value}")
        return value
