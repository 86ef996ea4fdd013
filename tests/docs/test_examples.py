"""Every `uql` and `gql` block in the manual is run, in order, on a server for its page.

An `output` block straight after one holds what `hdc run` prints for it: its results, or else its
error. Spacing is not compared, and `...` stands for any text. A block fenced as `uql no-run` or
`gql no-run` is left out.
"""

import re

import pytest

from hdc_server import Server
from tests.docs.pages import PAGES, ROOT, shows

EXAMPLE = re.compile(
    r"^```(?P<language>uql|gql)\n(?P<script>.*?)^```\n(?:\n```output\n(?P<output>.*?)^```$)?",
    re.MULTILINE | re.DOTALL,
)
WITH_EXAMPLES = [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_print_what_the_page_shows(page, hdc):
    text = page.read_text("utf-8")
    with Server(password="root") as server:
        for example in EXAMPLE.finditer(text):
            language, script, output = example.groups()
            ran = hdc("run", "--connect", server.address, "--lang", language, "-e", script)
            line = text.count("\n", 0, example.start()) + 1
            report = f"{page.name}, line {line}, printed:\n{ran.stdout}{ran.stderr}"
            fails = output is not None and output.startswith("error")
            assert ran.exit_code == fails, report
            assert output is None or shows(output, ran.stderr if fails else ran.stdout), report


def test_the_language_reference_has_examples_to_run():
    assert ROOT / "docs" / "language.md" in WITH_EXAMPLES


def test_a_different_result_is_noticed():
    assert shows("cost\n8\n...", "cost \n   8\n9")
    assert not shows("cost\n8", "cost\n8\n9")
    assert not shows("cost\n8\n...", "cost\n7\n9")
