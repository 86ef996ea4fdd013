"""The positions of nodes on a map, if the node file has them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.formats.file_graph import FileGraph
from hdc_server.formats.headers import Header
from hdc_server.formats.strings import as_text

#: Pairs of columns by `Header.key`, east first.
_DEGREES = (
    ("lon", "lat"),
    ("lng", "lat"),
    ("long", "lat"),
    ("longitude", "latitude"),
    ("stoplon", "stoplat"),
)
_PLANAR = (("x", "y"), ("xcoord", "ycoord"), ("easting", "northing"))
COORDINATE_KEYS = frozenset(key for pair in _DEGREES + _PLANAR for key in pair)

_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
#: OSMnx and GMNS keep degrees in `x` and `y`. A network this small is taken to be in degrees.
_MAX_DEGREES_ACROSS = 5


@dataclass(frozen=True)
class Coordinates:
    """`points` has an x and a y for each of `ids`."""

    ids: pa.Array
    points: NDArray[np.float64]
    are_degrees: bool

    @classmethod
    def of(cls, graph: FileGraph) -> Coordinates | None:
        """Those of the nodes that have both; None if no node has."""
        nodes = graph.node_table() or pa.table({})
        columns = {Header(name).key: nodes[name] for name in nodes.column_names}
        for pair in _DEGREES + _PLANAR:
            if all(key in columns for key in pair):
                points = np.column_stack([_numbers(columns[key]) for key in pair])
                is_placed = np.isfinite(points).all(axis=1)
                if is_placed.any():
                    ids = as_text(nodes["_id"].combine_chunks()).filter(is_placed)
                    return cls(ids, points[is_placed], _are_degrees(points[is_placed], pair))
        return None

    def rows_of(self, ids: pa.Array | pa.ChunkedArray) -> NDArray[np.int32]:
        """Where each node is among the `points`, or -1."""
        return np.asarray(pc.index_in(ids.cast(pa.string()), self.ids).fill_null(-1))


def _numbers(column: pa.ChunkedArray) -> NDArray[np.float64]:
    """NaN for whatever is no number. A comma is taken for the decimal mark."""
    texts = pc.replace_substring(as_text(column.combine_chunks()), ",", ".")
    numbers = pc.if_else(pc.match_substring_regex(texts, _NUMBER), texts, None)
    return np.asarray(numbers.cast(pa.float64()))


def _are_degrees(points: NDArray[np.float64], pair: tuple[str, str]) -> bool:
    if (np.abs(points) > (360, 90)).any():
        return False
    is_small = np.ptp(points, axis=0).max() < _MAX_DEGREES_ACROSS and (points % 1).any()
    return pair in _DEGREES or bool(is_small)
