"""Finds where v4 would pair unrelated aliases row by row, which we refuse to do.

Elsewhere each clause runs for each record of the one before it, which multiplies unrelated aliases
out. v4 does that only in a `with` that names both.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hdc_server.core.errors import UnsupportedError
from hdc_server.language import clauses as tree
from hdc_server.language.visitor import names_in, writes
from hdc_server.query.binder.scope import Bound, Scope
from hdc_server.query.expressions.bound import Variable, variables_in
from hdc_server.query.operators.base import Operator
from hdc_server.query.operators.relational import Limit
from hdc_server.query.relation import Relation

_BRING_ROWS = (tree.Find, tree.FindPaths, tree.Unwind, tree.RunAlgorithm, tree.Subquery)


@dataclass(frozen=True)
class RefusePairing(Operator):
    """Fail if there is more than one record, unless the `earlier` variables are constants."""

    earlier: tuple[Variable, ...]

    def run(self, relation: Relation) -> Relation:
        if relation.constants.keys() >= set(self.earlier):
            return relation
        buffer = Limit(0, 2).run(relation).buffer(relation.carried())
        if buffer.count > 1:
            raise UnsupportedError(
                "pairing unrelated aliases row by row, as v4 does,",
                "`with a, b` gives their product",
            )
        return relation.from_buffer(buffer)


class _Dataflow(NamedTuple):
    """The variables that one clause reads, and those that it adds to the scope."""

    reads: set[Variable]
    adds: set[Variable]
    is_with: bool


def with_pairing_checks(
    clauses: tree.LinearQuery, bound: Sequence[Bound], start: Scope
) -> list[Operator]:
    """The operators of a linear query, with a check wherever pairing and multiplying differ."""
    scopes = [start, *(scope for _, scope in bound)]
    flows = [_dataflow(*each) for each in zip(clauses, bound, scopes, strict=False)]
    imported = set(start.variables.values()) if start.enclosing else set()
    checked: list[Operator] = []
    for place, (clause, (operators, _)) in enumerate(zip(clauses, bound, strict=True)):
        flow, later = flows[place], flows[place + 1 :]
        earlier = {v for v in scopes[place].variables.values() if not v.is_constant} - imported
        brings_rows = isinstance(clause, _BRING_ROWS) and (flow.adds or not writes(clause))
        is_unrelated = brings_rows and earlier and not earlier & flow.reads
        if not is_unrelated or _are_multiplied(earlier, flow.adds, later):
            checked += operators
        elif any(each.is_with for each in later):  # One record before it multiplies nothing.
            checked += [RefusePairing(tuple(earlier)), *operators]
        else:
            checked += [*operators, RefusePairing(tuple(earlier))]
    return checked


def _dataflow(clause: tree.Clause, bound: Bound, before: Scope) -> _Dataflow:
    known = set(before.variables.values())
    reads = known & variables_in(bound.operators)
    is_with = isinstance(clause, tree.Project) and not clause.returns
    if is_with or isinstance(clause, tree.Subquery):  # A bare alias in a `with` has no operator.
        reads |= {before.resolve(name) for name in names_in(clause) if name in before}
    return _Dataflow(reads, set(bound.scope.variables.values()) - known, is_with)


def _are_multiplied(left: set[Variable], right: set[Variable], later: Sequence[_Dataflow]) -> bool:
    """Whether a `with` reads both sides, or what was made from them."""
    for reads, adds, is_with in later:
        if is_with and reads & left and reads & right:
            return True
        left, right = (side | adds if reads & side else side for side in (left, right))
    return False
