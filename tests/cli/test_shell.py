"""`hdc shell` on a pseudo-terminal."""

import os
import re

import pexpect
import pytest

from tests.diamonds import ENDLESS, FLOOD, load_diamonds, running
from tests.waiting import eventually

#: The editor turns bracketed paste on each time that it starts to read.
READY = "\x1b[?2004h"
COLOUR = re.compile(r"\x1b\[(\d+;)*(3[1-8]|9[0-7])(;\d+)*m")


class Terminal:
    def __init__(self, command, environment):
        self.child = pexpect.spawn(
            command[0],
            command[1:],
            env=environment,
            encoding="utf-8",
            dimensions=(40, 200),
            timeout=60,
        )
        self.child.delaybeforesend = None
        self.child.expect_exact(READY)

    def enter(self, keys):
        """Type, and return all that is printed up to the next prompt."""
        self.child.send(keys)
        self.child.expect_exact(READY)
        return self.child.before

    def complete(self, keys, expected):
        self.child.send(keys + "\t")
        self.child.expect_exact(expected)


@pytest.fixture
def shell(hdc_command, server, client, tmp_path):
    terminals = []

    def start(**variables):
        environment = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
        environment |= {"TERM": "xterm", "XDG_STATE_HOME": str(tmp_path), **variables}
        environment["PROMPT_TOOLKIT_NO_CPR"] = "1"
        command = [*hdc_command, "shell", "--connect", server.address, "--graph", client.graph]
        terminals.append(Terminal(command, environment))
        return terminals[-1]

    yield start
    for terminal in terminals:
        terminal.child.close(force=True)


def test_editing_errors_and_history(shell, diamond):
    first = shell()
    printed = first.enter("return 6 *\r7 as answer;\r")
    assert re.search(r"answer.*42.*1 row.*\d (ms|s)", printed, re.DOTALL)
    assert COLOUR.search(printed)
    assert "\n  return 1 + );\r\n             ^" in first.enter("return 1 + );\r")
    assert "syntax error" in first.enter("return (1;\r\r")
    assert re.search(r"\n.*graph_name.*test_\w+", first.enter("hdc.graph.show();\r"))
    assert "no such command" in first.enter("\\nothing\r")
    assert "nowhere" in first.enter("\\use nowhere\r")
    first.enter("\\format csv\r")
    assert "x\r\n1234" in first.enter("return 1000 + 234 as x;\r")
    first.child.sendeof()
    first.child.expect(pexpect.EOF)
    assert first.child.wait() == 0

    second = shell(NO_COLOR="1")
    second.child.send("\x1b[A")
    second.child.expect_exact("234 as x")
    printed = second.enter("\r") + second.enter("return );\r")
    assert "1234" in printed
    assert not COLOUR.search(printed)


def test_completion(shell, client):
    client.query('create().node_schema("Lighthouse")')
    terminal = shell(NO_COLOR="1")
    for typed, rest in [
        ("uncol", "lect"),
        ("find().nodes({@L", "ighthouse"),
        ("params({record_", "path"),
        ("\\use test_", client.graph.removeprefix("test_")),
    ]:
        terminal.complete(typed, rest)
        terminal.enter("\x03")


def test_long_work_is_cut_short_or_cancelled(shell, client):
    load_diamonds(client)
    terminal = shell()
    terminal.enter("\\rows 3\r")
    assert "the first 3 rows" in terminal.enter(f"{FLOOD};\r")
    eventually(lambda: not running(client))

    terminal.child.send(f"{ENDLESS};\r")
    terminal.child.expect_exact("\x1b[?2004l")
    eventually(lambda: running(client))
    assert "cancelled" in terminal.enter("\x03")
    eventually(lambda: not running(client))

    paths = 'projection: "diamonds", ids: "0", record_path: 1, limit: 9000000'
    terminal.child.send(f'algo(sssp).params({{{paths}}}).write({{file: {{filename: "f"}}}});\r')
    terminal.child.expect(r"job (\d+) is running")
    job_id = terminal.child.match[1]
    assert "cancelled" in terminal.enter("\x03")
    eventually(lambda: client.job(job_id).status == "STOPPED")
    assert "42" in terminal.enter("return 6 * 7;\r")
