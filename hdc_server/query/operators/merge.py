"""`MERGE` of one node or edge, for many records at once.

`MERGE` means one run for each record in turn. Records with different keys touch different elements,
so they can run together: the first record of each key in one round, the second in the next.
"""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hdc_server.core.enums import Kind
from hdc_server.core.types import INTEGERS, STRINGS
from hdc_server.language.expressions import Expression, Node
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.expressions.coercion import widen
from hdc_server.query.expressions.typed_sql import identity
from hdc_server.query.expressions.types import ANY
from hdc_server.query.operators.set_operations import Otherwise, concatenate
from hdc_server.query.relation import Relation

#: The types of property in which two different values of a class cannot be stored as the same.
_EXACT = {str: STRINGS, int: INTEGERS}


@dataclass(frozen=True)
class MergeKey(Node):
    """What the merged element is matched by: property `values` and, for an edge, its `ends`."""

    kind: Kind
    values: tuple[tuple[str, Expression], ...]
    ends: tuple[Variable, ...]

    def rounds(self, records: Relation) -> list[NDArray[np.int64]] | None:
        """The records of each round; None if those with different keys may affect one another."""
        for value in records.values.values():  # One of them might be a merged element.
            if value.type.holds_elements and (self.kind, value.type.name) != (Kind.EDGE, "node"):
                return None
        compiled = {name: records.compiler.value(given) for name, given in self.values}
        varying = {name: value for name, value in compiled.items() if not value.is_constant}
        if any(value.type.name not in (*STRINGS, *INTEGERS, "any") for value in varying.values()):
            return None
        parts = [*varying.values(), *(identity(records[end]) for end in self.ends)]
        count, arrays = records.take([widen(part, ANY) for part in parts])
        columns = [[json.loads(text or "null") for text in array.to_pylist()] for array in arrays]
        if not all(self._is_exact(records, *each) for each in zip(varying, columns, strict=False)):
            return None
        seen: Counter[object] = Counter()
        rounds: dict[int, list[int]] = {}
        for row in range(count):
            seen[key := tuple(column[row] for column in columns)] += 1
            rounds.setdefault(seen[key], []).append(row)
        return [np.array(rows) for rows in rounds.values()]

    def _is_exact(self, records: Relation, name: str, column: list[object]) -> bool:
        known = records.source.writable().graph.properties_of(self.kind)
        stored = {each.type.name for each in known if each.name == name}
        stored |= {"string"} if name == "_id" else set()
        classes = {type(value) for value in column if value is not None}
        return any(classes <= {own} and stored <= exact for own, exact in _EXACT.items())


@dataclass(frozen=True)
class MatchOrInsert(Otherwise):
    """The body of a `MERGE` for one round: the second branch takes what the first did not match."""

    def run(self, relation: Relation) -> Relation:
        (match, insert), (ordinal,) = self.branches, relation.partition
        records = relation.buffer(relation.carried(also=self.variables))
        variables = [ordinal, *self.outputs]
        found = match.run(relation.from_buffer(records), self.outputs).buffer(variables)
        given, matched = (np.asarray(each.columns[ordinal].array) for each in (records, found))
        is_found = np.isin(given, matched)
        if found.count and is_found.all():
            return relation.from_buffer(found)
        missing = relation.from_buffer(records.take(np.flatnonzero(~is_found)))
        inserted = insert.run(missing, self.outputs)
        if not found.count:
            return inserted
        both = [found.refreshed(relation.source.writable()), inserted.buffer(variables)]
        return concatenate(relation, [*map(relation.from_buffer, both)], variables)
