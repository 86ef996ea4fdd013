"""Joins the pieces of a bulk load into tables."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain

import pyarrow as pa

from hdc_client import _hdc_pb2 as pb
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.limits import Limits
from hdc_server.store.catalog import DEFAULT
from hdc_server.wire.arrow_input import ByteBudget, read_stream


def receive(
    first: pb.LoadRequest, rest: Iterable[pb.LoadRequest], limits: Limits
) -> tuple[pa.Table | None, pa.Table | None]:
    """The nodes and the edges, once the client has committed them."""
    nodes, edges = bytearray(), bytearray()
    received = ByteBudget(limits)
    for request in chain([first], rest):
        for field in ("graph", "schema"):
            if getattr(request, field) not in ("", getattr(first, field) or DEFAULT):
                raise InvalidArgumentError(
                    f"a load has one `{field}`, which its first message names"
                )
        for whole, piece in ((nodes, request.nodes), (edges, request.edges)):
            received.spend(len(piece))
            whole += piece
        if request.commit:
            expanded = ByteBudget(limits)
            return (
                read_stream(nodes, "nodes", expanded) if nodes else None,
                read_stream(edges, "edges", expanded) if edges else None,
            )
    raise InvalidArgumentError("the upload ended before a message with `commit`; nothing is loaded")
