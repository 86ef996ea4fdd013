"""What an operator is, and a sequence of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from hdc_server.language.expressions import Node
from hdc_server.query.expressions.bound import Variable, variables_in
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
            relation = operator.run(replace(relation, needed=needed.pop()))
        return relation
