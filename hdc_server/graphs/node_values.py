"""The values of a node property that an algorithm's parameter names."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.enums import Kind, PropertyRef
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.types import INTEGERS, STRINGS
from hdc_server.formats.strings import as_text
from hdc_server.graphs.projection import Positions, Projection
from hdc_server.graphs.properties import find_properties

#: The code of a node that has no value.
NO_VALUE = np.iinfo(np.uint32).max


@dataclass(frozen=True)
class NodeValues:
    """A number or a text for each node position, or null where the node lacks the property."""

    projection: Projection
    ref: PropertyRef
    values: pa.Array

    def numbers(self) -> NDArray[np.float64]:
        """As finite doubles, with NaN for null. It raises if they are text."""
        if pa.types.is_string(self.values.type):
            raise InvalidArgumentError(f"the node property {self.ref} must be numeric, not text")
        return np.asarray(self.values.cast(pa.float64(), safe=False))

    def codes(self) -> tuple[Positions, pa.Array]:
        """The distinct values in rising order, after each node's index in them, or `NO_VALUE`."""
        encoded = self.values.dictionary_encode()
        order = np.asarray(pc.sort_indices(encoded.dictionary))
        codes = np.full(len(order) + 1, NO_VALUE, np.uint32)  # The last is for null.
        codes[order] = np.arange(len(order))
        return codes.take(encoded.indices.fill_null(len(order))), encoded.dictionary.take(order)


def node_values(projection: Projection, ref: PropertyRef, *, need_lte: bool = False) -> NodeValues:
    """Read the property from every schema that has it. NaN and infinities are refused."""
    found = find_properties(projection, Kind.NODE, ref, need_lte=need_lte)
    columns = [projection.node_values[known.column] for known in found]
    values = pc.coalesce(*_of_one_type(columns, {known.type.name for known in found}))
    if pa.types.is_floating(values.type):
        if (node := pc.index(pc.is_finite(values), False).as_py()) >= 0:
            raise InvalidArgumentError(
                f"the property {ref} of node {projection.describe_node(node)} is {values[node]}"
            )
        values = pc.add(values, pa.scalar(0, values.type))  # So that -0 and 0 are one value.
    return NodeValues(projection, ref, values)


def _of_one_type(columns: list[pa.Array], types: set[str]) -> list[pa.Array]:
    if types & STRINGS:
        return [as_text(column) for column in columns]
    if len({column.type for column in columns}) == 1:
        return columns
    common = pa.int64() if types <= INTEGERS - {"uint64"} else pa.float64()
    return [column.cast(common, safe=False) for column in columns]
