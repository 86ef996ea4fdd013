"""The rules for GQL's management statements."""

from __future__ import annotations

from itertools import chain
from typing import Any

from hdc_server.core.constraints import ConstraintType
from hdc_server.core.enums import Dialect, Kind, PropertyRef
from hdc_server.core.errors import UnsupportedError
from hdc_server.core.types import PropertyType, parse_type
from hdc_server.language import statements as tree
from hdc_server.language.expressions import Expression, Literal
from hdc_server.language.literals import unquote
from hdc_server.language.lowering.base import NamedValue
from hdc_server.language.lowering.commands import CommandLowering, one_schema
from hdc_server.language.lowering.gql_constraints import TypedName, declared_constraint
from hdc_server.language.statements import AlterSchemas, SchemaChange, Show, Statement, Topic

#: A property's name, type, description and constraints.
Declaration = tuple[str, PropertyType, str, list[ConstraintType]]
Changes = tuple[SchemaChange, ...]


class GqlCommands(CommandLowering):
    _DIALECT_WITH_TASKS = Dialect.V6

    # Graphs

    def rename(self, name: str) -> NamedValue:
        return "RENAME", name

    def comment(self, text: str) -> NamedValue:
        return "COMMENT", text

    def open_graph(self) -> NamedValue:
        return "graph type", {"open": True}

    def typed_graph(self, *types: Changes) -> NamedValue:
        return "graph type", {"open": False, "changes": tuple(chain(*types))}

    def like_graph(self, graph: str) -> NamedValue:
        return "graph type", {"like": graph}

    def edge_key(self, properties: tuple[TypedName, ...]) -> NamedValue:
        return "EDGE KEY", declared_constraint(Kind.EDGE, ConstraintType.EDGE_KEY, None, properties)

    def shards(self, shards: Expression) -> NamedValue:
        return "SHARDS", shards

    def partition(self, names: tuple[str, ...]) -> NamedValue:
        return "PARTITION", names

    def create_graph(self, if_absent: bool | None, name: str, options: dict[str, Any]) -> Statement:
        """One store holds every graph, so shards and their hash have no effect."""
        description = options.get("COMMENT", "")
        graph_type = options.get("graph type", {})
        if key := options.get("EDGE KEY"):  # First, so that each edge schema gets its properties.
            graph_type["changes"] = (tree.CreateConstraint(key), *graph_type.get("changes", ()))
        return tree.CreateGraph(name, description, if_absent=bool(if_absent), **graph_type)

    def edit_graph(self, graph: str | None, edits: dict[str, str] | None = None) -> Statement:
        return tree.EditGraph(graph, *_name_and_description(edits or {}))

    def drop_graphs(self, if_present: bool | None, names: tuple[str, ...]) -> Statement:
        return tree.DropGraphs(names, bool(if_present))

    def truncate_elements(self, kind: Kind, schema: str | None, graph: str | None) -> Statement:
        return self.truncate(graph, kind, schema)

    # Schemas and properties

    def property_type(
        self, name: str, holds: str, *options: NamedValue | ConstraintType
    ) -> Declaration:
        given = self.options(
            *(each if isinstance(each, tuple) else (each.value, each) for each in options)
        )
        description = given.pop("COMMENT", "")
        return name, parse_type(holds), description, [*given.values()]

    def node_type(self, name: str, properties: tuple[Declaration, ...] | None) -> Changes:
        return tree.CreateSchema(Kind.NODE, name), *_created(Kind.NODE, name, properties or ())

    def edge_type(self, name: str, properties: tuple[Declaration, ...] | None) -> Changes:
        return tree.CreateSchema(Kind.EDGE, name), *_created(Kind.EDGE, name, properties or ())

    def add_schemas(self, graph: str | None, *types: Changes) -> Statement:
        return AlterSchemas(tuple(chain(*types)), graph)

    def add_schema(self, changes: Changes) -> Statement:
        return AlterSchemas(changes)

    def add_label(self, kind: Kind, name: str) -> Statement:
        return AlterSchemas((tree.CreateSchema(kind, name),))

    def drop_schemas(self, graph: str | None, kind: Kind, names: tuple[str, ...]) -> Statement:
        return AlterSchemas(tuple(tree.DropSchema(kind, name) for name in names), graph)

    def drop_schema(self, kind: Kind, if_present: bool | None, name: str) -> Statement:
        return AlterSchemas((tree.DropSchema(kind, name, bool(if_present)),))

    def edit_schema(self, kind: Kind, schema: str | None, edits: dict[str, str]) -> Statement:
        change = tree.EditSchema(kind, one_schema(schema), *_name_and_description(edits))
        return AlterSchemas((change,))

    def edit_property(
        self, kind: Kind, schema: str | None, name: str, edits: dict[str, str]
    ) -> Statement:
        change = tree.EditProperty(kind, PropertyRef(schema, name), *_name_and_description(edits))
        return AlterSchemas((change,))

    def add_properties(
        self, kind: Kind, schema: str | None, properties: tuple[Declaration, ...]
    ) -> Statement:
        return AlterSchemas(_created(kind, schema, properties))

    def drop_properties(self, kind: Kind, schema: str | None, names: tuple[str, ...]) -> Statement:
        return AlterSchemas(
            tuple(tree.DropProperty(kind, PropertyRef(schema, name)) for name in names)
        )

    # HDC graphs, distributed projections, jobs and listings

    def create_hdc_graph(
        self, if_absent: bool | None, name: str, server: str, options: Expression
    ) -> Statement:
        return self.create_projection(name, options, server, bool(if_absent))

    def create_distributed(
        self, if_absent: bool | None, name: str, options: Expression
    ) -> Statement:
        return self.create_projection(name, options, None, bool(if_absent))

    def remove_hdc_graph(self, if_present: bool | None, name: str) -> Statement:
        return self.drop_hdc_graph(name, bool(if_present))

    def remove_distributed(self, if_present: bool | None, name: str) -> Statement:
        return self.drop_projection(name, bool(if_present))

    def quoted_id(self, written: str | Literal) -> str | None:
        return self.identifier(unquote(written) if isinstance(written, str) else str(written.value))

    def stop_task(self, token: str) -> Statement:
        return self.stop_jobs(self.tasks(), self.quoted_id(token))

    def show_v6_graphs(self, name: str | None = None) -> Statement:
        self.dialect_hints.add(Dialect.V6)
        return self.show_graphs(name)

    def show_graph_types(self) -> Statement:
        raise UnsupportedError("a named graph type")

    def show_labels(self, kind: Kind | None) -> Statement:
        return Show(Topic.LABELS, kind=kind)

    def show_hdc_algorithms(self, server: str | None) -> Statement:
        self.dialect_hints.add(Dialect.V5)
        return Show(Topic.ALGORITHMS, server=server)

    def show_v6_algorithms(self, name: str | None = None) -> Statement:
        self.dialect_hints.add(Dialect.V6)
        return self.show_algorithms(name)

    # Plans, sessions and transactions

    def plan_in_format(self, word: str) -> tree.PlanForm:
        self.dialect_hints.add(Dialect.V6)
        if word.lower() not in (tree.PlanForm.TEXT, tree.PlanForm.TREE, tree.PlanForm.JSON):
            raise self._syntax_error("expected the format TEXT, TREE or JSON")
        return tree.PlanForm(word.lower())

    def plan_analysed(self) -> tree.PlanForm:
        self.dialect_hints.add(Dialect.V6)
        return tree.PlanForm.ANALYZE

    def use_graph(self, name: str) -> Statement:
        return tree.UseGraph(name)

    def start_transaction(self, read_only: bool | None = None) -> Statement:
        return tree.StartTransaction(bool(read_only))

    def commit(self) -> Statement:
        return tree.EndTransaction(commits=True)

    def rollback(self) -> Statement:
        return tree.EndTransaction(commits=False)

    def show_transactions(self) -> Statement:
        return tree.ShowTransactions()

    def stop_transactions(self, id: str | None = None) -> Statement:
        return tree.StopTransactions(id)


def _name_and_description(edits: dict[str, str]) -> tuple[str | None, str | None]:
    return edits.get("RENAME"), edits.get("COMMENT")


def _created(kind: Kind, schema: str | None, properties: tuple[Declaration, ...]) -> Changes:
    created = (
        tree.CreateProperty(kind, PropertyRef(schema, name), holds, description)
        for name, holds, description, _ in properties
    )
    constraints = (
        tree.CreateConstraint(declared_constraint(kind, type, schema, [(name, None)]))
        for name, _, _, types in properties
        for type in types
    )
    return *created, *constraints
