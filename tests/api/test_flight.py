"""Arrow Flight, through pyarrow's stock client."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import grpc
import numpy as np
import pyarrow as pa
import pytest
from pyarrow import flight

import hdc_client
from hdc_server import Server
from tests.api.helpers import basic
from tests.diamonds import ENDLESS, FLOOD, load_diamonds, occupy_a_slot, running
from tests.waiting import eventually

EDGES = pa.table({"_from": ["a"], "_to": ["b"]})


class FlightAccess:
    def __init__(self, server):
        self.flight = flight.connect(f"grpc://{server.flight_address}")
        self.token = self.flight.authenticate_basic_token("root", server.password)

    def options(self, timeout=None, **headers):
        named = [(name.encode(), value.encode()) for name, value in headers.items()]
        return flight.FlightCallOptions(timeout=timeout, headers=[self.token, *named])

    def get(self, text, **options):
        return self.flight.do_get(flight.Ticket(text), self.options(**options))

    def put(self, table, *path):
        descriptor = flight.FlightDescriptor.for_path(*path)
        writer, answers = self.flight.do_put(descriptor, table.schema, self.options())
        with writer:
            writer.write_table(table)
            writer.done_writing()
            summary = answers.read()
        return json.loads(summary.to_pybytes())


@pytest.fixture(scope="module")
def served():
    with Server(flight_port=0) as server:
        yield server


@pytest.fixture
def access(served):
    access = FlightAccess(served)
    with access.flight:
        yield access


def test_load_then_search(access):
    leaves = np.arange(1, 200_001)
    star = pa.table({"_from": np.zeros_like(leaves), "_to": leaves, "w": leaves / 2})
    assert access.put(star, "star", "edges", "spoke")["edge_schemas"] == {"spoke": 200_000}
    create = 'hdc.graph.create("h", {nodes: {"*": ["*"]}, edges: {"*": ["*"]}}).to("hdc-server-1")'
    assert access.get(create, graph="star").read_all().column_names == ["new_job_id"]
    search = (
        'exec{algo(sssp).params({ids: "0", edge_schema_property: "w", return_id_uuid: "id", '
        'order: "asc"}) as r return r} on h'
    )
    costs = access.get(search, graph="star").read_all()
    assert np.array_equal(costs["_id"].cast(pa.int64()), leaves)
    assert np.array_equal(costs["totalCost"], leaves / 2)


def test_the_first_of_a_repeated_header_counts(access):
    options = flight.FlightCallOptions(headers=[access.token, (b"result", b"b"), (b"result", b"a")])
    reader = access.flight.do_get(flight.Ticket("RETURN 1 AS a, 2 AS b"), options)
    assert reader.read_all().to_pydict() == {"b": [2]}


def test_every_reply_carries_the_token(served, access):
    """Client middleware commonly takes it from each reply, and fails if it is not there."""
    token = tuple(part.decode() for part in access.token)
    with grpc.insecure_channel(served.flight_address) as channel:
        handshake = channel.unary_stream("/arrow.flight.protocol.FlightService/Handshake")
        assert token in handshake(b"", metadata=[token]).initial_metadata()


def test_a_client_that_leaves_at_once_is_not_logged_as_a_bug(access, caplog):
    for step in range(100):
        with suppress(flight.FlightError):
            list(access.get("RETURN 1", timeout=(1 + step % 10) / 5000))
    assert access.get("RETURN 1").read_all().num_rows == 1
    assert "failed unexpectedly" not in caplog.text


def test_batches_may_have_dictionaries_of_their_own_or_no_rows(access):
    ids = pa.chunked_array(
        [pa.array(list(part), "str").dictionary_encode() for part in ("ab", "", "c")]
    )
    assert access.put(pa.table({"_id": ids}), "coded", "nodes")["nodes"] == 3
    nodes = access.get("MATCH (n) RETURN n", graph="coded").read_all()
    assert [node["_id"] for node in nodes["n"].to_pylist()] == ["a", "b", "c"]
    none = access.get("MATCH (n {_id: 'z'}) RETURN n", graph="coded").read_all()
    assert (len(none), none.schema) == (0, nodes.schema)


def test_a_full_server_can_be_freed():
    with (
        Server(flight_port=0, limits={"queued_requests": 1}) as server,
        hdc_client.connect(server.address) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        load_diamonds(client)
        pool.submit(occupy_a_slot, client)
        eventually(lambda: running(client))
        access = FlightAccess(server)
        with access.flight:
            with pytest.raises(flight.FlightServerError, match="--max-queued-requests"):
                access.get("return 1").read_all()
            access.get('kill("*")').read_all()
        eventually(lambda: not running(client))


def test_results_are_chosen_by_name(access):
    assert access.get("return 1 as a, 2 as b").read_all().to_pydict() == {"a": [1]}
    assert access.get("return 1 as a, 2 as b", result="b").read_all().to_pydict() == {"b": [2]}
    assert access.get('create().graph("quiet")').read_all().num_columns == 0


def test_all_results_can_be_had_side_by_side(access):
    table = access.get("uncollect [1, 2] as a return a, a * 10 as b", result="*").read_all()
    assert table.to_pydict() == {"a": [1, 2], "b": [10, 20]}
    with pytest.raises(flight.FlightServerError, match=r"FAILED_PRECONDITION.*separate tables"):
        access.get("show().schema()", result="*").read_all()


def test_the_other_calls_are_refused_by_name(access):
    path, options = flight.FlightDescriptor.for_path("edges"), access.options()
    calls = {
        "list_flights": lambda: list(access.flight.list_flights(options=options)),
        "get_flight_info": lambda: access.flight.get_flight_info(path, options),
        "get_schema": lambda: access.flight.get_schema(path, options),
        "do_exchange": lambda: access.flight.do_exchange(path, options)[1].read_all(),
        "list_actions": lambda: access.flight.list_actions(options),
        "do_action": lambda: list(access.flight.do_action("any", options)),
    }
    kinds = flight.FlightServerError, OSError  # pyarrow's `get_schema` raises the second.
    for name, call in calls.items():
        with pytest.raises(kinds, match=f"^NOT_SUPPORTED: .*{name.upper()}") as failure:
            call()
        assert "Traceback" not in str(failure.value)


def test_a_stalled_reader_can_be_killed(served, access):
    with hdc_client.connect(served.address, graph="stalled") as client:
        load_diamonds(client)
        unread = access.get(FLOOD, graph="stalled")
        client.query('kill("*")')
        eventually(lambda: not running(client))
        with pytest.raises(flight.FlightCancelledError, match="was killed"):
            sum(1 for _ in unread)  # pyarrow's `read_all` takes a cancellation for Ctrl-C.


def test_the_password_is_needed(served, access):
    with pytest.raises(flight.FlightUnauthenticatedError):
        access.flight.authenticate_basic_token("root", "wrong")
    for value in (b"", b"Bearer guess", basic("wrong")[0][1].encode()):
        access.token = (b"authorization", value)
        with pytest.raises(flight.FlightUnauthenticatedError):
            access.get("return 1").read_all()
        with pytest.raises(flight.FlightUnauthenticatedError):
            access.put(EDGES, "edges")
    access.token = (b"authorization", basic(served.password)[0][1].encode())
    assert len(access.get("return 1").read_all()) == 1


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda access: access.get("return )").read_all(), "SYNTAX_ERROR"),
        (lambda access: access.get(b"\xff").read_all(), "INVALID_ARGUMENT"),
        (lambda access: access.get("return 1", result="other").read_all(), "NOT_FOUND"),
        (lambda access: access.put(EDGES, "paths"), "INVALID_ARGUMENT"),
        (lambda access: access.put(EDGES, "nodes"), "INVALID_ARGUMENT"),
    ],
)
def test_errors_carry_their_code(access, call, code):
    with pytest.raises(flight.FlightServerError, match=code) as failure:
        call(access)
    assert failure.value.extra_info == code.encode()
    assert "Traceback" not in str(failure.value)


def test_leaving_stops_the_work(served, access):
    with hdc_client.connect(served.address) as client:
        load_diamonds(client)
        reader = access.get(FLOOD)
        assert len(reader.read_chunk().data) > 0
        reader.cancel()
        with pytest.raises(flight.FlightTimedOutError):
            access.get(ENDLESS, timeout=0.2).read_all()
        eventually(lambda: not running(client))


def test_an_upload_that_is_cut_short_loads_nothing(served, access, caplog):
    caplog.set_level("INFO", "hdc_server")
    descriptor = flight.FlightDescriptor.for_path("cut", "edges")
    writer, _ = access.flight.do_put(descriptor, EDGES.schema, access.options(timeout=0.5))
    writer.write_table(EDGES)
    eventually(lambda: "FlightService/DoPut" in caplog.text)
    with hdc_client.connect(served.address) as client, pytest.raises(hdc_client.NotFoundError):
        client.export("edges", graph="cut")
