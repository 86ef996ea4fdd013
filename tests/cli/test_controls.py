"""No stored text can drive a terminal or reorder a line, wherever it is shown."""

import json
import logging
import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pyarrow as pa
import pytest

import hdc_client
from hdc_server.cli.log_writer import logging_to_stderr

BIDIRECTIONAL = "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
CONTROLS = "\x1b\x07\x08\x7f\x9b\u2028" + BIDIRECTIONAL
TEXT = f"left{CONTROLS}right"
QUERY = f"MATCH (n) RETURN n._id AS `{TEXT}`, n"


@pytest.fixture(autouse=True)
def _stored(client):
    client.load(nodes=pa.table({"_id": [TEXT], "note": [TEXT]}))


def assert_harmless(shown):
    assert "left" in shown
    assert not set(shown) & set(CONTROLS)


def test_a_printed_reply(client):
    reply = client.query(QUERY)
    for shown in (reply, reply[TEXT]):
        assert_harmless(str(shown))
        assert_harmless(shown._repr_html_())
    assert reply[TEXT].rows() == [(TEXT,)]


def test_an_error_message(client):
    with pytest.raises(hdc_client.HdcError) as failure:
        client.query("MATCH (n) RETURN CAST(n.note AS INT64)")
    assert_harmless(str(failure.value))


def test_a_table(connected):
    assert_harmless(connected("-e", QUERY).stdout)


def test_json_escapes_them_and_a_file_of_csv_keeps_them(connected):
    printed = connected("-e", QUERY, "--format", "json").stdout
    assert_harmless(printed)
    assert json.loads(printed)["results"][0]["rows"] == [[TEXT]]
    assert TEXT.encode() in connected("-e", QUERY, "--format", "csv").stdout_bytes


def test_csv_on_a_terminal(hdc_command, server, client):
    place = ["--connect", str(server.address), "--graph", client.graph]
    screen, terminal = os.openpty()
    with open(screen, "rb", buffering=0) as shown, open(terminal, "wb") as stdout:
        words = [*hdc_command, "run", *place, "--format", "csv", "-e", QUERY]
        subprocess.run(words, stdout=stdout, check=True, timeout=120)
        assert_harmless(shown.read(4096).decode())


def test_a_summary_and_a_plot(hdc, server):
    Path("edges.csv").write_text(f'from,to,"{TEXT}"\n"{TEXT}",b,1\nb,"{TEXT}2",1\n', "utf-8")
    search = ("--source", TEXT, "--weight", 3, "--plot", "tree.svg")
    run = hdc("sssp", "edges.csv", *search, "--connect", server.address)
    assert run.exit_code == 0, run.stderr
    assert_harmless(run.stdout + run.stderr)
    assert_harmless(Path("tree.svg").read_text("utf-8"))
    ElementTree.parse("tree.svg")


def test_the_log(capfd):
    with logging_to_stderr("text"):
        logging.getLogger("hdc_server").error("failed", exc_info=ValueError(TEXT))
    assert_harmless(capfd.readouterr().err)
