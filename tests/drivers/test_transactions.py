"""v6 transactions, over raw sessions. The survey of methods runs them through the driver."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest

import hdc_client
from hdc_server import Server
from hdc_server.store import checkpoints, explicit_transaction
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb import sessions as v6_sessions
from tests.diamonds import load_diamonds
from tests.drivers import slow
from tests.drivers.v6_session import V6Error, V6Session
from tests.waiting import eventually

IDS = "MATCH (n) RETURN n._id ORDER BY n._id"
COSTS = "CALL algo.deltastepping({source: 'a', weight: 'w'}) YIELD nodeId, distance"
REACHED = "MATCH ({_id: 'a'})-[]->{1,3}(n) RETURN n._id ORDER BY n._id"
EXTEND = "MATCH (b {_id: 'b'}) INSERT (b)-[:R {w: %d}]->(:P {_id: '%s'})"


@pytest.fixture(scope="module")
def hdc_emulator_server():
    with Server(password="root", limits={"write_wait_seconds": 1}) as server:
        yield server


def error_of(call, *arguments, **options):
    with pytest.raises(V6Error) as caught:
        call(*arguments, **options)
    return caught.value


@pytest.fixture
def pair(hdc_emulator):
    """Two sessions on an open graph of one edge, a>b."""
    graph = f"{hdc_emulator.graph}_open"
    with ExitStack() as held:
        pair = [held.enter_context(V6Session(hdc_emulator.address, graph)) for _ in range(2)]
        pair[0].rows(f"CREATE GRAPH {graph}")
        pair[0].rows("INSERT (:P {_id: 'a', v: 0})-[:R {w: 1}]->(:P {_id: 'b'})")
        yield pair


@pytest.mark.parametrize("end", ["COMMIT", "ROLLBACK"])
def test_only_a_transaction_sees_its_writes_and_labels_until_it_commits(pair, end):
    mine, other = pair

    def seen_by(session):
        return session.column(IDS), "New" in str(session.reply("SHOW NODE LABELS"))

    ((id, status),) = mine.rows("START TRANSACTION")
    mine.rows("INSERT (:New {_id: 'c', fresh: 1})")
    assert status == "active"
    assert [row[:3] for row in other.rows("SHOW TRANSACTIONS")] == [(id, "active", False)]
    assert (seen_by(mine), seen_by(other)) == ((list("abc"), True), (list("ab"), False))
    mine.rows(end)
    expected = (list("abc"), True) if end == "COMMIT" else (list("ab"), False)
    assert seen_by(mine) == seen_by(other) == expected
    assert other.rows("SHOW TRANSACTIONS") == []


def test_searches_see_what_their_transaction_sees_and_cache_nothing_uncommitted(pair):
    mine, other = pair

    def found(session):
        return dict(session.rows(COSTS)), session.column(REACHED)

    before = {"a": 0, "b": 1}, ["b"]
    assert found(other) == before
    transaction = mine.begin()
    mine.rows(EXTEND % (5, "c"), transaction)
    assert (found(mine), found(other)) == (({"a": 0, "b": 1, "c": 6}, ["b", "c"]), before)
    mine.rollback(transaction)
    mine.begin(read_only=True)
    other.rows(EXTEND % (7, "d"))  # The graph gets the very version that was rolled back.
    after = {"a": 0, "b": 1, "d": 8}, ["b", "d"]
    assert (found(other), found(mine), found(other)) == (after, before, after)


def test_hdc_graphs_hold_only_committed_writes(hdc_emulator):
    client = hdc_emulator.client
    with V6Session(hdc_emulator.address, client.graph) as mine:
        mine.rows("INSERT ({_id: 'a'})")
        client.create_hdc_graph("frozen")
        client.create_hdc_graph("live", update="sync")
        count = "EXEC { MATCH (n) RETURN count(n) } ON "
        mine.rows("START TRANSACTION; INSERT ({_id: 'b'})")
        assert mine.column(count + "frozen") == [1]
        assert client.query(count + "live").rows() == [(1,)]
        mine.rows("COMMIT")
        assert client.query(count + "live").rows() == [(2,)]
        assert "inside a transaction" in str(error_of(mine.rows, f"BEGIN; {count} live"))


def test_a_read_only_transaction_keeps_its_snapshot_and_refuses_writes(pair):
    mine, other = pair
    mine.rows("BEGIN TRANSACTION READ ONLY")
    other.rows("MATCH (n {_id: 'a'}) DETACH DELETE n")
    assert error_of(mine.rows, "INSERT (:P)").code == 4016
    batch = pb.InsertNodesRequest(nodes=[pb.Node(id="c")])
    assert error_of(mine.call, "DataService/InsertNodes", batch).code == 4016
    other.rows(f"DROP GRAPH {other.reply('RETURN 1').current_graph}")
    assert mine.column(IDS) == ["a", "b"]
    mine.rows("COMMIT")


def test_counting_every_graph_reads_every_graph(pair, hdc_emulator):
    mine, _ = pair
    mine.rows("START TRANSACTION")
    mine.call("AdminService/GetStatistics", pb.GraphName())
    hdc_emulator.client.query("INSERT ({_id: 'x'})")
    conflict = error_of(mine.rows, "INSERT (:P)")
    assert f"graph {hdc_emulator.graph!r} has changed" in str(conflict)


def test_a_second_writer_gives_up_while_readers_go_on(pair, hdc_emulator):
    first, second = pair
    first.rows("START TRANSACTION; INSERT (:P {_id: 'c'})")
    transaction = second.begin()
    with ThreadPoolExecutor() as pool:
        plain = pool.submit(hdc_emulator.client.query, "INSERT ({_id: 'x'})")
        assert second.column(IDS, transaction) == ["a", "b"]
        conflict = error_of(second.rows, "INSERT (:P {_id: 'd'})", transaction)
    assert (conflict.status, conflict.code) == ("ABORTED", 3011)
    assert isinstance(plain.exception(), hdc_client.FailedPreconditionError)
    assert error_of(second.commit, transaction).code == 3010
    first.rows("COMMIT")
    assert second.column(IDS) == ["a", "b", "c"]


def test_no_update_is_lost(pair, hdc_emulator):
    mine, other = pair
    add, read = "MATCH (n {_id: 'a'}) SET n.v = n.v + 1", "MATCH (n {_id: 'a'}) RETURN n.v"
    mine.rows(f"BEGIN; {read}")
    other.rows(add)
    assert error_of(mine.rows, add).code == 3011
    mine.rows("BEGIN")  # It has read nothing, so it may write after the other.
    other.rows(add)
    mine.rows(f"{add}; COMMIT; BEGIN; {read}")
    hdc_emulator.client.query("INSERT ({_id: 'in another graph'})")
    assert mine.column(f"{add}; COMMIT; {read}") == [4]


def test_after_a_failed_statement_nothing_commits_by_itself(pair):
    mine, _ = pair
    mine.rows("BEGIN; INSERT (:P {_id: 'c'})")
    assert "rolled back" in str(error_of(mine.rows, "INSERT (:P {_id: 'a'})"))
    assert error_of(mine.rows, "INSERT (:P {_id: 'd'})").code == 3010
    assert "already exists" in str(error_of(mine.rows, "COMMIT"))
    error_of(mine.rows, "BEGIN; INSERT (:P {_id: 'e'}); nonsense; COMMIT")
    assert mine.column(IDS) == ["a", "b"]


def test_only_a_client_that_always_gave_the_id_goes_on_after_a_rollback(pair):
    mine, other = pair
    transaction = mine.begin()
    other.rows("RESET TRANSACTIONS")
    assert error_of(mine.rows, "INSERT (:P {_id: 'c'})").code == 3010
    mine.rollback(transaction)
    error_of(mine.rows, "INSERT (:P {_id: 'a'})", mine.begin())
    assert mine.column(IDS) == ["a", "b"]


def test_after_a_restart_nothing_of_a_transaction_commits_by_itself(tmp_path):
    with ExitStack() as held:
        with Server(password="root", data=tmp_path) as server:
            sessions = [held.enter_context(V6Session(server.address)) for _ in range(4)]
            by_statement, by_call, done, gone = sessions
            done.rows("CREATE GRAPH bank; BEGIN; INSERT ({_id: 'kept'}); COMMIT")
            gone.begin(), gone.call("SessionService/Logout", pb.Empty())
            transaction = by_call.begin()
            by_statement.rows("BEGIN; USE bank; INSERT ({_id: 'lost'})")
        with Server(password="changed", data=tmp_path) as server:
            by_call.connect(server.address)
            assert error_of(by_call.rows, "ROLLBACK").status == "UNAUTHENTICATED"
        with Server(password="root", data=tmp_path) as server:
            for session in sessions:
                session.connect(server.address)
            for session in (done, gone):
                assert error_of(session.rows, IDS).status == "UNAUTHENTICATED"
            batch = pb.InsertNodesRequest(nodes=[pb.Node(id="single")])
            for session in (by_statement, by_call):
                assert "restarted" in str(error_of(session.rows, "INSERT ({_id: 'single'})"))
                assert error_of(session.call, "DataService/InsertNodes", batch).code == 3010
            assert error_of(by_statement.rows, "COMMIT").code == 3010
            by_call.rollback(transaction)
            assert (by_statement.column(IDS), by_call.column(IDS)) == ([], ["kept"])


def test_a_session_that_expires_in_a_transaction_commits_nothing_by_itself(monkeypatch):
    monkeypatch.setattr(v6_sessions, "_MAX_SESSIONS", 1)
    with Server(password="root") as server, V6Session(server.address) as mine:
        mine.rows("BEGIN; INSERT ({_id: 'lost'})")
        V6Session(server.address).disconnect()
        assert "expired" in str(error_of(mine.rows, "INSERT ({_id: 'single'})"))
        assert mine.column(f"ROLLBACK; INSERT ({{_id: 'kept'}}); {IDS}") == ["kept"]


def test_a_statement_that_is_refused_outright_leaves_the_transaction_open(pair):
    mine, other = pair
    transaction = mine.begin()
    mine.rows("INSERT (:P {_id: 'c'})", transaction)
    writeback = "CALL algo.pagerank.write({}, {db: {property: 'r'}})"
    for text in ("SAVEPOINT s", "ROLLBACK TO SAVEPOINT s", "CREATE GRAPH no", writeback):
        assert error_of(mine.rows, text, transaction).status == "UNIMPLEMENTED"
    assert error_of(mine.rows, "MATCH (", transaction).status == "INVALID_ARGUMENT"
    assert error_of(mine.begin).code == error_of(other.commit, transaction).code == 3010
    mine.commit(transaction)
    assert error_of(mine.rollback, transaction).code == error_of(other.rows, "COMMIT").code == 3010
    assert other.column(IDS) == ["a", "b", "c"]


@pytest.mark.parametrize("how", ["disconnect", "logout", "time limit", "idle", "stop", "reset"])
def test_an_abandoned_transaction_is_rolled_back_and_frees_the_next_writer(pair, how, monkeypatch):
    mine, other = pair
    transaction = mine.begin(timeout_seconds=int(how == "time limit"))
    with suppress(V6Error):  # On a slow machine, the time limit may be up already.
        mine.rows("INSERT (:P {_id: 'c'})", transaction)
    {
        "disconnect": mine.disconnect,
        "logout": lambda: mine.call("SessionService/Logout", pb.Empty()),
        "time limit": lambda: eventually(lambda: not other.rows("SHOW TRANSACTIONS")),
        "idle": lambda: monkeypatch.setattr(explicit_transaction, "IDLE_SECONDS", 0),
        "stop": lambda: other.rows(f"STOP TRANSACTION tx_{transaction}"),
        "reset": lambda: other.rows("RESET TRANSACTIONS"),
    }[how]()
    other.rows("INSERT (:P {_id: 'd'})")
    assert other.column(IDS) == ["a", "b", "d"]
    if how not in ("disconnect", "logout"):
        assert "rolled back" in str(error_of(mine.commit, transaction))
        mine.rollback(transaction)


def test_stopping_a_transaction_stops_its_statement(hdc_emulator):
    client, text = hdc_emulator.client, slow.QUERIES["v6"]
    load_diamonds(client)
    with V6Session(hdc_emulator.address, client.graph) as mine, ThreadPoolExecutor() as pool:
        running = pool.submit(error_of, mine.rows, text, mine.begin())
        eventually(lambda: any(text in row for row in client.query("TOP").rows()))
        assert [result for _, result in client.query("RESET TRANSACTIONS").rows()] == ["stopped"]
        assert "it was stopped" in str(running.result())


def test_a_transaction_runs_in_its_own_graph_until_a_statement_chooses_another(pair, client):
    mine, other = pair
    own = mine.reply("RETURN 1").current_graph
    transaction = mine.begin(graph=client.graph)
    mine.rows("INSERT ({_id: 'there'})", transaction, graph=own)
    mine.rows(f"USE {own}; INSERT (:P {{_id: 'here'}})", transaction)
    mine.commit(transaction)
    assert (client.query(IDS).rows(), other.column(IDS)) == ([("there",)], ["a", "b", "here"])


def test_a_session_id_is_shown_only_to_its_own_client(pair):
    mine, other = pair
    mine.begin(), other.begin()
    listed = mine.call("TransactionService/ListTransactions", pb.Empty()).transactions
    assert [each.session_id for each in listed] == [mine.id, 0]
    assert max(mine.id, other.id) < 2**53


def test_a_transaction_is_refused_by_name_where_there_are_no_sessions(client):
    with pytest.raises(hdc_client.HdcError, match="a transaction outside a v6 driver"):
        client.query("START TRANSACTION")


@pytest.mark.parametrize("seed", range(3))
def test_statements_do_in_a_transaction_what_they_do_alone(pair, seed):
    """Adding and widening columns among other writes is what DuckDB is likeliest to refuse."""
    (alone, together), chance = pair, random.Random(seed)
    together.rows(f"CREATE GRAPH twin{seed}; USE twin{seed}")
    together.rows("INSERT (:P {_id: 'a', v: 0})-[:R {w: 1}]->(:P {_id: 'b'})")
    accepted = []
    for _ in range(8):
        id, key, value = chance.choice("abc"), chance.choice("vwx"), chance.choice([2, 2.5])
        texts = [
            f"INSERT (:{chance.choice('PQ')} {{_id: '{id}', {key}: {value}}})",
            f"MATCH (n) SET n.{key} = {value}",
            f"MATCH ()-[e]->() SET e.{key} = {value}",
            f"MATCH (n {{_id: '{id}'}}) DETACH DELETE n",
        ]
        with suppress(V6Error):
            alone.rows(text := chance.choice(texts))
            accepted.append(text)
    together.rows(";".join(["BEGIN", *accepted, "COMMIT"]))
    for pattern in ("(n)", "()-[n]->()"):
        read = f"MATCH {pattern} RETURN n._uuid, n.v, n.w, n.x"
        assert together.rows(read) == alone.rows(read)


def test_open_transactions_hold_up_neither_checkpoints_for_ever_nor_shutdown(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "_GROWTH_BYTES", 0)
    with ExitStack() as sessions, Server(password="root", data=tmp_path) as server:
        reader, writer = (sessions.enter_context(V6Session(server.address)) for _ in range(2))
        reader.rows(f"BEGIN TRANSACTION READ ONLY; {IDS}")
        writer.rows("INSERT ({_id: 'kept'}); BEGIN; INSERT ({_id: 'lost'})")
        assert reader.column(IDS) == []
    with Server(password="root", data=tmp_path) as server, V6Session(server.address) as session:
        assert session.column(IDS) == ["kept"]


def test_a_broken_constraint_fails_at_once_and_ends_its_transaction(pair):
    mine, other = pair
    mine.rows("CREATE CONSTRAINT FOR (n:P) REQUIRE n.v IS UNIQUE")
    transaction = mine.begin()
    mine.rows("INSERT (:P {_id: 'c', v: 1})", transaction)
    error = error_of(mine.rows, "MATCH (n {_id: 'b'}) SET n.v = 1", transaction)
    assert "node 'b' and node 'c' both have v 1" in str(error)
    error_of(mine.commit, transaction)
    assert other.column(IDS) == ["a", "b"]
