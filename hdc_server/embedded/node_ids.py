"""Node ids in the caller's own type: numbering them, finding them, and giving them back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.arrow_types import is_text
from hdc_server.core.errors import InvalidArgumentError, NotFoundError, brief
from hdc_server.embedded.columns import as_arrow, as_list
from hdc_server.graphs.projection import Positions

#: Integers are numbered through a table, without sorting, if it has at most this many slots an id.
_MAX_SLOTS_PER_ID = 16


class NodeIds:
    """The id at each position. `arrow` has them for results, and `values` as they were given."""

    def __init__(self, arrow: pa.Array, values: NDArray[Any] | None = None) -> None:
        self.arrow = arrow
        self.values = arrow.to_numpy(zero_copy_only=False) if values is None else values
        self.values.flags.writeable = False
        self._are_integers = self.values.dtype.kind in "iu"
        self._are_positions = self._are_integers and np.array_equal(
            self.values, np.arange(len(arrow))
        )
        self._are_text = values is None and not self._are_integers

    def __reduce__(self) -> tuple[object, ...]:
        are_objects = not (self._are_integers or self._are_text)
        return NodeIds, (self.arrow, self.values if are_objects else None)

    @classmethod
    def of_objects(cls, objects: list[Any]) -> NodeIds:
        """Ids of any hashable type. Results show those that Arrow has no type for as text."""
        arrow = as_arrow(objects)
        if arrow is None or pa.types.is_struct(arrow.type):
            arrow = _as_text(objects)
        return cls(arrow, np.fromiter(objects, object, len(objects)))

    @cached_property
    def text(self) -> pa.Array:
        """The ids as algorithms know them. Objects that print alike are told apart by position."""
        if self._are_text or self._are_integers:
            return self.arrow.cast(pa.string())
        texts = _as_text(self.values)
        if len(texts.unique()) == len(texts):
            return texts
        return _as_text(f"{node} #{position}" for position, node in enumerate(self.values))

    def take(self, positions: Positions, mask: NDArray[np.bool_] | None = None) -> pa.Array:
        """The ids at some positions, with nulls where `mask` is set."""
        if self._are_integers:  # numpy starts much sooner than Arrow.
            return pa.array(self.values.take(positions, mode="clip"), mask=mask)
        return self.arrow.take(pa.array(positions, mask=mask))

    def listed(self, positions: Positions) -> list[Any]:
        """The ids at some positions, as Python values."""
        ids: list[Any] = (
            positions if self._are_positions else self.values.take(positions)
        ).tolist()
        return ids

    def find(self, node: Any) -> int | None:
        """The position of a node. As on a server, 7 and "7" are the same id."""
        if self._are_positions and type(node) is int:  # As a matrix's are. It saves cache misses.
            return node if 0 <= node < len(self.values) else None
        if isinstance(node, bool | np.bool_) and (self._are_integers or self._are_text):
            return None  # A mask is no list of the nodes 0 and 1.
        if self._are_integers:
            return self._find_integer(node)
        if self._are_text and isinstance(node, int | np.integer):
            node = str(node)
        try:
            return self._positions.get(node)
        except TypeError:
            return None

    def position(self, node: Any) -> int:
        found = self.find(node)
        if found is None:
            shown = node.item() if isinstance(node, np.generic) else node
            raise NotFoundError(f"the graph has no node {brief(shown)}")
        return found

    def positions(self, nodes: Sequence[Any]) -> Positions:
        if (
            self._are_integers
            and len(nodes) > 1
            and len(self.values)
            and {*map(type, nodes)} == {int}
        ):
            with suppress(OverflowError):
                ascending, order = self._sorted
                wanted = np.array(nodes, ascending.dtype)
                places = ascending.searchsorted(wanted)
                if (ascending.take(places, mode="clip") == wanted).all():
                    return order[places]
        return np.array([self.position(node) for node in nodes], np.uint32)

    def _find_integer(self, node: Any) -> int | None:
        ascending, order = self._sorted
        try:
            whole = int(node)
            place = ascending.searchsorted(ascending.dtype.type(whole))
        except (OverflowError, TypeError, ValueError):
            return None
        is_found = place < len(ascending) and ascending[place] == whole
        is_exact = node == (str(whole) if isinstance(node, str) else whole)
        return int(order[place]) if is_found and is_exact else None

    @cached_property
    def _sorted(self) -> tuple[NDArray[Any], Positions]:
        order = self.values.argsort(kind="stable").astype(np.uint32)
        return self.values[order], order

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return dict(zip(self.values.tolist(), range(len(self.values)), strict=True))


def number_nodes(columns: Mapping[str, Any]) -> tuple[NodeIds, list[Positions]]:
    """The distinct ids of some columns, and each column as positions among them.

    The keys say what the columns are, for messages. The first column lists nodes, which keep its
    order. Any others follow: ascending if they are integers or text, else as they first appear.
    """
    arrays = [_as_ids(column) for column in columns.values()]
    kind = _common_type(arrays)
    if kind is None:
        return _number_objects({what: as_list(column) for what, column in columns.items()})
    typed = [array.cast(kind) for array in arrays if array is not None]
    ids, codes = _encode(pa.concat_arrays(typed))
    ends = np.cumsum([len(array) for array in typed])
    if len(listed := codes[: ends[0]]):
        unlisted = np.ones(len(ids), bool)
        unlisted[listed] = False
        order = np.concatenate([listed, np.flatnonzero(unlisted)])
        if len(order) > len(ids):
            raise _repeated(ids[np.bincount(listed).argmax()].as_py())
        if (order[1:] < order[:-1]).any():
            ids, codes = ids.take(order), _inverse(order)[codes]
    return NodeIds(ids), np.split(codes, ends[:-1])


def _as_ids(column: Any) -> pa.Array | None:
    """The column as integers or text with none missing; or None, if it is anything else."""
    ids = as_arrow(column) if len(column) else pa.nulls(0)
    if ids is None or ids.null_count:
        return None
    if pa.types.is_floating(ids.type):  # pandas turns whole numbers into floats very readily.
        with suppress(pa.ArrowInvalid):
            return ids.cast(pa.int64())
    return ids if pa.types.is_integer(ids.type) or is_text(ids.type) or not len(ids) else None


def _common_type(arrays: list[pa.Array | None]) -> pa.DataType | None:
    kinds = {None if array is None else array.type for array in arrays} - {pa.null()}
    if None in kinds:
        return None
    if kinds and all(map(is_text, kinds)):
        return pa.string()
    if len(kinds) == 1:
        return kinds.pop()
    filled = (array for array in arrays if array is not None and len(array))
    fit_int64 = all(map(pa.types.is_integer, kinds)) and all(
        array.type != pa.uint64() or pc.max(array).as_py() < 2**63 for array in filled
    )
    return pa.int64() if fit_int64 else None


def _encode(ids: pa.Array) -> tuple[pa.Array, Positions]:
    """The distinct ids in ascending order, and the place of each id among them."""
    if pa.types.is_integer(ids.type) and len(ids):
        numbers = np.asarray(ids)
        if numbers.min() >= 0 and (highest := int(numbers.max())) < _MAX_SLOTS_PER_ID * len(ids):
            is_id = np.zeros(highest + 1, bool)
            is_id[numbers] = True
            distinct = np.flatnonzero(is_id)
            places = np.empty(highest + 1, np.uint32)
            places[distinct] = np.arange(len(distinct))
            return pa.array(distinct, ids.type), places[numbers]
    encoded = ids.dictionary_encode()
    order = np.asarray(pc.sort_indices(encoded.dictionary))
    return encoded.dictionary.take(order), _inverse(order)[np.asarray(encoded.indices)]


def _inverse(permutation: NDArray[Any]) -> Positions:
    inverse = np.empty(len(permutation), np.uint32)
    inverse[permutation] = np.arange(len(permutation))
    return inverse


def _number_objects(columns: Mapping[str, list[Any]]) -> tuple[NodeIds, list[Positions]]:
    _require_one_type(columns)
    positions: dict[Any, int] = {}
    numbered: list[Positions] = []
    for what, ids in columns.items():
        try:
            codes = [positions.setdefault(node, len(positions)) for node in ids]
        except TypeError as error:
            raise InvalidArgumentError(f"{what} cannot hold ids: {error}") from None
        if not numbered and len(positions) < len(ids):
            raise _repeated(next(ids[row] for row, code in enumerate(codes) if code != row))
        numbered.append(np.array(codes, np.uint32))
    return NodeIds.of_objects(list(positions)), numbered


def _require_one_type(columns: Mapping[str, list[Any]]) -> None:
    """Numbers count as one type. Nor may an id be missing, as None, NaN and pandas' NA are."""
    examples: dict[type, str] = {}
    for what, ids in columns.items():
        for row, node in enumerate(ids):
            kind = type(node)
            if node is None or kind.__name__ in ("NAType", "NaTType") or _is_nan(node):
                raise InvalidArgumentError(f"the id in row {row} of {what} is missing")
            kind = Real if isinstance(node, Real) else str if isinstance(node, str) else kind
            if kind not in examples:
                examples[kind] = f"{brief(node)} ({type(node).__name__}) in row {row} of {what}"
                if len(examples) > 1:
                    found = " and ".join(examples.values())
                    raise InvalidArgumentError(f"the ids are of mixed types: {found}")


def _as_text(objects: Iterable[object]) -> pa.Array:
    return pa.array((str(each).encode(errors="backslashreplace") for each in objects), pa.string())


def _is_nan(node: object) -> bool:
    return isinstance(node, float) and node != node


def _repeated(node: object) -> InvalidArgumentError:
    return InvalidArgumentError(f"the nodes list the id {brief(node)} more than once")
