"""Keeps apart the nodes of two kinds that are each numbered on their own.

A graph has one set of ids. Where the two ends of a file share one, each id takes the name of its
id space as a prefix: `Person:1` and `Film:1`.
"""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.errors import brief
from hdc_server.formats.raw_table import RawTable
from hdc_server.formats.roles import Roles


def stated_id_spaces(raw: RawTable, roles: Roles) -> tuple[str, ...]:
    """The id space of each key, for `--prefix-ids`."""
    spaces = named_id_spaces(raw, roles)
    if not all(spaces):
        problem = "--prefix-ids needs the kind of node, from a header such as Person.id"
        advice = ", or from --schema if this is the only file" * (len(spaces) == 1)
        raise raw.source.error(problem + advice, raw.column(roles.keys[spaces.index("")]).title)
    return spaces


def named_id_spaces(raw: RawTable, roles: Roles) -> tuple[str, ...]:
    """The id space of each key, or "" where the file names none."""
    return raw.id_spaces or tuple(roles.headers[index].id_space or "" for index in roles.keys)


def clashing_id_spaces(
    raw: RawTable, roles: Roles, tails: pa.ChunkedArray, heads: pa.ChunkedArray
) -> tuple[str, ...]:
    """The id spaces of the two ends, if they differ and some id is in both. Otherwise nothing."""
    start, end = named_id_spaces(raw, roles)
    is_marked = roles.headers[roles.keys[0]].marker == ":start_id"  # Neo4j's spaces differ by case.
    if start == end or (start.lower() == end.lower() and not is_marked) or not roles.heeds_marks:
        return ()
    if not (start and end) and not is_marked:
        return ()
    start, end = start or "start", end or "end"  # Neo4j's id space with no name.
    shared = heads.filter(pc.is_in(heads, tails))
    if not len(shared):
        raw.source.note(f"its ends, {start} and {end}, have no id in common, so ids get no prefix")
        return ()
    one, other = (brief(f"{space}:{shared[0]}") for space in (start, end))
    raw.source.note(
        f"its ends are two kinds of node with ids in common, so the ids become {one}, {other} and "
        "so on; --as-written makes equal ids one node"
    )
    return start, end


def in_id_space(ids: pa.ChunkedArray, space: str) -> pa.ChunkedArray:
    return pc.binary_join_element_wise(space, ids.cast(pa.string()), ":")
