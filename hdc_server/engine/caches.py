"""The switches of v5's caches. Each is kept and listed, and none changes how a query runs."""

from __future__ import annotations

import threading

from hdc_server.core.errors import FailedPreconditionError
from hdc_server.engine.inventory import Job
from hdc_server.engine.jobs import Jobs, Outcome
from hdc_server.language.statements import CacheAction, UseCache
from hdc_server.query.replies import Session
from hdc_server.store.store import Store

_TOPIC = "cache"
_JOB_ACTIONS = (CacheAction.TURN_ON, CacheAction.WARM_UP)


class Caches:
    """Whether the graph, node and edge caches are on. All start off."""

    def __init__(self, store: Store, jobs: Jobs) -> None:
        self._store = store
        self._jobs = jobs
        self._lock = threading.Lock()
        with store.records(_TOPIC) as records:
            self._switches: dict[str, bool] = records

    def is_on(self, cache: str) -> bool:
        return self._switches.get(cache, False)

    def execute(self, statement: UseCache, session: Session, text: str) -> Job | None:
        """Return the finished job, for an action that Ultipa runs as one."""
        cache, action = statement.cache, statement.action
        if action is CacheAction.WARM_UP and not self.is_on(cache):
            raise FailedPreconditionError(f"the {cache} cache is off; run cache.{cache}.turnOn()")

        def act(_: object = None) -> Outcome:
            if action in (CacheAction.TURN_ON, CacheAction.TURN_OFF):
                self._switch(cache, action is CacheAction.TURN_ON)
            return Outcome()

        if action not in _JOB_ACTIONS:
            act()
            return None
        job = self._jobs.start(self._store.graph(session.graph), "CACHE", text, act)
        return self._jobs.finish(job.id, session.cancellation)

    def _switch(self, cache: str, is_on: bool) -> None:
        with self._lock:
            self._store.put_records({_TOPIC: {cache: is_on}})
            self._switches[cache] = is_on
