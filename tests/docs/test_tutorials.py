"""The README and the tutorials are followed block by block, in an empty folder.

A block after "Save this as `NAME`:" becomes that file. Other `sh` and `python` blocks are run, and
a `text` block straight after one holds what it prints. A block fenced as `sh no-run` is left out.
"""

import re
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.docs.pages import ROOT, shows
from tests.drivers.environments import WITH_PRODUCT, python_for

BLOCK = re.compile(
    r"(?:Save this as `(?P<file>[^`]+)`:\n\n)?^```(?P<language>sh|python|csv)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<output>.*?)^```$)?",
    re.MULTILINE | re.DOTALL,
)


def packages_of(python):
    return sysconfig.get_path("purelib", "venv", {"base": str(python.parents[1])})


def pytest_beside_the_v5_driver(*arguments):
    """The driver's environment has the product too, and borrows pytest from this one."""
    borrow = f"import sys; sys.path.append({sysconfig.get_path('purelib')!r})"
    program = f"{borrow}; import pytest; sys.exit(pytest.main())"
    only_our_plugin = ["--disable-plugin-autoload", "-p", "hdc"]  # The others take seconds to load.
    command = [python_for(WITH_PRODUCT), "-c", program, *only_our_plugin, *arguments]
    ran = subprocess.run(command, capture_output=True, text=True)
    return ran.returncode, ran.stdout + ran.stderr


@pytest.fixture
def follow(hdc, capsys):
    """Follows a page, and returns how many outputs it compared."""

    def run(language, code):
        if language == "python":
            exec(code, {})
            return 0, capsys.readouterr().out
        program, *arguments = shlex.split(code.replace("\\\n", " "))
        if program == "pytest":
            return pytest_beside_the_v5_driver(*arguments)
        assert program == "hdc", code
        ran = hdc(*arguments)
        return ran.exit_code, ran.output

    def follow(page):
        blocks = BLOCK.findall((ROOT / page).read_text("utf-8"))
        for file, language, code, output in blocks:
            if file:
                Path(file).write_text(code, "utf-8")
                continue
            status, printed = run(language, code)
            assert status == 0, printed
            assert shows(output, printed), f"{code}\nprinted:\n{printed}"
        return sum(bool(output) for *_, output in blocks)

    return follow


def test_the_readme(follow, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, packages_of(python_for("6.2.15"))])
    assert follow("README.md") == 2


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the v5 driver needs a Python before 3.13")
def test_testing_an_ultipa_program(follow):
    assert follow("docs/tutorials/test-your-program.md") == 1


def test_from_a_file_to_a_map(follow):
    assert follow("docs/tutorials/file-to-map.md") == 5
    assert Path("town.png").read_bytes().startswith(b"\x89PNG")
