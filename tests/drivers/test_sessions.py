"""What drivers in other languages need from a connection, and logging in under another name."""

import grpc
import pytest

import hdc_client
from hdc_server import Server
from hdc_server.wire.ultipa import messages_pb2 as older
from tests.drivers.v6_session import V6Error, V6Session


def leader_code(address, user="root", options=()):
    with grpc.insecure_channel(address, options) as channel:
        ask = channel.unary_unary("/ultipa.UltipaControls/GetLeader")
        reply = ask(b"", metadata=[("user", user), ("password", "root")])
    return older.StatusReply.FromString(reply).status.code


def test_only_the_python_driver_is_told_that_the_server_leads(server):
    as_go = [("grpc.primary_user_agent", "grpc-go/1.57.0")]
    assert leader_code(server.address) == older.SUCCESS
    assert leader_code(server.address, options=as_go) == older.V4_NOT_RAFT_MODE


def test_every_v6_reply_names_the_graph_of_the_session_and_not_of_the_request(server, client):
    with V6Session(server.address, client.graph) as session:
        assert session.reply("RETURN 1", graph="default").current_graph == client.graph
        assert session.reply("CREATE GRAPH brief; USE brief; RETURN 1").current_graph == "brief"
        assert session.reply("DROP GRAPH brief").current_graph == "default"


def test_v6_counts_each_kind_of_write(v6):
    inserted = v6.written("INSERT ({_id: 'a'})-[]->({_id: 'b'})")
    assert inserted == {"inserted_nodes": 2, "inserted_edges": 1}
    overwritten = v6.written("INSERT OVERWRITE ({_id: 'a'}), ({_id: 'c'})")
    assert overwritten == {"inserted_nodes": 1, "set_nodes": 1}
    deleted = v6.written("MATCH (n) DETACH DELETE n")
    assert deleted == {"deleted_nodes": 3, "deleted_edges": 1}
    assert v6.written("MATCH (n) RETURN n") is None


def test_drivers_log_in_under_the_name_that_the_server_was_given():
    with Server(user="admin", password="root") as server:
        assert leader_code(server.address, server.user) == older.SUCCESS
        assert leader_code(server.address, "root") == older.V4_PERMISSION_DENIED
        with V6Session(server.address, user="admin"), pytest.raises(V6Error, match="user name"):
            V6Session(server.address, user="root")
        with hdc_client.connect(server.address) as client:
            assert client.query("RETURN 1").rows() == [(1,)]


@pytest.mark.parametrize("name", ["", "a:b", "a b", "é"])
def test_a_user_name_that_no_driver_could_send_is_refused(name):
    with pytest.raises(hdc_client.InvalidArgumentError, match="a user name is"):
        Server(user=name)
