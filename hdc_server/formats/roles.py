"""Decides which columns of a raw table are the ids, the ends, the schema and the weight."""

from __future__ import annotations

import re
from dataclasses import dataclass

from hdc_server.core.arrow_types import is_text
from hdc_server.core.enums import Kind
from hdc_server.core.errors import brief, nearest
from hdc_server.formats import headers
from hdc_server.formats.headers import Header
from hdc_server.formats.numbers import is_numeric
from hdc_server.formats.raw_table import Cells, RawTable, all_match
from hdc_server.formats.read_options import ReadOptions
from hdc_server.formats.type_inference import GUARDED

_RESERVED = frozenset({"_id", "_from", "_to", "_schema"})
_NO_END = ("id", "eid", "edge", "edgeid", "linkid", "index", "time", "timestamp")
_NO_WEIGHT = re.compile(r"^ts?$|stamp|unix|epoch|date|year|id$|type|label|layer|sign")


@dataclass(frozen=True)
class Roles:
    """The indexes of the columns that have each role.

    `keys` are a node's id, or an edge's two ends. The weight is also a property.

    `cost_pairs` map pgRouting's costs to the costs back, and `costs` is the pair that says which
    edges exist. Beside them, the two `capacities` change places too on an edge back. A file that
    `is_stored` came out of a graph, so it has all its edges already.
    """

    headers: list[Header]
    keys: tuple[int, ...]
    schema: int | None
    weight: int | None
    weight_is_guess: bool
    properties: dict[int, str]
    cost_pairs: dict[int, int]
    capacities: tuple[int, ...]
    heeds_marks: bool
    mirrors_two_way: bool
    is_stored: bool

    @property
    def costs(self) -> tuple[int, int] | None:
        if not self.cost_pairs or self.weight in self.cost_pairs.values():
            return None
        cost = self.weight if self.weight in self.cost_pairs else min(self.cost_pairs)
        return cost, self.cost_pairs[cost]


def assign_roles(raw: RawTable, kind: Kind, options: ReadOptions) -> Roles:
    parsed = list(raw.headers or (_header(raw, name) for name in raw.table.column_names))
    keys = _ends(raw, parsed, options) if kind is Kind.EDGE else (_id(raw, parsed, options),)
    schema = headers.schema_column(parsed)
    schema = None if schema in keys else schema
    properties: dict[int, str] = {}
    for index, header in enumerate(parsed):
        is_unused = not header.name and raw.table[index].null_count == raw.table.num_rows
        is_ignored = (
            header.marker == ":ignore" or header.name in headers.ASSIGNED or header.is_row_labels
        )
        if index not in (*keys, schema) and not is_unused and not is_ignored:
            properties[index] = _property_name(raw, header, index, set(properties.values()))
    is_stored = {"_uuid", "_schema"} <= {header.name for header in parsed}
    weight, pairs, is_guess = None, {}, False
    if kind is Kind.EDGE:
        pairs = {a: b for a, b in headers.cost_pairs(parsed).items() if {a, b} <= properties.keys()}
        weight = _weight(raw, parsed, properties, options)
        weight = min(pairs, default=None) if weight is None else weight
        is_guess = raw.positional and options.weight is None and not raw.declares_weight
        if weight is None and _is_unnamed_weight(raw, parsed, properties):
            weight, is_guess = 2, True
    pairs = {} if is_stored or options.as_written else pairs
    capacities = headers.capacity_pair(parsed)
    return Roles(
        headers=parsed,
        keys=keys,
        schema=schema,
        weight=weight,
        weight_is_guess=is_guess,
        properties=properties,
        cost_pairs=pairs,
        capacities=capacities if pairs and {*capacities} <= properties.keys() else (),
        heeds_marks=not options.as_written,
        mirrors_two_way=options.mirrors_two_way,
        is_stored=is_stored,
    )


def _header(raw: RawTable, name: str) -> Header:
    if raw.cells is Cells.EXPORTED:
        return headers.parse_header(re.sub(GUARDED, r"\1", name), exported=True)
    header = headers.parse_header(name)
    return Header(name, name) if raw.cells is Cells.TYPED and header.type else header


def find_column(raw: RawTable, wanted: str, option: str) -> int:
    names = raw.table.column_names
    found = headers.column_index(names, wanted)
    if found is None:
        advice = nearest(wanted, names) or f"; {_listing(raw)}"
        raise raw.source.error(f"{option} names {brief(wanted)}, which is no column{advice}")
    return found


