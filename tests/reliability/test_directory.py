"""Which directories a server opens, and which it refuses."""

import shutil
import tempfile

import duckdb
import pytest

import hdc_client
from hdc_server import Server
from tests.reliability.graphs import Roads, count_nodes, edge_table

NODES = 3000


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A directory as a crash leaves it: NODES nodes in the file, and one more in the log."""
    live, copy = (tmp_path_factory.mktemp(name) for name in ("live", "copy"))
    with Server(data=live) as server, hdc_client.connect(server.address) as client:
        client.load(Roads(NODES).edges)
    with Server(data=live) as server, hdc_client.connect(server.address) as client:
        client.query('insert().into(@default).nodes({_id: "late"})')
        return shutil.copytree(live, copy / "data")


@pytest.fixture
def data(original, tmp_path):
    return shutil.copytree(original, tmp_path / "data")


def nodes_in(data):
    with Server(data=data) as server, hdc_client.connect(server.address) as client:
        return count_nodes(client)


def contents(data):
    return {path.name: path.read_bytes() for path in data.iterdir()}


def overwrite(path, start, count):
    with path.open("r+b") as file:
        file.seek(start)
        file.write(b"\x5a" * count)


def halve(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def spoil_the_edges(database):
    """Overwrite a few bytes of a block that only a scan of the edges reads."""
    with duckdb.connect(shutil.copy(database, database.parent.parent)) as connection:
        sql = "SELECT max(block_id) FROM pragma_storage_info('edges_1')"
        ((block,),) = connection.execute(sql).fetchall()
    overwrite(database, 3 * 4096 + block * 256 * 1024 + 100, 8)


@pytest.mark.parametrize(
    ("name", "harm"),
    [
        ("FORMAT", lambda path: path.unlink()),
        ("FORMAT", lambda path: path.write_text("one")),
        ("graphs.duckdb", lambda path: path.unlink()),
        ("graphs.duckdb", lambda path: path.write_bytes(b"")),
        ("graphs.duckdb", lambda path: overwrite(path, 0, 3 * 4096)),
        ("graphs.duckdb", halve),
        ("graphs.duckdb", spoil_the_edges),
        ("graphs.duckdb.wal", lambda path: path.unlink()),
        ("graphs.duckdb.wal", lambda path: overwrite(path, path.stat().st_size // 2, 4)),
    ],
)
def test_a_damaged_directory_is_refused_and_left_alone(data, name, harm):
    harm(data / name)
    before = contents(data)
    with pytest.raises(hdc_client.StorageError, match=f"{data} is damaged: "):
        Server(data=data)
    assert contents(data) == before


@pytest.mark.parametrize(
    ("topic", "body"), [("transaction", "{}"), ("job", "{}"), ("projection", "[]"), ("cache", "{")]
)
def test_a_record_that_cannot_be_read_is_reported_as_damage(data, topic, body):
    with duckdb.connect(data / "graphs.duckdb") as connection:
        connection.execute("INSERT INTO records VALUES (?, '7', ?)", [topic, body])
    with pytest.raises(hdc_client.StorageError, match=f"is damaged: a {topic} record cannot be"):
        Server(data=data)


def test_the_loss_of_a_log_can_be_accepted(data):
    halve(data / "graphs.duckdb.wal")
    with pytest.raises(hdc_client.StorageError, match="delete COMMITS"):
        Server(data=data)
    (data / "COMMITS").unlink()
    assert nodes_in(data) == NODES


def test_a_newer_format_is_refused_and_left_alone(data):
    (data / "FORMAT").write_text("3\n")
    before = contents(data)
    with pytest.raises(hdc_client.StorageError, match=r"format 3, newer .* upgrade"):
        Server(data=data)
    assert contents(data) == before


def test_a_second_server_is_refused_and_the_first_goes_on(data, hdc_process):
    with Server(data=data) as first, hdc_client.connect(first.address) as client:
        with pytest.raises(hdc_client.StorageError, match="in use by another server"):
            Server(data=data)
        second = hdc_process("serve", "--port", 0, "--data", data)
        assert (second.returncode, second.stdout) == (1, "")
        assert second.stderr == f"error: the data directory {data} is in use by another server\n"
        client.query('insert().into(@default).nodes({_id: "later"})')
    assert nodes_in(data) == NODES + 2


@pytest.mark.parametrize(
    ("place", "words"),
    [(".", "not a data directory"), ("notes", "it is a file"), ("what?", "no '?'")],
)
def test_a_place_that_is_not_for_data_is_refused(tmp_path, place, words):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(hdc_client.StorageError) as refusal:
        Server(data=tmp_path / place)
    assert words in str(refusal.value)
    assert contents(tmp_path) == {"notes": b"mine"}


def test_an_interrupted_first_start_is_begun_again(tmp_path):
    (tmp_path / "FORMAT.new").touch()
    (tmp_path / "graphs.duckdb").write_bytes(b"half a header")
    assert nodes_in(tmp_path) == 0


def test_closing_under_an_open_stream_releases_the_directory(data):
    with Server(data=data) as server, hdc_client.connect(server.address) as client:
        stream = client.stream("find().nodes() as a find().nodes() as b return a._id, b._id")
        client.query('insert().into(@default).nodes({_id: "later"})')
        server.close()
        stream.close()
    assert nodes_in(data) == NODES + 2


def test_a_server_in_memory_needs_a_directory_only_for_files(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with Server() as server, hdc_client.connect(server.address) as client:
        client.load(edge_table(["a"], ["b"]))
        client.create_hdc_graph("h")
        assert client.sssp("h", "a").rows() == [("b", 1)]
        with pytest.raises(hdc_client.StorageError, match="set TMPDIR"):
            client.wait(client.sssp_to_file("h", "a", "costs").id)
