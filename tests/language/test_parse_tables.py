"""The parse tables that ship with the package."""

import subprocess
import sys

from hdc_server.language.generate import generated_files
from hdc_server.language.parse_tables import keywords


def test_the_tables_are_those_of_the_grammars():
    stale = [path.name for path, text in generated_files() if path.read_text("utf-8") != text]
    assert not stale, "run `python -m hdc_server.language.generate`"


def test_parsing_needs_no_lark():
    program = (
        "import sys; sys.modules['lark'] = None\n"
        "from hdc_server.language.script import split_script\n"
        "print(len(split_script('top()\\nSHOW GRAPH')))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "2\n"


def test_keywords_are_those_of_supported_syntax():
    assert {"match", "uncollect", "node_schema"} <= keywords()
    assert not {"having", "WORD", "("} & keywords()
