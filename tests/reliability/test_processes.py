"""A request is one process from its first byte to its last row, whatever it is doing."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import hdc_client
from hdc_server.wire.gqldb import messages_pb2 as v6
from hdc_server.wire.ultipa import messages_pb2 as older
from tests.diamonds import FLOOD, load_diamonds, running
from tests.reliability.graphs import count_nodes, process_ids
from tests.reliability.protocols import RawChannel
from tests.waiting import eventually

#: Minutes of work, in statements that each end at once.
LONG_SCRIPT = "MATCH (marked) RETURN count(marked);\n" * 100_000


def test_a_statement_can_be_killed_while_it_is_parsed(client):
    """Were it parsed to its end, it would fail there instead."""
    text = "insert().into(@default).nodes({marked: [" + "1 + 1, " * 2_000_000 + "]] })"
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(client.query, text)
        (id,) = eventually(lambda: answer.done() or process_ids(client, "marked"))
        client.query(f'kill("{id}")')
        assert isinstance(answer.exception(), hdc_client.CancelledError)
    assert count_nodes(client) == 0


@pytest.mark.parametrize(
    ("method", "kind"),
    [
        ("ultipa.UltipaRpcs/Query", older.V5QueryRequest),
        ("gqldb.QueryService/Gql", v6.QueryRequest),
    ],
)
def test_a_script_has_one_time_limit_and_one_id(server, client, method, kind):
    with closing(RawChannel(server)) as line, ThreadPoolExecutor(1) as pool:
        timed = kind(graph=client.graph, text=LONG_SCRIPT, timeout_seconds=1)
        assert "the time limit of 1 s" in line.send(method, timed)[1]

        answer = pool.submit(line.send, method, kind(graph=client.graph, text=LONG_SCRIPT))
        (id,) = eventually(lambda: process_ids(client, "marked"))
        eventually(lambda: not process_ids(client, ";\n"))  # It has come to its statements.
        assert process_ids(client, "marked") == [id]
        client.query(f'kill("{id}")')
        assert f"process {id} was killed" in answer.result()[1]


def test_an_unread_stream_can_be_killed(client):
    load_diamonds(client)
    with client.stream(FLOOD) as unread:
        (id,) = process_ids(client, "diamonds")
        time.sleep(0.5)  # For the buffers on the way to fill.
        client.query(f'kill("{id}")')
        eventually(lambda: not running(client))
        with pytest.raises(hdc_client.CancelledError, match="was killed"):
            unread.read()
