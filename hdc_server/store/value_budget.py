"""SQL functions by which a query asks whether the values that it is about to build would fit.

DuckDB computes an expression for up to 2,048 rows at once, and hands a function all their sizes
together. So one row may have a large value, while many rows may not.
"""

from __future__ import annotations

import duckdb
import numpy as np
import pyarrow as pa

from hdc_server.core.limits import MIB

#: Ends the message of a refusal.
REFUSAL = "would build values too large for the memory budget (--max-memory-bytes)"

#: Values this small are not worth a call into Python.
_SMALL_BYTES = 512
#: Values are copied as they are used, and a batch of a result holds those of 16 calls.
_SHARE_OF_DATABASE_MEMORY = 1 / 8
_MAX_BYTES = 256 * MIB
_MAX_TEXT_BYTES, _MAX_LIST_BYTES = 32 * MIB, 128 * MIB


def define_budget_functions(connection: duckdb.DuckDBPyConnection, memory_bytes: int) -> None:
    allowed = min(memory_bytes * _SHARE_OF_DATABASE_MEMORY, _MAX_BYTES)

    def define(name: str, allowed_each: int, *, side_effects: bool) -> None:
        def too_large(given: pa.ChunkedArray) -> pa.Array:
            sizes = np.asarray(given)
            return pa.array((sizes > allowed_each) | (sizes.sum() > allowed))

        connection.create_function(
            name, too_large, ["DOUBLE"], "BOOLEAN", type="arrow", side_effects=side_effects
        )

    # Side effects keep DuckDB from computing a list as it plans, at many times the size. They also
    # keep an expression out of a hash join, so a text, which may well be a key, has none.
    define("text_too_large", _MAX_TEXT_BYTES, side_effects=False)
    define("list_too_large", _MAX_LIST_BYTES, side_effects=True)


def exceeds_budget(size: str, needed_by: str, *, is_text: bool) -> tuple[str, str]:
    """The SQL condition that values of `size` bytes are too large, and the SQL that then fails."""
    function = "text_too_large" if is_text else "list_too_large"
    condition = f"if({size} > {_SMALL_BYTES}, {function}(({size})::DOUBLE), false)"
    return condition, f"error('{needed_by} {REFUSAL}')"
