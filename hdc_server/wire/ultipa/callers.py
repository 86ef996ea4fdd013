"""What a v4 or v5 call says about its caller: dialect, graph and time zone."""

from __future__ import annotations

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import NotFoundError
from hdc_server.engine.engine import Engine
from hdc_server.query.replies import Session
from hdc_server.store.catalog import DEFAULT
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.rowwise.lru import LruCache
from hdc_server.wire.ultipa.time_zones import time_zone

#: What the older drivers send as the graph's name with a statement about the whole server.
GLOBAL = "global"
_PEERS_REMEMBERED = 4096


class Callers:
    """Makes the `Session` of each call.

    A call that both dialects make does not show which one made it, so we remember the dialect that
    each connection last showed. One that has shown none is taken for v5.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._dialects: LruCache[Dialect] = LruCache(_PEERS_REMEMBERED)

    def note(self, call: GrpcCall, dialect: Dialect) -> None:
        self._dialects.put(call.peer, dialect)

    def session(self, call: GrpcCall, graph: str = "", zone: str = "", offset: str = "") -> Session:
        """The arguments come from the request, and win over the call's metadata."""
        call.graph = self._graph(graph or call.metadata.get("graph_name") or DEFAULT)
        if not (zone or offset):
            zone, offset = call.metadata.get("tz", ""), call.metadata.get("tz_offset", "")
        return Session(
            graph=call.graph,
            dialect=self._dialects.get(call.peer) or Dialect.V5,
            time_zone=time_zone(zone, offset),
            cancellation=call.cancellation,
        )

    def _graph(self, name: str) -> str:
        try:
            return self._engine.graph(name).name if name == GLOBAL else name
        except NotFoundError:
            return DEFAULT
