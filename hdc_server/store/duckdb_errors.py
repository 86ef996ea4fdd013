"""Translates DuckDB's failures into our errors. No other module reads the text of one.

An exception's class decides where it can. Its text, which DuckDB does not promise to keep, decides
the rest: a failure within a stream reaches us as a bare `OSError`, and some causes share a class.
So pyproject.toml caps DuckDB's version, and an unknown text gives a general error that quotes it.
"""

from __future__ import annotations

import re

import duckdb

from hdc_server.core.errors import HdcError, InvalidArgumentError, LimitExceededError, StorageError
from hdc_server.store.value_budget import REFUSAL

_BAD_VALUES = (duckdb.ConversionException, duckdb.OutOfRangeException, duckdb.InvalidInputException)
_LOST = (duckdb.FatalException, duckdb.ConnectionException)
_EXHAUSTED = (duckdb.OutOfMemoryException, MemoryError)
_UNREADABLE = (duckdb.IOException, duckdb.SerializationException)

_BAD_VALUE = re.compile(r"(?:Conversion|Out of Range|Invalid Input) Error: ")
_OUT_OF_MEMORY = re.compile(r"Out of Memory|TransactionContext.*(?:allocate|pin block)")
_STORAGE = re.compile(r"(?:(?:IO|Serialization|Data Corruption) Error|.*Failed to commit): ")
_ENVIRONMENT = re.compile(
    r"No space left|quota|File too large|Permission denied|Read-only|set lock|Out of Memory"
)
_STORAGE_FAILED = "the data directory could not be written or read"


class DatabaseLostError(StorageError):
    """DuckDB gave up on the open database, as it does when a checkpoint meets a full disk."""


def is_damage(problem: str) -> bool:
    """Whether a failure to open a database lies in its content, and not in its environment."""
    return not _ENVIRONMENT.search(problem)


def translate(error: Exception) -> HdcError:
    """Our error for an exception that DuckDB raised, or that one of its streams did."""
    text = str(error).partition("\n")[0]
    if isinstance(error, _BAD_VALUES) or _BAD_VALUE.match(text):
        problem = re.split(r"\.? Use TRY\(| when casting from", _BAD_VALUE.sub("", text, 1))[0]
        if problem.endswith(REFUSAL):
            return LimitExceededError(problem)
        is_overflow = problem.startswith("Overflow") or "value is out of range" in problem
        return InvalidArgumentError(
            f"a number is out of range: {problem}" if is_overflow else problem
        )
    if isinstance(error, _LOST) or text.startswith("FATAL"):
        return DatabaseLostError(f"{_STORAGE_FAILED}: {text}")
    if isinstance(error, _EXHAUSTED) or _OUT_OF_MEMORY.match(text):
        return LimitExceededError("the statement exceeds the memory budget (--max-memory-bytes)")
    if "expression depth" in text or "memory exhausted" in text:
        return LimitExceededError("the statement is too deeply nested to evaluate")
    if isinstance(error, _UNREADABLE) or _STORAGE.match(text):
        return StorageError(f"{_STORAGE_FAILED}: {_STORAGE.sub('', text, 1)}")
    return HdcError(f"the statement could not be evaluated: {text}")
