"""What we use of DuckDB and of Python beyond their public promises still works as we expect."""

import subprocess
import sys
import threading

import duckdb
import pytest

from hdc_server.store.duckdb_errors import is_damage, translate

LATE = "FROM range(3000000) t(i)"


@pytest.mark.parametrize(
    ("sql", "code", "message"),
    [
        ("SELECT 'x'::INT", "INVALID_ARGUMENT", "Could not convert string 'x' to INT32"),
        ("SELECT 2147483647::INT + 1", "INVALID_ARGUMENT", "a number is out of range"),
        ("SELECT 5000000000::INT", "INVALID_ARGUMENT", "a number is out of range"),
        (f"SELECT if(i < 2999999, 1, error('late')) {LATE}", "INVALID_ARGUMENT", "late"),
        (f"SELECT i::INT * 1000 {LATE}", "INVALID_ARGUMENT", "a number is out of range"),
        (f"SELECT list(i) {LATE}", "LIMIT_EXCEEDED", "the statement exceeds the memory"),
        ("SELECT 1" + " + 1" * 1100, "LIMIT_EXCEEDED", "the statement is too deeply nested"),
        ("FROM read_csv('no such file')", "STORAGE_ERROR", "the data directory could not"),
        ("SELECT no_such_column", "INTERNAL", "the statement could not be evaluated: Binder"),
    ],
    ids=lambda value: value[:24],
)
def test_duckdbs_errors_are_recognised(sql, code, message):
    settings = {"memory_limit": "16MB", "threads": 1, "temp_directory": ""}
    with duckdb.connect(config=settings) as database, pytest.raises((duckdb.Error, OSError)) as raw:
        database.sql(sql).to_arrow_reader().read_all()
    # A stream reports the same failure with no class of DuckDB's.
    for failure in (raw.value, OSError(str(raw.value))):
        error = translate(failure)
        assert (error.code, str(error)[: len(message)]) == (code, message)


def test_a_file_that_is_no_database_counts_as_damage(tmp_path):
    (tmp_path / "db").write_bytes(b"rubbish" * 10_000)
    with pytest.raises(duckdb.Error) as failure:
        duckdb.connect(tmp_path / "db")
    assert is_damage(str(failure.value))


def test_python_still_has_the_hook_that_spares_us_polling():
    assert callable(threading._register_atexit)


@pytest.mark.parametrize("change", ["", "del threading._register_atexit"])
def test_the_exit_hook_runs_before_thread_pools_are_awaited(change):
    program = f"""
import threading
from concurrent.futures import ThreadPoolExecutor
from hdc_server.core.exit_hook import before_exit
{change}
released, pool = threading.Event(), ThreadPoolExecutor()
pool.submit(lambda: print(released.wait(30)))
before_exit(released.set)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "True\n"
