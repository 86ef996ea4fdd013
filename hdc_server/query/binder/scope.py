"""What aliases mean at one place in a query."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hdc_server.core.enums import Language
from hdc_server.core.errors import InvalidArgumentError, NotFoundError, brief, nearest
from hdc_server.language.clauses import NestedQuery
from hdc_server.language.expressions import Expression
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.operators.base import Operator
from hdc_server.query.replies import Session

#: The start of an alias that the parser invented. No user's alias can start so.
_INVENTED = "~"


@dataclass(frozen=True)
class Scope:
    """The variable for each alias. Declaring an alias again hides its earlier variable.

    A subquery's scope holds what it imports from the `enclosing` one. Expressions may hold queries,
    as queries hold expressions, so the scope carries the function that binds those.
    """

    session: Session
    language: Language
    bind_nested: Callable[[NestedQuery, Scope], Expression]
    variables: Mapping[str, Variable] = field(default_factory=dict)
    enclosing: Scope | None = None

    def __contains__(self, alias: object) -> bool:
        return alias in self.variables

    @property
    def visible(self) -> dict[str, Variable]:
        """The user's own aliases, which `RETURN *` returns."""
        return {alias: v for alias, v in self.variables.items() if not alias.startswith(_INVENTED)}

    def resolve(self, alias: str) -> Variable:
        if alias in self.variables:
            return self.variables[alias]
        is_outside = self.enclosing is not None and alias in self.enclosing
        hint = "; the subquery does not import it" if is_outside else nearest(alias, self.visible)
        raise NotFoundError(f"unknown alias {brief(alias)}{hint}")

    def require_unused(self, alias: str | None) -> None:
        if alias in self.variables:
            raise InvalidArgumentError(f"the alias {alias!r} is already in use")

    def declaring(self, variables: Mapping[str, Variable]) -> Scope:
        return replace(self, variables={**self.variables, **variables})

    def naming(self, alias: str | None, variable: Variable) -> Scope:
        """Declare one alias, if there is one."""
        return self if alias is None else self.declaring({alias: variable})

    def only(self, aliases: Iterable[str]) -> Scope:
        return replace(self, variables={alias: self.resolve(alias) for alias in aliases})

    def nested(self, imports: Iterable[str] | None) -> Scope:
        """The scope of a subquery. With None, it imports every alias."""
        return replace(self if imports is None else self.only(imports), enclosing=self)


class Bound(NamedTuple):
    """The operators for a part of a query, and the scope after it."""

    operators: list[Operator]
    scope: Scope