def _ends(raw: RawTable, parsed: list[Header], options: ReadOptions) -> tuple[int, int]:
    if len(parsed) < 2 and raw.table.num_rows:
        problem = "an edge needs two columns, but there is one; see --delimiter and --skip-lines"
        raise raw.source.error(problem, raw.place(0))
    tail, head = (
        None if name is None else find_column(raw, name, option)
        for name, option in ((options.from_column, "--from"), (options.to_column, "--to"))
    )
    if tail is None or head is None:
        pairs = headers.end_candidates(parsed, in_comment=raw.named_in_comment)
        starts_later = len(parsed) > 3 and parsed[0].key in _NO_END
        if not pairs and raw.named_in_comment and not starts_later:
            pairs = [(0, 1)]
        pairs = [pair for pair in pairs if tail == pair[0] or head == pair[1]] or pairs
        if len(pairs) != 1:
            problem = "more than one pair of columns could be" if pairs else "cannot tell which are"
            advice = f"name them with --from and --to{_other_advice(raw)} ({_listing(raw)})"
            raise raw.source.error(f"{problem} the ends of the edges; {advice}")
        tail, head = pairs[0][0] if tail is None else tail, pairs[0][1] if head is None else head
    if tail == head:
        problem = "both ends would be this column; give --from and --to"
        raise raw.source.error(problem, raw.column(tail).title)
    return tail, head


def _other_advice(raw: RawTable) -> str:
    if raw.cells is Cells.TYPED:
        return ""
    values = raw.table.columns[1:]
    if len(values) > 1 and all(is_numeric(column[:100]) for column in values):
        return ", or pass --layout matrix if it is a matrix"
    return ", or see --skip-lines"


def _id(raw: RawTable, parsed: list[Header], options: ReadOptions) -> int:
    if options.id_column is not None:
        return find_column(raw, options.id_column, "--id")
    found = headers.id_column(parsed)
    found = _unnamed_id(raw, parsed) if found is None else found
    if found is None:
        advice = f"name it with --id ({_listing(raw)})"
        raise raw.source.error(f"cannot tell which column has the ids; {advice}")
    return found


def _unnamed_id(raw: RawTable, parsed: list[Header]) -> int | None:
    """The only column, unless a frame's row labels are text and that column is not."""
    labels = [index for index, header in enumerate(parsed) if header.is_row_labels]
    columns = [index for index in range(len(parsed)) if index not in labels]
    only = columns[0] if len(columns) == 1 else None
    if only is not None and is_text(raw.table[only].type):
        return only
    if len(labels) == 1 and is_text(raw.table[labels[0]].type):
        raw.source.note("has no id column, so its row labels are the ids")
        return labels[0]
    return only


def _weight(
    raw: RawTable, parsed: list[Header], properties: dict[int, str], options: ReadOptions
) -> int | None:
    if options.weight is None:
        ends_moved = not properties.keys().isdisjoint((0, 1))
        if raw.positional and ends_moved and 2 in properties and not is_numeric(raw.table[2]):
            return None
        named = [index for index in properties if parsed[index].key == "weight"]
        if len(named) > 1 and raw.cells is not Cells.EXPORTED:
            problem = "two columns are named weight; choose one by its number with --weight"
            raise raw.source.error(problem, *(raw.column(index).title for index in named[:2]))
        return next(iter(named), None)
    found = find_column(raw, options.weight, "--weight")
    if found not in properties:
        raise raw.source.error("this cannot be the weight as well", raw.column(found).title)
    return found


def _is_unnamed_weight(raw: RawTable, parsed: list[Header], properties: dict[int, str]) -> bool:
    """Column 3 of an edge list is its weight by custom, unless its name says otherwise."""
    if not raw.named_in_comment or min(properties, default=0) != 2:
        return False
    first = raw.table[2][:100]
    is_unix_time = "time" in parsed[2].key and all_match(first, r"\d{9,}(\.\d*)?")
    return is_numeric(first) and not is_unix_time and not _NO_WEIGHT.search(parsed[2].key)


def _property_name(raw: RawTable, header: Header, index: int, taken: set[str]) -> str:
    """The column's name if it is free; else one like it."""
    base = header.name if raw.cells is Cells.EXPORTED else header.name.lstrip("~")
    base = base.lstrip("_") if base in _RESERVED else base or f"column_{index + 1}"
    name, count = base, 1
    while name in taken:
        count += 1
        name = f"{base}_{count}"
    if count > 1:
        raw.column(index).note(f"repeats a name, and becomes the property {name}")
    return name


def _listing(raw: RawTable) -> str:
    names = raw.table.column_names
    if raw.positional:
        return f"the file has no header, so its columns go by number, from 1 to {len(names)}"
    return (
        "the columns are " + ", ".join(brief(n, 40) for n in names[:30]) + "..." * (len(names) > 30)
    )
