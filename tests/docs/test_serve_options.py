"""The page on running a server lists the options that `hdc serve` has, and no others."""

import re
from pathlib import Path

from hdc_server.cli.serve import command

PAGE = Path(__file__).parents[2] / "docs" / "operations.md"


def test_every_option_has_a_row():
    first_cells = re.findall(r"^\| (`--.*?) \|", PAGE.read_text(), re.MULTILINE)
    listed = set(re.findall(r"`(--[a-z-]+)[ `]", " ".join(first_cells)))
    assert listed == {name for option in command.params for name in option.opts}
