"""A server's gRPC ports."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import grpc

from hdc_server.core.limits import Limits
from hdc_server.wire.admission import Admission
from hdc_server.wire.endpoint import Endpoint
from hdc_server.wire.interceptor import Interceptor, Service
from hdc_server.wire.public_reader import PublicReader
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
        # Otherwise every request could send megabytes ahead, before we have asked for a byte.
        ("grpc.http2.bdp_probe", 0),
        # wire/compression.py does it instead.
        ("grpc.per_message_decompression", 0),
        # Ultipa's v6 driver pings while idle, for which gRPC by default disconnects a client.
        ("grpc.keepalive_permit_without_calls", 1),
        ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
    ]


class Ports:
    """They share their threads and their slots, and serve from `listen` until `close`."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._admission = Admission(limits.queued_requests)
        # A newcomer always gets a slot here, so that no crowd keeps a health check out.
        self._public = Admission(_PUBLIC_SLOTS, stalled_seconds=0)
        self._reserve = Admission(_RESERVE_SLOTS)
        self._public_reader = PublicReader()
        threads = limits.queued_requests + _PUBLIC_SLOTS + _RESERVE_SLOTS + _SPARE_THREADS
        self._threads = ThreadPoolExecutor(threads, "hdc-request")
        self._servers: list[grpc.Server] = []

    def listen(self, endpoint: Endpoint, services: Sequence[Service]) -> int:
        """Serve `services`, and health. Returns the port's number."""
        everything = [*services, health([service.name for service in services])]
        handlers = [self._handler(service) for service in everything]
        server = grpc.server(self._threads, handlers, options=_options(self._limits))
        port = _bind(server, endpoint)
        server.start()
        self._servers.append(server)
        return port

    def close(self, grace: float) -> None:
        """Fail health checks, give requests `grace` seconds to end, then close every connection."""
        self._public.close(grace=0)
        self._admission.close(grace)
        for stopped in [server.stop(_FLUSH_SECONDS) for server in self._servers]:
            stopped.wait()
        self._threads.shutdown()

    def _handler(self, service: Service) -> grpc.GenericRpcHandler:
        handlers = {}
        for name, rpc in service.rpcs.items():
            handlers[name] = Interceptor(
                f"{service.name}/{name}",
                rpc,
                service.authenticate,
                self._public if rpc.public else self._admission,
                self._reserve,
                self._public_reader,
                self._limits.message_bytes,
            ).handler()
        return grpc.method_handlers_generic_handler(service.name, handlers)


def _bind(server: grpc.Server, endpoint: Endpoint) -> int:
    try:
        if endpoint.tls is None:
            return int(server.add_insecure_port(str(endpoint)))
        credentials = grpc.ssl_server_credentials([(endpoint.tls.key, endpoint.tls.certificate)])
        return int(server.add_secure_port(str(endpoint), credentials))
    except RuntimeError:
        raise endpoint.cannot_listen() from None
