"""The query methods of v4 and v5."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from hdc_server.core.enums import Dialect, Language
from hdc_server.engine.engine import Engine
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.rowwise.scripts import run_script
from hdc_server.wire.ultipa import messages_pb2 as pb
from hdc_server.wire.ultipa.callers import GLOBAL, Callers
from hdc_server.wire.ultipa.replies import messages

_LANGUAGES = {pb.V5QueryRequest.UQL: Language.UQL, pb.V5QueryRequest.GQL: Language.GQL}
#: The drivers write "no time limit" as 0, or as the largest int32.
_NO_LIMIT = 2**31 - 1
#: What `showGraph()` sends.
_LIST_GRAPHS = {Dialect.V4: "show().graph()", Dialect.V5: "show().graph().more()"}


class Queries:
    """The methods that run a statement."""

    def __init__(self, engine: Engine, callers: Callers) -> None:
        self._engine = engine
        self._callers = callers

    def v4(self, request: pb.V4QueryRequest, call: GrpcCall) -> Iterator[pb.QueryReply]:
        return self._answer(request, call, Dialect.V4, Language.UQL)

    def v5(self, request: pb.V5QueryRequest, call: GrpcCall) -> Iterator[pb.QueryReply]:
        return self._answer(request, call, Dialect.V5, _LANGUAGES.get(request.language))

    def is_control(self, request: pb.V4QueryRequest | pb.V5QueryRequest) -> bool:
        dialect = Dialect.V4 if isinstance(request, pb.V4QueryRequest) else Dialect.V5
        return self._engine.is_control(request.text, dialect)

    def _answer(
        self,
        request: pb.V4QueryRequest | pb.V5QueryRequest,
        call: GrpcCall,
        dialect: Dialect,
        language: Language | None,
    ) -> Iterator[pb.QueryReply]:
        self._callers.note(call, dialect)
        session = replace(
            self._callers.session(call, request.graph, request.time_zone, request.time_zone_offset),
            dialect=dialect,
            time_limit=request.timeout_seconds if 0 < request.timeout_seconds < _NO_LIMIT else None,
        )
        lists_graphs = request.text.strip() == _LIST_GRAPHS[dialect]
        execute = partial(self._engine.execute, session=session, language=language, dialect=dialect)
        with run_script(self._engine, session, request.text, execute) as reply:
            for message in messages(reply, dialect, self._engine.limits, call.started):
                if lists_graphs:
                    _pad_single_graph(message.tables[0])
                yield message


def _pad_single_graph(listing: pb.Table) -> None:
    """Add a row to a listing of one graph, on which `hasGraph` and its users would raise."""
    if len(listing.rows) != 1:
        return
    own = {"name": GLOBAL, "description": "Stands for the whole server; not a graph"}
    cells = [
        own[header.name].encode() if header.name in own else b"0" if cell.isdigit() else cell
        for header, cell in zip(listing.headers, listing.rows[0].cells, strict=True)
    ]
    listing.rows.add(cells=cells)
