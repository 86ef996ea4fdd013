"""What the tests do in the same way with every driver."""

import importlib
import inspect
import time
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch


class RefusedError(Exception):
    """Its arguments are the driver's name for the error, and the server's message."""


def wait_for(probe):
    deadline = time.monotonic() + 60
    while not (found := probe()):
        assert time.monotonic() < deadline, "waited a minute in vain"
        time.sleep(0.02)
    return found


class BaseDriver:
    """Methods take and return plain values, and raise `RefusedError` if the driver reports one.

    `query` returns a list for each alias. In it an element is a dict of its properties and its
    ids, and a path is a list of node ids and edge uuids in turn.
    """

    #: Messages of the errors that the server has sent, even those that the driver swallowed.
    complaints: list[str]

    def run_and_kill(self, text):
        """Kill a statement from another thread, and pass on what its own caller gets."""
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(self.query, text, timeout=60)
            wait_for(lambda: running.done() or text in self.processes())
            if not running.done():
                self.kill(self.processes()[text])
            return running.result()

    def can_kill(self, text):
        try:
            self.run_and_kill(text)
        except RefusedError as refusal:
            self.complaints.clear()
            return "killed" in refusal.args[1]
        return False

    def stop_and_wait(self, job_id):
        """Stop a job, and return the status in which it ends."""
        self.stop(job_id)
        busy = ("RUNNING", "STOPPING", "TASK_COMPUTING", "running")
        return wait_for(lambda: (status := self.job_status(job_id)) not in busy and status)

    def seconds_inside(self, official, own, *arguments):
        """The result of our method `own`, and the CPU time in it of the driver's `official`."""
        method, spent = getattr(self.connection, official), []

        def timed(*given):
            start = time.process_time()
            result = method(*given)
            spent.append(time.process_time() - start)
            return result

        with patch.object(self.connection, official, timed):
            return getattr(self, own)(*arguments), sum(spent)

    def count_rows(self, text):
        return len(next(iter(self.query(text, timeout=600).values())))

    def public_methods(self):
        members = inspect.getmembers(type(self.connection), inspect.isroutine)
        return sorted(name for name, _ in members if not name.startswith("_"))

    def survey(self, slow_query, slow_job):
        """Call every method. For each, say what came of it and what the server complained of."""
        calls = importlib.import_module(f"survey_{type(self).__module__}").calls
        findings = {}
        for name, call in calls(self, slow_query, slow_job):
            self.complaints.clear()
            try:
                outcome = bool(call())
            except Exception as error:
                outcome = f"{type(error).__name__}: {error}"
            findings[name] = (outcome, list(self.complaints))
        return findings
