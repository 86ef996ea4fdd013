"""What all commands have in common."""

import subprocess
import sys
from importlib.metadata import version

import pytest

from hdc_server.cli.main import main
from tests.diamonds import FLOOD, load_diamonds, running
from tests.waiting import eventually


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from hdc_server.cli.main import main; main(['--help'], standalone_mode=False);"
        "sys.exit(sorted({'numba', 'numpy', 'duckdb', 'pyarrow', 'grpc'} & set(sys.modules)) or 0)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert "serve" in run.stdout


@pytest.mark.parametrize("command", main.list_commands(None))
def test_every_command_has_examples(hdc, command):
    assert f"hdc {command}" in hdc(command, "--help").stdout.partition("Examples:")[2]


def test_version(hdc):
    assert hdc("--version").stdout == f"hdc-emulator {version('hdc-emulator')}\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("sever", "did you mean 'serve'"),
        ("run script -e text", "not both"),
        ("run -e text --connect nowhere", "HOST:PORT"),
        ("run -e text --connect 127.0.0.1:1 --data here", "embedded"),
        ("serve --max-memory-bytes lots", "64M"),
        ("serve --port 70000", "65535"),
    ],
)
def test_bad_usage(hdc, arguments, words):
    run = hdc(*arguments.split())
    assert (run.exit_code, run.stdout) == (2, "")
    assert words in run.stderr


def test_a_closed_pipe_ends_the_command_and_the_search_quietly(hdc_command, server, client):
    load_diamonds(client)
    target = ["--connect", server.address, "--graph", client.graph]
    command = [*hdc_command, "run", *target, "--format", "csv", "-e", FLOOD]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"totalCost,_uuids\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
    eventually(lambda: not running(client))
