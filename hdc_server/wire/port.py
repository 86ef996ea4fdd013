"""The one gRPC port that all protocols share."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import grpc

from hdc_server.core.limits import Limits
from hdc_server.wire.admission import Admission
from hdc_server.wire.endpoint import Endpoint
from hdc_server.wire.interceptor import Interceptor, Service
from hdc_server.wire.standard import health

_PUBLIC_SLOTS = 256
#: For seeing and stopping what has filled the server.
_RESERVE_SLOTS = 16
#: Threads beyond one for each slot, so that refusals never wait for a thread.
_SPARE_THREADS = 32
_FLUSH_SECONDS = 0.1
_MAX_INT32 = 2**31 - 1


def _options(limits: Limits) -> list[tuple[str, int]]:
    return [
        # Otherwise a second server would silently share the port.
        ("grpc.so_reuseport", 0),
        ("grpc.max_receive_message_length", min(limits.message_bytes, _MAX_INT32)),
        # Ultipa's v6 driver pings while idle, for which gRPC by default disconnects a client.
        ("grpc.keepalive_permit_without_calls", 1),
        ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
    ]


class GrpcPort:
    """Serves `services`, and health, from construction until `close`."""

    def __init__(
        self, endpoint: Endpoint, services: Sequence[Service], admission: Admission, limits: Limits
    ) -> None:
        self._admission = admission
        self._public = Admission(_PUBLIC_SLOTS)
        self._reserve = Admission(_RESERVE_SLOTS)
        threads = limits.queued_requests + _PUBLIC_SLOTS + _RESERVE_SLOTS + _SPARE_THREADS
        self._threads = ThreadPoolExecutor(threads, "hdc-request")
        everything = [*services, health([service.name for service in services])]
        handlers = [self._handler(service) for service in everything]
        self._server = grpc.server(self._threads, handlers, options=_options(limits))
        self.port = self._bind(endpoint)
        self._server.start()

    def close(self, grace: float) -> None:
        """Fail health checks, give requests `grace` seconds to end, then close every connection."""
        self._public.close(grace=0)
        self._admission.close(grace)
        self._server.stop(_FLUSH_SECONDS).wait()
        self._threads.shutdown()

    def _handler(self, service: Service) -> grpc.GenericRpcHandler:
        handlers = {}
        for name, rpc in service.rpcs.items():
            admission = self._public if rpc.public else self._admission
            method = f"{service.name}/{name}"
            interceptor = Interceptor(method, rpc, service.authenticate, admission, self._reserve)
            handlers[name] = interceptor.handler()
        return grpc.method_handlers_generic_handler(service.name, handlers)

    def _bind(self, endpoint: Endpoint) -> int:
        try:
            if endpoint.tls is None:
                return int(self._server.add_insecure_port(str(endpoint)))
            pair = (endpoint.tls.key, endpoint.tls.certificate)
            credentials = grpc.ssl_server_credentials([pair])
            return int(self._server.add_secure_port(str(endpoint), credentials))
        except RuntimeError:
            raise endpoint.cannot_listen() from None
