"""The server's side of the ranks: sending them messages in turn, and restarting them."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from queue import Empty, SimpleQueue
from typing import Any, cast

from hdc_server.cluster.launch import POLL_SECONDS, Launch
from hdc_server.cluster.launcher import Launcher, no_ranks
from hdc_server.cluster.messages import CANCEL, DropShards, Message, ProgressNotice, RankInfo, Reply
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import HdcError, UnavailableError
from hdc_server.kernels.runtime.parallel import Progress

_IDLE_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class _Submission:
    message: Message[Any]
    cancellation: Cancellation
    progress: Progress | None = None
    reply: Future[Any] = field(default_factory=Future)


class Ranks:
    """The ranks of one launch. If one dies or is stopped, all are ended, and their shards lost.

    One thread owns the link to rank 0, and callers queue messages for it. So a caller that is
    cancelled can return at once, and its reply is dropped.
    """

    def __init__(self, launcher: Launcher) -> None:
        self.are_local = launcher.is_local
        self._launch = Launch(launcher)
        self._queue: SimpleQueue[_Submission | None] = SimpleQueue()
        self._keys = itertools.count()
        self._started: Future[None] = Future()
        self._ended = Cancellation()
        self._thread = threading.Thread(target=self._run, name="hdc-ranks", daemon=True)
        self._thread.start()

    @property
    def rank_infos(self) -> list[RankInfo]:
        return self._launch.rank_infos

    @property
    def are_alive(self) -> bool:
        is_failing = self._started.done() and self._launch.has_failed()
        return self._ended.reason is None and not is_failing

    def await_start(self, cancellation: Cancellation) -> None:
        self._await(self._started, cancellation)

    def new_key(self) -> int:
        return next(self._keys)

    def send(
        self, message: Message[Reply], cancellation: Cancellation, progress: Progress | None = None
    ) -> Callable[[], Reply]:
        """Queue a message, and return a function that waits for its reply."""
        submission = _Submission(message, cancellation, progress)
        self._queue.put(submission)
        return lambda: cast(Reply, self._await(submission.reply, cancellation))

    def ask(
        self, message: Message[Reply], cancellation: Cancellation, progress: Progress | None = None
    ) -> Reply:
        """Send a message, and wait for its reply."""
        return self.send(message, cancellation, progress)()

    def drop_shards(self, key: int) -> None:
        """Free a projection's shards. This takes no lock, so the garbage collector may call it."""
        self._queue.put(_Submission(DropShards(key), Cancellation()))

    def close(self) -> None:
        self._ended.cancel(UnavailableError("the server is stopping"))
        self._queue.put(None)
        self._thread.join()

    def join(self) -> None:
        """Wait until ranks that have failed are all gone."""
        self._thread.join()

    def _await(self, future: Future[Any], cancellation: Cancellation) -> Any:
        while not wait([future], POLL_SECONDS).done:
            cancellation.check()
            if self._ended.reason is not None:
                raise UnavailableError(str(self._ended.reason))
        cancellation.check()
        return future.result()

    def _run(self) -> None:
        is_closing = False
        try:
            with self._launch.connect(self._ended) as link:
                self._started.set_result(None)
                with suppress(OSError, EOFError):
                    self._serve(link)
                is_closing = self._ended.reason is not None
                if not is_closing:
                    raise self._launch.failure()
        except HdcError as error:
            self._ended.cancel(error)
        finally:
            self._ended.cancel(UnavailableError("the link to the ranks broke"))
            self._launch.end(gracefully=is_closing)

    def _serve(self, link: Connection) -> None:
        while self._is_running():
            with suppress(Empty):
                self._deliver(self._queue.get(timeout=_IDLE_POLL_SECONDS), link)

    def _deliver(self, submission: _Submission | None, link: Connection) -> None:
        if submission is None or submission.cancellation.reason is not None:
            return
        link.send(submission.message)
        has_sent_cancel = False
        while self._is_running():
            if submission.cancellation.reason is not None and not has_sent_cancel:
                link.send(CANCEL)
                has_sent_cancel = True
            if not link.poll(POLL_SECONDS):
                continue
            received = link.recv()
            if not isinstance(received, ProgressNotice):
                submission.reply.set_result(received)
                return
            if submission.progress and not has_sent_cancel:
                submission.progress(received.done, received.total)

    def _is_running(self) -> bool:
        return self._ended.reason is None and not self._launch.has_failed()


class Cluster:
    """The ranks of one server, if it has any. They are running by the time this is made."""

    def __init__(self, rank_count: int, launcher: str | None) -> None:
        is_wanted = rank_count != 0 or launcher is not None
        self._launcher = Launcher.checked(rank_count, launcher) if is_wanted else None
        self._lock = threading.Lock()
        self._ranks: Ranks | None = None
        self._is_closed = False
        try:
            if is_wanted:
                self.ranks(Cancellation())
        except BaseException:
            self.close()
            raise

    def launcher(self) -> Launcher:
        if self._launcher is None:
            raise no_ranks()
        return self._launcher

    def ranks(self, cancellation: Cancellation) -> Ranks:
        """The running ranks, started afresh if the last ones have died."""
        with self._lock:
            if self._is_closed:
                raise UnavailableError("the server is stopping")
            if self._ranks is not None and not self._ranks.are_alive:
                self._ranks.join()
                self._ranks = None
            ranks = self._ranks = self._ranks or Ranks(self.launcher())
        ranks.await_start(cancellation)
        return ranks

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        if self._ranks is not None:
            self._ranks.close()
