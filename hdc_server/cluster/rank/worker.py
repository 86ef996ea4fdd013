"""A rank's loop: rank 0 takes an order from the server, all carry it out, and rank 0 answers."""

from __future__ import annotations

import os
import socket
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pyarrow as pa

from hdc_server.cluster.messages import Append, Find, Forget, Member, Order, Seal, Tighten
from hdc_server.cluster.rank.finding import Finding
from hdc_server.cluster.rank.link import Link
from hdc_server.cluster.rank.ownership import to_owners_of_tails
from hdc_server.cluster.rank.peers import Peers
from hdc_server.cluster.rank.shard import Shard
from hdc_server.core.errors import CancelledError


def serve(peers: Peers, link_address: str) -> None:
    members = peers.gather(Member(peers.rank, socket.gethostname(), os.getpid()))
    if peers.rank == 0:
        _lead(peers, Link(link_address), members)
    else:
        _follow(peers)


def _lead(peers: Peers, link: Link, members: list[Member]) -> None:
    worker = Worker(peers, lambda: link.is_cancelled)
    link.answer(members)
    while order := link.next_order():
        peers.broadcast(_for_the_others(order))
        link.answer(worker.perform(order))
        _return_memory(order)
    peers.broadcast(None)


def _follow(peers: Peers) -> None:
    worker = Worker(peers, lambda: False)
    order: Order[Any] | None = None
    while order := peers.broadcast(None):
        worker.perform(order)
        _return_memory(order)


def _return_memory(done: Order[Any]) -> None:
    """malloc would sit on what a build or a search has freed."""
    if not isinstance(done, Append):
        pa.system_memory_pool().release_unused()


def _for_the_others(order: Order[Any]) -> Order[Any]:
    """Edges are not broadcast: each will go to one rank."""
    if isinstance(order, Append):
        return replace(order, edges=order.edges.schema.empty_table())
    return order


class Worker:
    """The shards that one rank holds, by key."""

    def __init__(self, peers: Peers, is_cancelled: Callable[[], bool]) -> None:
        self._peers, self._is_cancelled = peers, is_cancelled
        self._arriving: defaultdict[int, list[pa.Table]] = defaultdict(list)
        self._shards: dict[int, Shard] = {}

    def perform(self, order: Order[Any]) -> object:
        peers, key = self._peers, order.key
        match order:
            case Append():
                self._arriving[key] += to_owners_of_tails(order.edges, peers)
            case Seal():
                self._shards[key] = Shard(pa.concat_tables(self._arriving.pop(key)), order, peers)
                return peers.gather(self._shards[key].size())
            case Forget():
                self._arriving.pop(key, None)
                self._shards.pop(key, None)
            case Find():
                with suppress(CancelledError):
                    return Finding(order, self._shards[key], peers, self._is_cancelled).answer()
            case Tighten():
                if parts := peers.gather(self._shards[key].tight_edges(order)):
                    return pa.concat_tables(parts)
        return None
