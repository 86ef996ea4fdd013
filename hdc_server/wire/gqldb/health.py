"""The health service of v6, which is not gRPC's standard one."""

from __future__ import annotations

import threading
from collections.abc import Collection, Iterator

from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb


class Health:
    def __init__(self, services: Collection[str]) -> None:
        self._known = {"", *services}

    def check(self, request: pb.HealthRequest, _call: GrpcCall) -> pb.HealthReply:
        if request.service in self._known:
            return pb.HealthReply(health=pb.HealthReply.SERVING)
        return pb.HealthReply(health=pb.HealthReply.SERVICE_UNKNOWN)

    def watch(self, request: pb.HealthRequest, call: GrpcCall) -> Iterator[pb.HealthReply]:
        """The health never changes while the server runs, so this says it once and waits."""
        yield self.check(request, call)
        ended = threading.Event()
        call.wait_for_client()  # So that a full server may take its place back.
        with call.cancellation.on_cancel(ended.set):
            ended.wait()
