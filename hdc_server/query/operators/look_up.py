"""`find().nodes(alias)` and `find().edges(alias)`."""

from __future__ import annotations

from dataclasses import dataclass

from hdc_server.core.enums import Kind
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.types import INTEGERS
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.expressions.elements import field
from hdc_server.query.expressions.typed_sql import Value, identity
from hdc_server.query.operators.base import Operator
from hdc_server.query.operators.patterns import Scan
from hdc_server.query.relation import Relation


@dataclass(frozen=True)
class LookUp(Operator):
    """Pair each record with each `element` that `given` names.

    That holds an element, its uuid or a list of either; or an algorithm's row with a `_uuid`.
    """

    kind: Kind
    given: Variable
    element: Variable

    def run(self, relation: Relation) -> Relation:
        given = relation[self.given]
        if given.type.name == self.kind:
            found = relation.where(f"{identity(given).sql} IS NOT NULL")
            return found.with_values({self.element: given})
        if given.type.name == "table" and "_uuid" in dict(given.type.fields):
            given = field(given, "_uuid")
        if (given.type.item or given.type).name not in (self.kind, *INTEGERS, "null"):
            raise InvalidArgumentError(
                f"the alias {self.given.name!r} is of type {given.type}, not {self.kind}, "
                "a _uuid or a list of either"
            )
        uuid = identity(given)
        if uuid.type.item:
            each = Value(f"unnest(list_distinct({uuid.sql}))", uuid.type.item)
            relation, (uuid,) = relation.computed([each])
        relation = Scan(self.kind, self.element).run(relation)
        return relation.where(f"{identity(relation[self.element]).sql} = {uuid.sql}")
