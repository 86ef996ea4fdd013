"""What a file says about the way its edges lead, and the edges back that follow from it."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.arrow_types import is_number
from hdc_server.formats.raw_table import RawColumn, RawTable
from hdc_server.formats.roles import Roles
from hdc_server.formats.type_inference import read_text

_YES = ("true", "t", "yes", "y", "1")
_NO = ("false", "f", "no", "n", "0")
# A column's name, its values that mean both ways, and those that mean one way. `oneway` is not
# here: OSMnx, which writes it, has a row for each way already.
_MARKS = {
    "directed": (_NO, _YES),
    "isdirected": (_NO, _YES),
    "undirected": (_YES, _NO),
    "bidirectional": (_YES, _NO),
    "isbidirectional": (_YES, _NO),
    "type": (("undirected", "mutual"), ("directed",)),
}


def with_edges_back(edges: pa.Table, raw: RawTable, roles: Roles) -> tuple[pa.Table, bool]:
    """The edges, with one back for each that the file marks so; and whether all are undirected.

    If all are, none is added, since a search can follow each either way.
    """
    if raw.symmetric:
        raw.source.note("is symmetric, so each entry is an edge in both directions")
        return pa.concat_tables([edges, _mirrored(edges, raw.symmetric)]), False
    if not roles.heeds_marks:
        return edges, False
    if roles.costs is not None:
        return _by_reverse_cost(edges, raw, roles, *roles.costs), False
    for index in roles.properties:
        column = raw.column(index)
        if (two_way := _two_way_rows(column, roles.headers[index].key, raw.undirected)) is None:
            continue
        count = pc.sum(two_way, min_count=0).as_py()
        if count in (0, len(edges)):
            return edges, count > 0
        if roles.is_stored:
            break
        marked = f"marks {count:,} of the {len(edges):,} edges as two-way"
        if not roles.mirrors_two_way:
            column.note(f"{marked}, but each is loaded once, as it is written")
            return edges, False
        column.note(f"{marked}, so each of those has an edge back; --as-written adds none")
        return pa.concat_tables([edges, _mirrored(edges.filter(two_way))]), False
    return edges, raw.undirected


def _two_way_rows(column: RawColumn, key: str, default: bool) -> pa.ChunkedArray | None:
    """None if the column says nothing of direction. An empty cell takes the file's default."""
    if key not in _MARKS or pa.types.is_nested(column.values.type):
        return None
    words = pc.utf8_lower(read_text(column))
    if key != "type":
        words = pc.replace_substring_regex(words, r"(\.0*)?(e[+-]?0+)?$", "")
    two_way, one_way = (pc.is_in(words, pa.array(values)) for values in _MARKS[key])
    known = pc.or_(two_way, one_way)
    unknown = len(words) - words.null_count - pc.sum(known, min_count=0).as_py()
    # Among other words, "directed" is more likely what someone did to a film.
    if key == "type" and unknown and not pc.any(two_way).as_py():
        return None
    if unknown:
        taken = "two-way" if default else "one-way"
        column.note(f"names no direction in {unknown:,} of its rows, which are taken as {taken}")
    return pc.if_else(known, two_way, default) if pc.any(known).as_py() else None


def _by_reverse_cost(
    edges: pa.Table, raw: RawTable, roles: Roles, cost: int, reverse: int
) -> pa.Table:
    """pgRouting's rule: a row is an edge each way, unless its cost that way is negative."""
    there, back = (roles.properties[index] for index in (cost, reverse))
    pairs = filter(None, (*roles.cost_pairs.items(), roles.capacities))
    swaps = {roles.properties[a]: roles.properties[b] for a, b in pairs}
    swaps |= {b: a for a, b in swaps.items()} | {"_from": "_to", "_to": "_from"}
    names = edges.column_names
    turned = edges.rename_columns([swaps[n] if swaps.get(n) in names else n for n in names])
    forth, reverse_costs = (edges[name].cast(pa.float64(), safe=False) for name in (there, back))
    ways = (
        edges.filter(pc.greater_equal(forth, 0).fill_null(True)),
        turned.filter(pc.and_(pc.greater_equal(reverse_costs, 0), pc.is_finite(reverse_costs))),
    )
    raw.column(reverse).note(
        f"is the cost back, and a negative cost means no edge that way: {len(edges):,} rows "
        f"make {sum(map(len, ways)):,} edges; --as-written makes one of each"
    )
    return _joined(*ways)


def _mirrored(edges: pa.Table, sign: int = 1) -> pa.Table:
    """The edges that are not loops, turned round, with their numbers multiplied by `sign`."""
    edges = edges.filter(pc.not_equal(edges["_from"], edges["_to"]))
    values = [pc.negate(c) if sign < 0 and is_number(c.type) else c for c in edges.columns[2:]]
    return pa.table([edges["_to"], edges["_from"], *values], edges.schema)


def _joined(there: pa.Table, back: pa.Table) -> pa.Table:
    """One table of both. Two columns of costs may differ in type, and then both become doubles."""
    columns = {}
    for field in there.schema:
        parts = [there[field.name], back[field.name]]
        if parts[0].type != parts[1].type:
            field = pa.field(field.name, pa.float64())
        chunks = [chunk.cast(field.type, safe=False) for part in parts for chunk in part.chunks]
        columns[field] = pa.chunked_array(chunks, field.type)
    return pa.table(list(columns.values()), pa.schema(list(columns)))
