"""The pages on Python, the protocol and operations say what the product does."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

import hdc_client
from hdc_server.cli import serve
from hdc_server.core.limits import Limits
from hdc_server.wire.status import CODES

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", ["python.md", "python-graphs.md", "protocol.md"])
def test_examples_print_what_the_page_shows(page, hdc_emulator, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    examples, names = EXAMPLE.findall((DOCS / page).read_text("utf-8")), {}
    assert examples
    for code, output in examples:
        exec(code, names)
        assert capsys.readouterr().out == output
    for name, test in names.items():
        if name.startswith("test_"):
            test(hdc_emulator)


def test_every_error_code_is_listed():
    page = (DOCS / "protocol.md").read_text("utf-8")
    for kind in (hdc_client.HdcError, *hdc_client.HdcError.__subclasses__()):
        assert f"| `{kind.code}` | {CODES[kind.code].name} | `{kind.__name__}` |" in page


def test_every_option_and_limit_of_serve_is_listed():
    page = (DOCS / "operations.md").read_text("utf-8")
    options = {option.name: option for option in serve.command.params}
    assert {limit.name for limit in fields(Limits)} <= set(options)
    for option in options.values():
        assert f"`{option.opts[0]}" in page
