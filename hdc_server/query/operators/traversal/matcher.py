"""What the steps of one traversal share: the graph, the records, and the answers to filters."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.paths.filtered_graph import unfiltered_csr
from hdc_server.algorithms.pathfinding.paths.partial import PartialPaths, Wanted, all_wanted
from hdc_server.core.arrow_lists import with_items
from hdc_server.core.enums import Direction, Kind, PathMode
from hdc_server.graphs.elements import elements_at, elements_per_batch
from hdc_server.graphs.projection import Positions, Projection
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.pathfinding.paths.buffer import Mask
from hdc_server.kernels.pathfinding.paths.search_state import FilteredCsr
from hdc_server.language.expressions import Expression, Node
from hdc_server.query.buffer import RecordBuffer, TypedArray
from hdc_server.query.expressions.bound import Variable, variables_in
from hdc_server.query.expressions.types import Type, list_of
from hdc_server.query.operators.element_sets import (
    ElementSet,
    fields_read,
    filtered_rows,
    passing,
    uuids_of,
)
from hdc_server.query.operators.patterns import required_schema
from hdc_server.query.relation import Relation

T = TypeVar("T")

#: No element has this position.
NOWHERE = 2**32 - 1

#: A query on a few elements takes about as long as a scan of this many, and each of its own
#: elements as long as this many more.
_SCANNED_PER_QUERY, _SCANNED_PER_ELEMENT = 50_000, 8


@dataclass(frozen=True)
class Slot(Node):
    """A variable that a traversal sets: an element or a list, perhaps of just one `schema`."""

    variable: Variable
    kind: Kind
    is_list: bool = False
    schema: str | None = None


@dataclass(frozen=True)
class Matcher:
    """One run of a traversal, at one batch of `records`. `relation` holds the query's constants."""

    relation: Relation
    projection: Projection
    slots: Mapping[Variable, Slot]
    mode: PathMode
    records: RecordBuffer
    wanted: Wanted = all_wanted
    _computed: dict[Hashable, Any] = field(default_factory=dict)
    _spent: dict[ElementSet, int] = field(default_factory=dict)

    @property
    def context(self) -> Context:
        return self.relation.source.context.algorithm_context

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """A value that is the same for every batch."""
        if key not in self._computed:
            self._computed[key] = compute()
        return cast(T, self._computed[key])

    # The graph

    def view(self, direction: Direction) -> GraphView | None:
        """The unweighted graph in one direction; None if it was loaded with only the opposite."""
        loaded = self.projection.direction
        direction = loaded if direction is Direction.BOTH else direction
        if loaded not in (Direction.BOTH, direction):
            return None
        return GraphView(self.projection, direction, (), self.context.runtime.thread_pool)

    def csr(self, direction: Direction) -> FilteredCsr | None:
        view = self.view(direction)
        return None if view is None else self.once(direction, lambda: unfiltered_csr(view))

    def members(self, elements: ElementSet) -> Positions:
        return self.once(
            (elements, "members"), lambda: elements.positions(self.relation, self.projection)
        )

    def mask(self, elements: ElementSet) -> Mask | None:
        return self.once((elements, "mask"), lambda: elements.mask(self.relation, self.projection))

    # Conditions

    def holds(self, elements: ElementSet, positions: Positions) -> Mask:
        """Test only these positions, until such tests have cost as much as one scan of all."""
        if (chosen := elements.by_schema(self.projection, positions)) is not None:
            return chosen
        if elements.kind is Kind.NODE and elements.is_listed:
            return np.isin(positions, self.members(elements))
        cost = _SCANNED_PER_QUERY + _SCANNED_PER_ELEMENT * len(positions)
        spent = self._spent[elements] = self._spent.get(elements, 0) + cost
        if spent < len(uuids_of(self.projection, elements.kind)):
            return elements.holds(self.relation, self.projection, positions)
        mask = self.mask(elements)
        return np.ones(len(positions), np.bool_) if mask is None else mask[positions]

    def passes(self, paths: PartialPaths, conditions: tuple[Expression, ...]) -> Mask:
        """Test conditions that may use any of the paths' bindings, and their records."""
        used, passes = variables_in(conditions), []
        own = [variable for variable in used if variable in self.slots]
        types = {
            variable: fields_read(self.type(variable), variable, conditions) for variable in own
        }
        elements = sum(a.size for v in own if (a := paths.bindings[v]) is not None)
        for rows in np.array_split(np.arange(len(paths)), self.parts(len(paths), elements)):
            some = paths.take(rows)
            columns = {**self.records.only(used).take(some.records).columns}
            for variable, type in types.items():
                columns[variable] = TypedArray(self.whole(type, self.column(some, variable)), type)
            passes.append(passing(self.relation, len(some), columns, conditions))
        return np.concatenate(passes)

    def check(self, conditions: tuple[Expression, ...]) -> None:
        """Raise for a mistake in conditions, even if no path gets as far as them."""
        used = variables_in(conditions)
        types = {v: type for v, (_, type) in self.records.only(used).columns.items()}
        types |= {variable: self.type(variable) for variable in used if variable in self.slots}
        columns = {variable: TypedArray(pa.nulls(0), type) for variable, type in types.items()}
        filtered_rows(self.relation, 0, columns, conditions)

    def check_set(self, elements: ElementSet) -> None:
        if elements.by_schema(self.projection, np.empty(0, np.uint32)) is None:
            schema = required_schema(elements.conditions, elements.element)
            slots = {elements.element: Slot(elements.element, elements.kind, schema=schema)}
            replace(self, slots=slots).check(elements.conditions)

    # From positions to values

    def type(self, variable: Variable) -> Type:
        slot = self.slots[variable]
        element = replace(self.relation.source.types.of(slot.kind), schema=slot.schema)
        return list_of(element) if slot.is_list else element

    def column(self, paths: PartialPaths, variable: Variable) -> pa.Array:
        """The positions that are bound to a variable."""
        bound = paths.bindings[variable]
        if bound is None:
            is_list = self.slots[variable].is_list
            return pa.nulls(len(paths), pa.list_(pa.uint32()) if is_list else pa.uint32())
        return as_lists(bound) if bound.ndim == 2 else pa.array(bound)

    def whole(self, type: Type, positions: pa.Array) -> pa.Array:
        """Exchange the positions in a `column` for elements, or lists of them, of a type."""
        if type.item:
            items = self.whole(type.item, positions.flatten())
            return with_items(positions, items, positions.is_null())
        chosen = np.asarray(positions.drop_null())
        elements = elements_at(self.projection, Kind(type.name), chosen, type.field_names)
        if not positions.null_count:
            return elements
        is_null = np.asarray(positions.is_null())
        return elements.take(pa.array(np.cumsum(~is_null) - 1, mask=is_null))

    def parts(self, rows: int, elements: int) -> int:
        """Into how many parts to cut some rows, so that each part's whole elements fit a batch."""
        per_batch = self.once("elements per batch", lambda: elements_per_batch(self.projection))
        return max(min(-(-elements // per_batch), rows), 1)

    def positions_in_records(self, slot: Slot) -> Positions:
        """Where the element that each record holds is. One that is gone is at `NOWHERE`."""
        known = uuids_of(self.projection, slot.kind)
        uuids = np.asarray(self.records.columns[slot.variable].array.field("uuid"))
        found = known.positions_of(uuids)
        if len(found) == len(uuids):
            return found
        positions = np.full(len(uuids), NOWHERE, np.uint32)
        positions[np.isin(uuids, known.at(found))] = found
        return positions


def as_lists(rows: Positions) -> pa.Array:
    offsets = np.arange(len(rows) + 1, dtype=np.int32) * rows.shape[1]
    return pa.ListArray.from_arrays(offsets, rows.ravel())
