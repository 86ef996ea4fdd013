"""The options for reading a file. Those with no comment are the flags of the same name."""

from __future__ import annotations

from dataclasses import dataclass

from hdc_server.core.limits import Limits


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file.

    Whatever is None is recognised from the file. Columns go by name, or by number from 1.
    """

    from_column: str | None = None
    to_column: str | None = None
    id_column: str | None = None
    weight: str | None = None
    text_columns: tuple[str, ...] = ()
    encoding: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    skip_lines: int = 0
    decimal: str | None = None  # "." or ","
    date_order: str | None = None  # "dmy" or "mdy"
    layout: str | None = None  # "edges", "matrix" or "metis"
    sheet: str | None = None
    node_sheet: str | None = None
    as_written: bool = False
    prefix_ids: bool = False
    max_decompressed_bytes: int = Limits.decompressed_bytes
    #: By `Header.key`: columns of the nodes to read, as text, even if no property is wanted.
    node_texts: frozenset[str] = frozenset()
    #: Whether two-way edges that stand among one-way ones each get an edge back.
    mirrors_two_way: bool = True
