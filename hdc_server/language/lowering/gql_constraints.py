"""The rules for GQL's constraints and indexes. v5's UQL has this CREATE CONSTRAINT too."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from hdc_server.core.constraints import Constraint, ConstraintType, IndexKey
from hdc_server.core.enums import Dialect, Kind
from hdc_server.core.errors import InvalidArgumentError, brief
from hdc_server.core.options import check_names
from hdc_server.core.types import parse_type
from hdc_server.language import statements as tree
from hdc_server.language.expressions import Expression
from hdc_server.language.lowering.commands import CommandLowering
from hdc_server.language.lowering.constants import as_text, constant_map
from hdc_server.language.statements import AlterSchemas, Show, Statement, Topic

#: A property's name and, if one is written, its type.
TypedName = tuple[str, str | None]
#: A constraint's name, which may be empty, and whether the text says IF NOT EXISTS.
Naming = tuple[str, bool]


class ConstraintScope(NamedTuple):
    """The pattern after FOR. With no `labels`, it stands for every element of the kind."""

    kind: Kind
    alias: str | None
    labels: tuple[str, ...] | None


def declared_constraint(
    kind: Kind,
    type: ConstraintType,
    schemas: tuple[str, ...] | str | None,
    properties: Sequence[TypedName],
) -> Constraint:
    """The properties of an EDGE KEY are strings, unless they are given another type."""
    is_typed = type is ConstraintType.EDGE_KEY
    if not is_typed and any(written for _, written in properties):
        raise InvalidArgumentError(f"a {type} constraint takes no types; only an EDGE KEY does")
    types = tuple(parse_type(written or "string") for _, written in properties if is_typed)
    schemas = (schemas,) if isinstance(schemas, str) else schemas and tuple(dict.fromkeys(schemas))
    return Constraint("", kind, type, schemas, tuple(name for name, _ in properties), types)


class GqlConstraints(CommandLowering):
    def constraint_type(self, *words: str) -> ConstraintType:
        written = " ".join(words).upper()
        return ConstraintType.NODE_KEY if written == "KEY" else ConstraintType(written)

    def constraint_naming(
        self, before: bool | None = None, name: str = "", after: bool | None = None
    ) -> Naming:
        return name, bool(before or after)

    def node_scope(self, alias: str | None, labels: tuple[str, ...] | None) -> ConstraintScope:
        return ConstraintScope(Kind.NODE, alias, labels)

    def edge_scope(self, alias: str | None, labels: tuple[str, ...] | None) -> ConstraintScope:
        return ConstraintScope(Kind.EDGE, alias, labels)

    def requirement(
        self,
        scope: ConstraintScope,
        references: tuple[tuple[str, str], ...],
        type: ConstraintType,
        options: Expression | None,
    ) -> Constraint:
        for alias, _ in references:
            if alias != scope.alias:
                raise InvalidArgumentError(f"the alias {brief(alias)} is not declared after FOR")
        names = [name for _, name in references]
        types = _option_by_property(options, "type", names)
        typed = [(n, as_text(types[n], "a type") if n in types else None) for n in names]
        return declared_constraint(scope.kind, type, scope.labels, typed)

    def create_constraint(self, naming: Naming, constraint: Constraint) -> Statement:
        name, if_absent = naming
        return AlterSchemas((tree.CreateConstraint(replace(constraint, name=name), if_absent),))

    def replace_constraint(self, name: str, constraint: Constraint) -> Statement:
        self.dialect_hints.add(Dialect.V6)
        return AlterSchemas((tree.CreateConstraint(replace(constraint, name=name), replaces=True),))

    def add_constraint(
        self,
        kind: Kind,
        schema: str | None,
        if_absent: bool | None,
        type: ConstraintType,
        properties: tuple[TypedName, ...],
        options: Expression | None,
    ) -> Statement:
        """`max_length` sizes Ultipa's index. Here whole values are compared."""
        _option_by_property(options, "max_length", [name for name, _ in properties])
        constraint = declared_constraint(kind, type, schema, properties)
        return AlterSchemas((tree.CreateConstraint(constraint, bool(if_absent)),))

    def drop_constraint(
        self, before: bool | None, name: str, after: bool | None = None
    ) -> Statement:
        return AlterSchemas((tree.DropConstraint(name, if_present=bool(before or after)),))

    def drop_own_constraint(
        self, kind: Kind, schema: str | None, if_present: bool | None, name: str
    ) -> Statement:
        return AlterSchemas((tree.DropConstraint(name, kind, schema, bool(if_present)),))

    def drop_constraint_like(
        self,
        kind: Kind,
        schema: str | None,
        if_present: bool | None,
        type: ConstraintType,
        properties: tuple[TypedName, ...] | None,
    ) -> Statement:
        if properties is None and type is not ConstraintType.EDGE_KEY:
            raise self._syntax_error(f"expected ON and the properties of the {type} constraint")
        model = declared_constraint(kind, type, schema, properties or ())
        return AlterSchemas((tree.DropConstraintLike(model, bool(if_present)),))

    def drop_edge_key(self, kind: Kind, schema: str | None, if_present: bool | None) -> Statement:
        return self.drop_constraint_like(kind, schema, if_present, ConstraintType.EDGE_KEY, None)

    def show_constraints_on(self, scope: ConstraintScope) -> Statement:
        self.dialect_hints.add(Dialect.V6)
        return Show(Topic.CONSTRAINTS, kind=scope.kind, schemas=scope.labels or ())

    def describe_constraint(self, name: str) -> Statement:
        self.dialect_hints.add(Dialect.V6)
        return Show(Topic.CONSTRAINTS, name)

    # Indexes

    def create_index(
        self,
        if_absent: bool | None,
        name: str | None,
        kind: Kind,
        schema: str,
        keys: tuple[IndexKey, ...],
    ) -> Statement:
        return AlterSchemas((tree.CreateIndex(kind, schema, keys, name, bool(if_absent)),))

    def edit_index(self, index: str, edits: Mapping[str, str] | None = None) -> Statement:
        """With no edits it is REBUILD, which finds nothing to rebuild."""
        edits = edits or {}
        return AlterSchemas((tree.EditIndex(index, edits.get("RENAME"), edits.get("COMMENT")),))

    def drop_index(self, kind: Kind | None, if_present: bool | None, name: str) -> Statement:
        return AlterSchemas((tree.DropIndex(kind, name, bool(if_present)),))


def _option_by_property(
    options: Expression | None, option: str, properties: Sequence[str]
) -> Mapping[str, object]:
    """The one option that a constraint takes, which has a value for some of its properties."""
    given = {} if options is None else constant_map(options, "the options")
    check_names("the constraint", [option], given, noun="option")
    values = given.get(option, {})
    if not isinstance(values, Mapping):
        raise InvalidArgumentError(f"{option} must map properties to values, not {brief(values)}")
    check_names(option, properties, values, noun="key")
    return values
