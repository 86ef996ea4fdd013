"""No stale machine code runs: whatever a kernel depends on is part of its name in the cache."""

import importlib
import sys
from pathlib import Path
from types import SimpleNamespace

import llvmlite
import numba
import numpy as np
import pytest

from hdc_server.kernels.runtime import code_cache, numba_internals
from hdc_server.kernels.runtime.fingerprint import fingerprint
from hdc_server.kernels.runtime.inventory import all_kernels

IMPORTS = """
import enum, numba, numpy as np
from typing import NamedTuple
from hdc_server.kernels.runtime.intrinsics import atomic_add
from hdc_server.kernels.runtime.jit import inline, kernel
"""
PAIR = "class Pair(NamedTuple):\n    {}: int\n    {}: int\n"
PAIRS = PAIR.format("a", "b"), PAIR.format("b", "a")


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports afresh a kernel that returns `expression`, and the module `other` that it uses."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("other", "under_test"):
            sys.modules.pop(name, None)

    def load_kernel(other, expression):
        forget()
        (tmp_path / "other.py").write_text(f"{IMPORTS}argument = 0\n{other}")
        source = f"import other\nfrom other import *\n@kernel\ndef f(x):\n    return {expression}"
        (tmp_path / "under_test.py").write_text(source)
        importlib.invalidate_caches()
        module = importlib.import_module("under_test")
        answer = module.f(module.argument)
        stats = module.f.built().stats
        return SimpleNamespace(answer=answer, was_cached=bool(stats.cache_hits), stats=stats)

    yield load_kernel
    forget()


def both(template):
    return template.format(1), template.format(2)


def with_pairs(rest):
    return tuple(pair + rest for pair in PAIRS)


CHANGES = {
    "fields of an argument": (with_pairs("argument = Pair(1, 2)"), "x.a"),
    "fields within an argument": (with_pairs("argument = (0.5, (Pair(1, 2),))"), "x[1][0].a"),
    "fields of a global": (with_pairs("PAIR = Pair(1, 2)"), "PAIR.a"),
    "fields of a class": (PAIRS, "Pair(1, 2).a"),
    "a record's layout": (
        [f"argument = np.array([(1, 2)], [('{a}', 'i8'), ('{b}', 'i8')])" for a, b in ("ab", "ba")],
        "x[0].a",
    ),
    "a numpy scalar": (both("N = np.uint8({})"), "N"),
    "an array": (both("A = np.arange(2000)\nA[999] = {}"), "A[999 + x]"),
    "a dtype": (both("T = np.dtype('i{}')"), "np.zeros(1, T).itemsize"),
    "an enum": (both("class E(enum.IntEnum):\n    A = {}"), "E.A.value"),
    "a constant of a module": (both("N = {}"), "other.N"),
    "a callee of a module": (both("@inline\ndef g():\n    return {}"), "other.g()"),
    "a callee's default": (both("@inline\ndef g(n={}):\n    return n"), "g()"),
    "a closure": (both("g = (lambda n: inline(lambda: n))({})"), "g()"),
    "nested code": (both("N = {}"), "(lambda: N)()"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_in_another_file_compiles_again(load, change):
    (before, after), expression = CHANGES[change]
    runs = [load(other, expression) for other in (before, after, before)]
    assert [(run.answer, run.was_cached) for run in runs] == [(1, False), (2, False), (1, True)]


@pytest.mark.parametrize(
    "other",
    [
        "g = numba.njit(lambda: {})",
        "def g(): ...\nnumba.extending.overload(g)(lambda: lambda: {})",
        "import other\nN = {}\ng = (lambda module: inline(lambda: module.N))(other)",
    ],
)
def test_what_cannot_be_followed_is_not_cached(load, other):
    before, after = both(other)
    runs = [load(other, "g()") for other in (before, after, after)]
    assert [(run.answer, run.was_cached) for run in runs] == [(1, False), (2, False), (2, False)]


def test_each_of_our_kernels_can_be_cached():
    kernels = all_kernels().values()
    assert len(set(map(fingerprint, kernels))) == len(kernels) > 20


def test_an_edit_that_the_kernel_does_not_depend_on_compiles_nothing(load):
    callee = "@inline\ndef g():\n    return 1\n"
    load(callee, "g()")
    assert load(f"# A comment.\nUNUSED = 5\n{callee}", "g()").was_cached


@pytest.mark.parametrize("library", [numba, np, llvmlite], ids=lambda it: it.__name__)
def test_another_version_of_a_library_compiles_again(load, monkeypatch, library):
    load("", "1")
    monkeypatch.setattr(library, "__version__", library.__version__ + ".1")
    assert not load("", "1").was_cached


@pytest.mark.parametrize("expression", ["x[2]", "atomic_add(x, 2, 0)"])
def test_bounds_checks_are_obeyed_whatever_is_cached(load, monkeypatch, expression):
    short_view = "argument = np.arange(3)[:2]"
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 0)
    assert load(short_view, expression).answer == 2
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    with pytest.raises(IndexError):
        load(short_view, expression)


def entries(run):
    return sorted(Path(run.stats.cache_path).glob("*.kernel"))


def test_the_least_recently_used_entries_are_deleted(load, monkeypatch):
    monkeypatch.setattr(code_cache, "MAX_ENTRIES", 2)
    runs = [load("", number) for number in (1, 2, 1, 3, 1, 2)]
    assert [run.was_cached for run in runs] == [False, False, True, False, True, False]
    assert len(entries(runs[-1])) == 2


def test_a_damaged_entry_is_replaced(load):
    [entry] = entries(load("", "7"))
    entry.write_bytes(entry.read_bytes()[:100])
    runs = [load("", "7") for _ in range(2)]
    assert [(run.answer, run.was_cached) for run in runs] == [(7, False), (7, True)]


def test_kernels_run_uncached_if_numbas_internals_have_moved(load, monkeypatch):
    def missing(name):
        raise ModuleNotFoundError(name)

    monkeypatch.setattr(numba_internals, "import_module", missing)
    monkeypatch.setattr(numba_internals, "_compiler", numba_internals._compiler.__wrapped__)
    other = (
        "argument = np.arange(9)[::2]\n@inline\ndef g(x):\n    return atomic_add(x, 3, 1) + x[3]"
    )
    runs = [load(other, "g(x)") for _ in range(2)]
    assert [(run.answer, run.was_cached) for run in runs] == [(13, False), (13, False)]


def test_numbas_own_index_is_never_used(load, monkeypatch):
    from numba.core.caching import FunctionCache

    def renamed(cache, function, original=FunctionCache.__init__):
        original(cache, function)
        cache._renamed = vars(cache).pop("_cache_file")

    monkeypatch.setattr(FunctionCache, "__init__", renamed)
    run = load("", "7")
    assert (run.answer, run.stats.cache_path) == (7, None)


def test_the_private_options_are_still_known():
    options = numba_internals.options(allocates=False, inlined=True)
    assert options["_nrt"] is False
    assert "pipeline_class" in options
