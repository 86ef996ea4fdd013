"""The pytest fixture, from a project that knows nothing else of ours."""

import subprocess
import sys

TESTS = """
import os
import sys

import pytest


def test_unused_it_imports_nothing():
    assert not {"grpc", "pyarrow", "numba", "duckdb", "hdc_client"} & set(sys.modules)


@pytest.mark.parametrize("again", [1, 2])
def test_each_test_starts_clean(hdc_emulator, again):
    client = hdc_emulator.client
    assert client.query("find().nodes() as n return n").rows() == []
    client.query('insert().into(@default).nodes({_id: "a"})')
    client.create_hdc_graph("h")
    client.query('create().graph("mine")')
    assert os.environ["https_proxy"].startswith("http://127.0.0.1:")


def test_the_environment_is_restored():
    assert not os.environ.get("https_proxy", "").startswith("http://127.0.0.1:")
"""


def test_an_unrelated_project_gets_the_fixture(tmp_path, monkeypatch):
    monkeypatch.delenv("https_proxy", raising=False)
    (tmp_path / "test_theirs.py").write_text(TESTS)
    command = [sys.executable, "-m", "pytest", "-q"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "4 passed" in run.stdout, run.stdout
