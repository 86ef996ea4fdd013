"""Format 2, and the step to it. fixtures/format-2.tar.gz must open forever, as it is."""

import shutil
import tarfile
from contextlib import contextmanager
from pathlib import Path

import pytest

import hdc_client
from hdc_server import Server
from hdc_server.store import directory

FIXTURES = Path(__file__).parents[2] / "fixtures"
UNIQUE = "ALTER EDGE road ADD CONSTRAINT UNIQUE ON km"


def unpacked(version, folder):
    with tarfile.open(FIXTURES / f"format-{version}.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return folder / f"format-{version}"


@contextmanager
def opened(data, graph):
    with Server(data=data) as server, hdc_client.connect(server.address, graph=graph) as client:
        yield client


def format_of(data):
    return int((data / "FORMAT").read_text())


def test_the_fixture_keeps_its_constraints_indexes_and_deferred_schemas(tmp_path):
    with opened(unpacked(2, tmp_path), "shop") as client:
        assert client.query("SHOW CONSTRAINTS", dialect="v6").rows() == [
            ("ref_edge_key", "wildcard", ["%.ref"], "EDGE KEY"),
            ("user_name_not_null", "node", ["user.name"], "NOT NULL"),
            ("user_name_unique", "node", ["user.name"], "UNIQUE"),
            ("pair", "node", ["user.(name, age)"], "KEY"),
        ]
        (index,) = client.query("SHOW INDEX", dialect="v6").rows()
        assert (*index[:5], index[-1]) == ("both", "NODE", "user", "name, abs(age)", "8, -", "note")
        assert client.query("cache.node.status()").rows() == [("On", "0")]
        with pytest.raises(hdc_client.AlreadyExistsError, match="both have ref 1"):
            client.query("MATCH (a:user) INSERT (a)-[{ref: 1}]->(a)")
        client.query("INSERT (:unused {p39: 7})")
        found = client.query("MATCH (n) RETURN table(n.name, n.p39)").rows()
        assert found == [("Ann", None), (None, 7)]


def test_the_format_is_raised_before_the_first_constraint_is_committed(tmp_path, monkeypatch):
    """A killed process leaves its files as they stand, so a copy at each step is such a crash."""
    data, crashes, sync = unpacked(1, tmp_path), [], directory.sync

    def crash():
        crashes.append(shutil.copytree(data, tmp_path / f"crash-{len(crashes)}"))

    with opened(data, "roads") as client:
        client.query("INSERT ({_id: 'new'})")
        edges = client.export("edges").read().to_arrow()
        with pytest.raises(hdc_client.FailedPreconditionError):
            client.query("ALTER NODE default ADD PROPERTY {p INT32 NOT NULL}")
        assert format_of(data) == 1
        with monkeypatch.context() as patch:
            patch.setattr(directory, "sync", lambda path: (sync(path), crash()))
            client.query(UNIQUE)
        crash()
    found = []
    for left in crashes:
        with opened(left, "roads") as client:
            assert client.export("edges").read().to_arrow() == edges
            found.append((format_of(left), len(client.query("SHOW EDGE CONSTRAINT").rows())))
            client.query(UNIQUE.replace("UNIQUE", "IF NOT EXISTS UNIQUE"))
        assert format_of(left) == 2
    assert found == [(1, 0), (2, 0), (2, 1)]
