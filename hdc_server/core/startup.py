"""Shortens the start-up of our own processes."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class _WithoutPandas:
    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("hdc does not use pandas", name=name)


def hide_pandas() -> None:
    """pyarrow and DuckDB import pandas wherever it is installed, which can double our start."""
    sys.meta_path.insert(0, _WithoutPandas())


@contextmanager
def importing() -> Iterator[None]:
    """Keep what the block imports out of garbage collection, which would only waste time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
