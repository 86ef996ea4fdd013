"""A rank's loop: rank 0 receives a message and broadcasts it, all handle it, rank 0 replies."""

from __future__ import annotations

import os
import socket
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pyarrow as pa

from hdc_server.cluster.messages import (
    AppendEdges,
    BuildShards,
    CollectBadWeights,
    CollectForest,
    CollectTightEdges,
    DropShards,
    Message,
    PerNodeReply,
    ProgressNotice,
    RankInfo,
    RunPageRank,
    RunSearch,
    SumWeights,
)
from hdc_server.cluster.rank.communicator import Communicator
from hdc_server.cluster.rank.components import connecting_forest
from hdc_server.cluster.rank.link import Link
from hdc_server.cluster.rank.ownership import send_to_tail_owners
from hdc_server.cluster.rank.ranking import out_weights, run_pagerank
from hdc_server.cluster.rank.search import SearchHandler
from hdc_server.cluster.rank.shard import Shard
from hdc_server.core.errors import CancelledError
from hdc_server.kernels.csr import Doubles
from hdc_server.kernels.runtime.parallel import Progress


def serve(comm: Communicator, link_address: str) -> None:
    rank_infos = comm.gather(RankInfo(comm.rank, socket.gethostname(), os.getpid()))
    if comm.rank == 0:
        _lead(comm, Link(link_address), rank_infos)
    else:
        _follow(comm)


def _lead(comm: Communicator, link: Link, rank_infos: list[RankInfo]) -> None:
    worker = Worker(
        comm, lambda: link.is_cancelled, lambda done, total: link.reply(ProgressNotice(done, total))
    )
    link.reply(rank_infos)
    while message := link.receive():
        comm.broadcast(_without_edges(message))
        link.reply(worker.handle(message))
        _release_memory(message)
    comm.broadcast(None)


def _follow(comm: Communicator) -> None:
    worker = Worker(comm, lambda: False, lambda _done, _total: None)
    message: Message[Any] | None = None
    while message := comm.broadcast(None):
        worker.handle(message)
        _release_memory(message)


def _release_memory(handled: Message[Any]) -> None:
    """Return to the system what a build or a search has freed, which malloc would keep."""
    if not isinstance(handled, AppendEdges):
        pa.system_memory_pool().release_unused()


def _without_edges(message: Message[Any]) -> Message[Any]:
    """The message to broadcast. Appended edges are left out, as each goes to only one rank."""
    if isinstance(message, AppendEdges):
        return replace(message, edges=message.edges.schema.empty_table())
    return message


class Worker:
    """The shards that one rank holds, by key."""

    def __init__(
        self, comm: Communicator, is_cancelled: Callable[[], bool], progress: Progress
    ) -> None:
        self._comm, self._is_cancelled, self._progress = comm, is_cancelled, progress
        self._appended: defaultdict[int, list[pa.Table]] = defaultdict(list)
        self._shards: dict[int, Shard] = {}

    def handle(self, message: Message[Any]) -> object:
        """The reply, which is whole only on rank 0. A cancelled message's is never read."""
        with suppress(CancelledError):
            return self._handle(message)
        return None

    def _handle(self, message: Message[Any]) -> object:
        comm, key = self._comm, message.key
        match message:
            case AppendEdges():
                self._appended[key] += send_to_tail_owners(message.edges, comm)
            case BuildShards():
                self._shards[key] = Shard(pa.concat_tables(self._appended.pop(key)), message, comm)
                return comm.gather(self._shards[key].size())
            case DropShards():
                self._appended.pop(key, None)
                self._shards.pop(key, None)
            case RunSearch():
                return SearchHandler(message, self._shards[key], comm, self._is_cancelled).reply()
            case CollectTightEdges():
                return self._all_edges(self._shards[key].tight_edges(message))
            case CollectBadWeights():
                return self._all_edges(self._shards[key].first_bad_weight(message.columns))
            case CollectForest():
                return connecting_forest(self._shards[key], comm)
            case SumWeights():
                shard = self._shards[key]
                totals = out_weights(shard, message.direction, message.columns, comm)
                return self._per_node(shard, totals)
            case RunPageRank():
                shard = self._shards[key]
                scores = run_pagerank(message, shard, comm, self._is_cancelled, self._progress)
                return self._per_node(shard, scores)
        return None

    def _all_edges(self, own: pa.Table) -> pa.Table:
        return pa.concat_tables(self._comm.gather(own) or [own])

    def _per_node(self, shard: Shard, own: Doubles) -> PerNodeReply:
        return PerNodeReply(shard.gather(own, self._comm), self._comm.gather(shard.size()))
