"""Who is let in."""

import shutil
import subprocess

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from grpc_reflection.v1alpha.reflection_pb2 import ServerReflectionRequest, ServerReflectionResponse
from pyarrow import flight

import hdc_client
from hdc_client import _hdc_pb2 as pb
from hdc_server import Server
from tests.api.helpers import basic, raw_call, stock_channel

REFLECTION = [
    f"/grpc.reflection.{v}.ServerReflection/ServerReflectionInfo" for v in ("v1", "v1alpha")
]
METHODS = [f"/hdc.v1.Hdc/{method.name}" for method in pb.DESCRIPTOR.services_by_name["Hdc"].methods]


@pytest.mark.parametrize("path", METHODS + REFLECTION)
def test_every_method_checks_the_password(server, path):
    for metadata in ((), basic("wrong"), basic(server.password, user="admin"), basic("")):
        with pytest.raises(grpc.RpcError) as failure:
            raw_call(server, path, [b""], metadata)
        assert failure.value.code() == grpc.StatusCode.UNAUTHENTICATED


def test_health_needs_no_password(server):
    with stock_channel(server) as channel:
        health = HealthStub(channel)
        for name in ("", "hdc.v1.Hdc"):
            assert (
                health.Check(HealthCheckRequest(service=name)).status == HealthCheckResponse.SERVING
            )
        assert next(health.Watch(HealthCheckRequest())).status == HealthCheckResponse.SERVING
        with pytest.raises(grpc.RpcError) as failure:
            health.Check(HealthCheckRequest(service="other"))
        assert failure.value.code() == grpc.StatusCode.NOT_FOUND


@pytest.mark.parametrize("path", REFLECTION)
def test_reflection_describes_the_service(server, path):
    requests = [
        ServerReflectionRequest(list_services=""),
        ServerReflectionRequest(file_containing_symbol="hdc.v1.Hdc"),
    ]
    listed, described = map(ServerReflectionResponse.FromString, raw_call(server, path, requests))
    assert "hdc.v1.Hdc" in [service.name for service in listed.list_services_response.service]
    assert b"SsspRequest" in described.file_descriptor_response.file_descriptor_proto[0]


def test_embedded_servers_have_passwords_of_their_own():
    with Server() as one, Server() as other:
        assert one.password != other.password
        assert one.password not in f"{one!r} {one.address!r}"
        with hdc_client.connect(one.address) as client:
            assert client.jobs() == []
        for password in (None, other.password):
            stranger = hdc_client.connect(f"{one.host}:{one.port}", password=password)
            with stranger, pytest.raises(hdc_client.UnauthenticatedError, match="HDC_PASSWORD"):
                stranger.jobs()


def test_server_and_client_read_the_variable(monkeypatch):
    monkeypatch.setenv("HDC_PASSWORD", "pä:ss wörd")
    with Server() as server, hdc_client.connect(f"{server.host}:{server.port}") as client:
        assert server.password == "pä:ss wörd"
        assert client.jobs() == []


@pytest.fixture
def nothing_listens(monkeypatch):
    """Ends a start before any socket exists, so that no test opens one beyond loopback."""

    def stop(**_):
        raise StopIteration

    monkeypatch.setattr("hdc_server.server.Engine", stop)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1"])
def test_the_default_password_stays_on_loopback(nothing_listens, host):
    with pytest.raises(hdc_client.InvalidArgumentError, match="HDC_PASSWORD"):
        Server(host=host, password="root")
    with pytest.raises(StopIteration):
        Server(host=host, password="something else")


@pytest.mark.parametrize("host", ["localhost", "127.0.0.2", "::1"])
def test_loopback_has_many_names(nothing_listens, host):
    with pytest.raises(StopIteration):
        Server(host=host, password="root")


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_tls(tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=hdc "
    request += "-addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [*request.split(), "-out", cert, "-keyout", key], check=True, capture_output=True
    )
    with pytest.raises(hdc_client.InvalidArgumentError, match="PEM"):
        Server(tls_cert=key, tls_key=cert)

    with Server(tls_cert=cert, tls_key=key, flight_port=0) as server:
        with hdc_client.connect(server.address, tls_ca=cert) as client:
            assert client.query("return 7").rows() == [(7,)]
        with (
            hdc_client.connect(server.address) as plain,
            pytest.raises(hdc_client.UnavailableError),
        ):
            plain.jobs()
        location = f"grpc+tls://{server.flight_address}"
        with flight.connect(location, tls_root_certs=cert.read_bytes()) as secure:
            token = secure.authenticate_basic_token("root", server.password)
            options = flight.FlightCallOptions(headers=[token])
            reader = secure.do_get(flight.Ticket("return 7 as x"), options)
            assert reader.read_all().to_pydict() == {"x": [7]}
