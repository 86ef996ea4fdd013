"""A SQL function by which a query asks whether the values that it is about to build would fit.

DuckDB computes an expression for up to 2,048 rows at once, and hands the function all their sizes
together. So one row may have a large value, while many rows may not.
"""

from __future__ import annotations

import duckdb
import numpy as np
import pyarrow as pa
from duckdb.func import PythonUDFType

from hdc_server.core.limits import MIB

#: Ends the message of a refusal.
REFUSAL = "would build values too large for the memory budget (--max-memory-bytes)"

#: Values this small are not worth a call into Python.
_SMALL_BYTES = 512
#: A constant list takes eight times its size while DuckDB plans, and a batch of a result holds the
#: values of 16 calls.
_SHARE_OF_DATABASE_MEMORY = 1 / 8
_MAX_BYTES = 256 * MIB


def define_budget_function(connection: duckdb.DuckDBPyConnection, memory_bytes: int) -> None:
    allowed = min(memory_bytes * _SHARE_OF_DATABASE_MEMORY, _MAX_BYTES)

    def too_large(sizes: pa.ChunkedArray) -> pa.Array:
        return pa.array(np.full(len(sizes), np.asarray(sizes).sum() > allowed))

    connection.create_function(
        "too_large", too_large, ["DOUBLE"], "BOOLEAN", type=PythonUDFType.ARROW
    )


def exceeds_budget(size: str, needed_by: str) -> tuple[str, str]:
    """The SQL condition that values of `size` bytes are too large, and the SQL that then fails."""
    condition = f"if({size} > {_SMALL_BYTES}, too_large(({size})::DOUBLE), false)"
    return condition, f"error('{needed_by} {REFUSAL}')"
