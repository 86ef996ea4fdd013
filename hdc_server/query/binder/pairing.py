"""Sorts the clauses of a v4 query into streams.

Elsewhere each clause runs for each record of the one before it, which multiplies unrelated aliases
out. In v4 a clause runs on just the streams whose aliases it reads, and only `with` multiplies.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from hdc_server.language import clauses as tree
from hdc_server.language.expressions import Item
from hdc_server.language.visitor import Tree, names_in, writes
from hdc_server.query.binder.expressions import has_aggregate
from hdc_server.query.binder.projection import bind_projection, returned_items
from hdc_server.query.binder.scope import Bound, Scope
from hdc_server.query.expressions.bound import Variable, variables_in
from hdc_server.query.operators.base import Operator, Pipeline
from hdc_server.query.operators.pairing import PairStreams, Stage
from hdc_server.query.operators.relational import Extend

#: If they read no alias, these go on with the latest stream. Other clauses start one.
_CONTINUING = (tree.Project, tree.Filter, tree.OrderBy, tree.Page)


def paired(
    clauses: tree.LinearQuery, bound: Sequence[Bound], start: Scope, *, is_whole_query: bool
) -> Bound | None:
    """The plan of a linear query, given its bound clauses; None if it has a single stream."""
    streams, scope = _Streams(), start
    for clause, step in zip(clauses, bound, strict=True):
        if isinstance(clause, tree.Project) and clause.returns and streams.are_several:
            return streams.finish(clause, scope, is_whole_query, writes(clauses))
        streams.add(clause, step, scope)
        scope = step.scope
    if not streams.are_several:
        return None
    last = PairStreams(tuple(streams.stages), 1, keeps_lengths=False, writes=writes(clauses))
    return Bound([*streams.common, last], streams.last_only(scope))


class _Streams:
    """The stages so far. Values that come from no stream are `common` to all of them."""

    def __init__(self) -> None:
        self.common: list[Operator] = []
        self.stages: list[Stage] = []
        self._stage_of: dict[Variable, int] = {}

    @property
    def are_several(self) -> bool:
        return len(self.stages) > 1

    def add(self, clause: tree.Clause, bound: Bound, before: Scope) -> None:
        known = set(before.variables.values())
        reads = known & variables_in(bound.operators)
        is_with = isinstance(clause, tree.Project)
        if is_with or isinstance(clause, tree.Subquery):  # A bare alias has no operator.
            reads |= _named_in(clause, before)
        takes, last = self._stages_of(reads), len(self.stages) - 1
        if not takes and isinstance(clause, _CONTINUING):
            only_names = is_with and all(isinstance(each, Extend) for each in bound.operators)
            if last < 0 or (only_names and not any(variable.is_summary for variable in reads)):
                self.common += bound.operators
                return
            takes = (last,)
        if takes == (last,):
            plan = Pipeline((*self.stages[last].plan.operators, *bound.operators))
            self.stages[last] = replace(self.stages[last], plan=plan)
        else:
            self.stages.append(Stage(takes, is_with, Pipeline(tuple(bound.operators))))
        moved = [variable for variable, stage in self._stage_of.items() if stage in takes]
        added = [v for v in bound.scope.variables.values() if v not in known and not v.is_summary]
        self._stage_of |= dict.fromkeys([*moved, *added], len(self.stages) - 1)

    def _stages_of(self, variables: Iterable[Variable]) -> tuple[int, ...]:
        return tuple(sorted({self._stage_of[v] for v in variables if v in self._stage_of}))

    def last_only(self, scope: Scope) -> Scope:
        last = len(self.stages) - 1
        return scope.only(a for a, v in scope.variables.items() if self._stages_of([v]) == (last,))

    def finish(
        self, clause: tree.Project, scope: Scope, is_whole_query: bool, has_writes: bool
    ) -> Bound:
        """Each returned item is computed on the streams that it reads, unless all are grouped."""
        items = returned_items(clause, scope)
        latest = self._read_by(items, scope)[-1:] or (len(self.stages) - 1,)
        together = self._read_by([*items, *clause.group_by], scope) if clause.group_by else ()
        parts: dict[tuple[int, ...], list[Item]] = {}
        for item in items:
            parts.setdefault(together or self._read_by(item, scope) or latest, []).append(item)
        stages = list(self.stages)
        outputs: dict[str, Variable] = {}
        for takes, own in parts.items():
            operators, after = self._bind_part(clause, takes, own, scope)
            # New variables, since the same alias may be cut to different lengths in two parts.
            copies = {a: Variable(a, is_summary=v.is_summary) for a, v in after.variables.items()}
            values = tuple((copies[alias], v) for alias, v in after.variables.items())
            stages.append(Stage(takes, False, Pipeline((*operators, Extend(values, inline=True)))))
            outputs |= copies
        aggregates = any(has_aggregate(item.value) for item in items)
        pair = PairStreams(tuple(stages), len(parts), is_whole_query and not aggregates, has_writes)
        after = replace(scope, variables={item.name: outputs[item.name] for item in items})
        return Bound([*self.common, pair], after)

    def _bind_part(
        self, clause: tree.Project, takes: tuple[int, ...], items: list[Item], scope: Scope
    ) -> Bound:
        """A sort key orders only the items that come from its streams."""
        others = {item.name for item in returned_items(clause, scope)} - scope.variables.keys()
        others -= {item.name for item in items}
        order_by = tuple(
            key
            for key in clause.order_by
            if set(self._read_by(key, scope)) <= set(takes) and others.isdisjoint(names_in(key))
        )
        part = replace(clause, items=tuple(items), star=False, order_by=order_by)
        return bind_projection(part, scope)

    def _read_by(self, expressions: Tree, scope: Scope) -> tuple[int, ...]:
        return self._stages_of(_named_in(expressions, scope))


def _named_in(part: Tree, scope: Scope) -> set[Variable]:
    return {scope.resolve(name) for name in names_in(part) if name in scope}
