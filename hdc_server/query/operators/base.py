"""What an operator is, and a sequence of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

from hdc_server.language.expressions import Node
from hdc_server.language.visitor import Tree, walk
from hdc_server.query.expressions.bound import Computed, Variable, variables_in
from hdc_server.query.relation import Relation


class Operator(Node, ABC):
    """One step of a plan: a frozen dataclass whose fields say all that it does.

    Operators are nodes, so `language.visitor.walk` visits a plan, its nested plans and their
    expressions without running anything.
    """

    @abstractmethod
    def run(self, relation: Relation) -> Relation:
        """The records after this step. Most operators only add to the select, and compute none."""

    @cached_property
    def variables(self) -> frozenset[Variable]:
        """Those that it reads or sets."""
        return variables_in(self)

    @property
    def subplans(self) -> list[Subplan]:
        """Those in its expressions, which `Pipeline` runs just before it."""
        return subplans_in(self)


@dataclass(frozen=True)
class Subplan(Computed):
    """A query within an expression. Its `operator` gives each record the `result`."""

    operator: Operator = field(kw_only=True)


def subplans_in(tree: Tree) -> list[Subplan]:
    nodes = walk(tree, enter=lambda node: not isinstance(node, Pipeline))
    return [node for node in nodes if isinstance(node, Subplan)]


def with_results(relation: Relation, subplans: list[Subplan], reader: Operator) -> Relation:
    """Run those subplans whose variables are set, and keep what their `reader` reads."""
    if not subplans:
        return relation
    needed = relation.needed
    relation = replace(
        relation, needed=needed.union(reader.variables, (s.result for s in subplans))
    )
    for subplan in subplans:
        if subplan.result not in relation.values and relation.values.keys() >= set(subplan.reads):
            relation = subplan.operator.run(relation)
    return replace(relation, needed=needed)


@dataclass(frozen=True)
class Pipeline(Node):
    """Operators in order, each taking the records of the one before it."""

    operators: tuple[Operator, ...]

    def run(self, relation: Relation, outputs: Iterable[Variable]) -> Relation:
        """`outputs` are the variables that the caller will read from the result."""
        needed = [frozenset(outputs)]
        for operator in self.operators[:0:-1]:
            needed.append(needed[-1] | operator.variables)
        for operator in self.operators:
            relation.source.context.cancellation.check()
            relation = replace(relation, needed=needed.pop())
            relation = operator.run(with_results(relation, operator.subplans, operator))
        return relation
