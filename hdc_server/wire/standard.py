"""gRPC's standard health and reflection services."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection, Iterator

from google.protobuf.message import Message
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_reflection.v1alpha.reflection import ReflectionServicer
from grpc_reflection.v1alpha.reflection_pb2 import ServerReflectionRequest

from hdc_server.core.errors import NotFoundError, brief
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.interceptor import Rpc, Service

HEALTH = "grpc.health.v1.Health"
_REFLECTION = "grpc.reflection.v1alpha.ServerReflection"
# The later name of the same protocol.
_REFLECTION_V1 = "grpc.reflection.v1.ServerReflection"


def health(names: Collection[str]) -> Service:
    """A server that is stopping refuses calls, so any answer is SERVING."""
    known = {"", *names}

    def check(request: HealthCheckRequest, _: GrpcCall) -> Message:
        if request.service not in known:
            raise NotFoundError(f"there is no service {brief(request.service)}")
        return _health(HealthCheckResponse.SERVING)

    def watch(request: HealthCheckRequest, call: GrpcCall) -> Iterator[Message]:
        if request.service in known:
            yield _health(HealthCheckResponse.SERVING)
        else:
            yield _health(HealthCheckResponse.SERVICE_UNKNOWN)
        ended = threading.Event()
        with call.cancellation.on_cancel(ended.set):
            call.wait_for_client()
            ended.wait()
        yield _health(HealthCheckResponse.NOT_SERVING)

    rpcs = {
        "Check": Rpc(check, HealthCheckRequest, public=True, is_health=True),
        "Watch": Rpc(watch, HealthCheckRequest, streams=True, public=True, is_health=True),
    }
    return Service(HEALTH, rpcs, authenticate=lambda _: None)


def _health(status: int) -> Message:
    response: Message = HealthCheckResponse(status=status)
    return response


def reflection(name: str, authenticate: Callable[[GrpcCall], object]) -> list[Service]:
    """Describe the service `name`, and the standard ones."""
    servicer = ReflectionServicer([name, HEALTH, _REFLECTION])
    rpc = Rpc(
        lambda requests, call: servicer.ServerReflectionInfo(requests, call.context),
        ServerReflectionRequest,
        streams=True,
        uploads=True,
    )
    return [
        Service(version, {"ServerReflectionInfo": rpc}, authenticate)
        for version in (_REFLECTION, _REFLECTION_V1)
    ]
