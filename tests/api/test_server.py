"""Starting and stopping, embedded and as `hdc serve`."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest
from pyarrow import flight

import hdc_client
from hdc_server import Server
from tests.api.helpers import edge_count, json_lines
from tests.diamonds import ENDLESS, FLOOD, load_diamonds, running
from tests.waiting import eventually


def test_a_failed_start_releases_what_it_took(server, tmp_path):
    for ports in ({"port": server.port}, {"flight_port": server.port}):
        with pytest.raises(hdc_client.UnavailableError, match=f"{server.port}: the port is in use"):
            Server(data=tmp_path, **ports)
    with Server(data=tmp_path) as second, hdc_client.connect(second.address) as client:
        client.load(pa.table({"_from": ["a"], "_to": ["b"]}))
    second.close()
    with (
        Server(data=tmp_path, port=second.port) as third,
        hdc_client.connect(third.address) as client,
    ):
        assert edge_count(client) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"limits": {"result_path": 1}}, "did you mean 'result_paths'"),
        ({"limits": {"queued_requests": 0}}, "1 or more"),
        ({"port": 70000}, "65535"),
        ({"threads": 0}, "threads"),
        ({"tls_cert": "cert.pem"}, "both"),
        ({"hdc_servers": "one"}, "list"),
    ],
)
def test_bad_settings_are_refused(options, words):
    with pytest.raises(hdc_client.InvalidArgumentError, match=words):
        Server(**options)


def test_a_stopped_server_is_named(tmp_path):
    with Server() as server:
        client = hdc_client.connect(server.address)
    with client, pytest.raises(hdc_client.UnavailableError, match=server.address):
        client.jobs()


def test_a_program_that_forgets_to_close_still_exits():
    program = """
import gc, hdc_client, hdc_server, pyarrow
from pyarrow import flight
server = hdc_server.Server(flight_port=0, password="secret")
client = hdc_client.connect(server.address)
reader = flight.connect(f"grpc://{server.flight_address}")
del server
gc.collect()
client.load(nodes=pyarrow.table({"_id": range(300), "text": ["x" * 100_000] * 300}))
options = flight.FlightCallOptions(headers=[reader.authenticate_basic_token("root", "secret")])
unread = client.export("nodes"), reader.do_get(flight.Ticket("MATCH (n) RETURN n.text"), options)
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=120).returncode == 0


def test_sigterm_ends_a_busy_server_in_good_order(serve):
    served = serve("--flight-port", 0)
    reader = flight.connect(f"grpc://{served.flight_address}")
    options = flight.FlightCallOptions(headers=[reader.authenticate_basic_token("root", "root")])
    with served.connect() as client, ThreadPoolExecutor() as pool:
        load_diamonds(client)
        unread = [client.stream(FLOOD), reader.do_get(flight.Ticket(FLOOD), options)]
        answer = pool.submit(client.query, ENDLESS)
        eventually(lambda: len(running(client)) == len(unread) + 1)
        assert served.stop() == 0
        assert isinstance(answer.exception(), hdc_client.UnavailableError)
    assert "Traceback" not in served.log()


def test_options_and_the_log(serve):
    options = ["--log", "json", "--hdc-server", "east", "--max-statement-bytes", "1K"]
    served = serve(*options, env={"HDC_PASSWORD": "hunter2"})
    with served.connect() as client:
        assert client.create_hdc_graph("h", server="east").server == "east"
        with pytest.raises(hdc_client.LimitExceededError, match=r"1,024 \(--max-statement-bytes"):
            client.query(f"return '{'x' * 1024}'")
        with pytest.raises(hdc_client.HdcError):
            client.query('create().user("hunter2" "hunter2")', graph="two\nlines")
    stranger = hdc_client.connect(served.address, password="hunter22")
    with stranger, pytest.raises(hdc_client.UnauthenticatedError):
        stranger.jobs()
    served.process.send_signal(signal.SIGINT)
    assert served.process.wait() == 0

    lines = {(line["method"], line["code"], line["graph"]) for line in json_lines(served.log())}
    assert lines >= {
        ("hdc.v1.Hdc/CreateHdcGraph", "OK", "default"),
        ("hdc.v1.Hdc/Execute", "LIMIT_EXCEEDED", "default"),
        ("hdc.v1.Hdc/ListJobs", "UNAUTHENTICATED", ""),
    }
    assert "hunter2" not in served.log()


def test_a_log_that_no_one_reads_holds_up_nothing(hdc_command):
    command = [*hdc_command, "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            with hdc_client.connect(process.stdout.readline().split()[-1].decode()) as client:
                for _ in range(400):  # Twice what a pipe holds.
                    with pytest.raises(hdc_client.NotFoundError):
                        client.jobs(graph="x" * 200)
        finally:
            process.terminate()
        assert process.wait() == 0
