"""Reads the columns of a raw table that are properties, the weight among them."""

from __future__ import annotations

from enum import Enum, auto

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.arrow_types import is_text, value_type
from hdc_server.core.types import PropertyType
from hdc_server.formats.headers import column_index
from hdc_server.formats.numbers import count_numbers, is_numeric
from hdc_server.formats.raw_table import RawColumn, RawTable
from hdc_server.formats.read_options import ReadOptions
from hdc_server.formats.roles import Roles
from hdc_server.formats.type_inference import PropertyReader, is_wide_decimal, read_text


class Wanted(Enum):
    """Which properties to read. A search needs few, and is not stopped by faults in the others."""

    EVERYTHING = auto()
    WEIGHT = auto()
    NOTHING = auto()


def with_properties(
    keys: dict[str, pa.ChunkedArray],
    raw: RawTable,
    roles: Roles,
    options: ReadOptions,
    wanted: Wanted,
) -> pa.Table:
    table = pa.table(keys)
    if roles.schema is not None:
        table = table.append_column("_schema", read_text(raw.column(roles.schema)))
    reader = PropertyReader(raw, options, list(roles.properties))
    texts = {column_index(raw.table.column_names, name) for name in options.text_columns}
    cost_columns = {*roles.cost_pairs, *roles.cost_pairs.values(), *roles.capacities}
    for index, name in roles.properties.items():
        is_searched = wanted is Wanted.WEIGHT and index == roles.weight
        is_cost = index in (roles.costs or ()) or {index, roles.weight} == {*roles.capacities}
        if wanted is not Wanted.EVERYTHING and not is_searched and not is_cost:
            continue
        column, stated = raw.column(index), roles.headers[index].type
        if index in texts:
            stated = PropertyType("string")
        is_weight = index == roles.weight and (options.weight or _is_weight(column, stated))
        if is_searched or is_weight or index in cost_columns:
            values = reader.read_weights(column, stated)
            if index in texts:
                column.note("is the weight, so --text has no effect on it")
        else:
            values = reader.read(column, stated)
        if is_searched and pa.types.is_floating(values.type):
            column.refuse(pc.invert(pc.is_finite(values)), "{} cannot be a weight")
        table = table.append_column(_field(name, column, values, stated), values)
    return table


def _is_weight(column: RawColumn, stated: PropertyType | None) -> bool:
    """In a column named weight, a word among numbers is a mistake; but it may be all words.

    Arrow's other forms of text come only from typed files, so there a word keeps the column text.
    """
    kind = column.values.type
    if stated is not None:
        return False
    if pa.types.is_string(kind):
        return count_numbers(column.values[:1000]) > 0
    return is_wide_decimal(value_type(kind)) or (is_text(kind) and is_numeric(read_text(column)))


def _field(
    name: str, column: RawColumn, values: pa.ChunkedArray, stated: PropertyType | None
) -> pa.Field:
    """Arrow cannot tell every type from another; a `string` is left to grow into `text`."""
    if stated is not None and stated.arrow == values.type and stated.name != "string":
        return stated.field(name)
    saved = column.raw.table.field(column.index)
    if saved.type == values.type:
        return saved.with_name(name)
    if pa.types.is_signed_integer(values.type):  # Narrow only on the way to the store.
        return PropertyType("int64").field(name).with_type(values.type)
    return pa.field(name, values.type)
