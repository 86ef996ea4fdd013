"""The rules for UQL's management statements."""

from __future__ import annotations

from typing import Any

from hdc_server.core.constraints import IndexKey
from hdc_server.core.enums import Dialect, Kind, PropertyRef
from hdc_server.core.options import check_names
from hdc_server.core.types import parse_type
from hdc_server.language import statements as tree
from hdc_server.language.expressions import Expression
from hdc_server.language.literals import unquote
from hdc_server.language.lowering.commands import CommandLowering, one_schema
from hdc_server.language.lowering.constants import as_text, constant_map
from hdc_server.language.statements import SchemaChange, Statement, Topic

#: A new name and a new description, where given.
Edits = tuple[str | None, str | None]

_EDITABLE = ("name", "description")
_CACHES = ("graph", "node", "edge")


class UqlCommands(CommandLowering):
    _DIALECT_WITH_TASKS = Dialect.V4

    def description(self, text: str = "") -> str:
        return text

    def edits(self, record: Expression) -> Edits:
        given = constant_map(record, "set()")
        check_names("set()", _EDITABLE, given, noun="key")
        name, description = (
            None if given.get(key) is None else as_text(given[key], f"the {key}")
            for key in _EDITABLE
        )
        return name, description

    def create_graph(self, name: str, description: str, methods: dict[str, Any]) -> Statement:
        """One store holds every graph, so shards and their hash have no effect."""
        return tree.CreateGraph(name, description, open=methods.get("schemafree"))

    def edit_graph(self, graph: str, edits: Edits) -> Statement:
        return tree.EditGraph(graph, *edits)

    def drop_graphs(self, *names: str) -> Statement:
        return tree.DropGraphs(names)

    def quoted_schema(self, token: str) -> str | None:
        return self.schema_name(unquote(token).removeprefix("@"))

    def property_reference(self, schema: str | None, name: str) -> PropertyRef:
        return PropertyRef(schema, name)

    def property_text(self, text: str) -> PropertyRef:
        schema, dot, name = text[1:].partition(".")
        if text.startswith("@") and dot:
            return PropertyRef(self.schema_name(schema), name)
        return PropertyRef(None, text)

    def alter_schemas(self, *changes: SchemaChange) -> Statement:
        return tree.AlterSchemas(changes)

    def create_schema(self, kind: Kind, name: str, description: str) -> SchemaChange:
        return tree.CreateSchema(kind, name, description)

    def edit_schema(self, kind: Kind, schema: str | None, edits: Edits) -> SchemaChange:
        return tree.EditSchema(kind, one_schema(schema), *edits)

    def drop_schema(self, kind: Kind, schema: str | None) -> SchemaChange:
        return tree.DropSchema(kind, one_schema(schema))

    def create_property(
        self,
        kind: Kind,
        schema: str | None,
        name: str,
        holds: str = "string",
        description: str = "",
    ) -> SchemaChange:
        return tree.CreateProperty(kind, PropertyRef(schema, name), parse_type(holds), description)

    def edit_property(self, kind: Kind, target: PropertyRef, edits: Edits) -> SchemaChange:
        return tree.EditProperty(kind, target, *edits)

    def drop_property(self, kind: Kind, target: PropertyRef) -> SchemaChange:
        return tree.DropProperty(kind, target)

    def loading(self, kind: Kind, target: PropertyRef) -> SchemaChange:
        return tree.EditProperty(kind, target, lte=True)

    def unloading(self, kind: Kind, target: PropertyRef) -> SchemaChange:
        return tree.EditProperty(kind, target, lte=False)

    def index_property(
        self, kind: Kind, schema: str | None, key: IndexKey, name: str | None
    ) -> SchemaChange:
        if name is not None:
            return self.create_index(kind, schema, (key,), name)
        if key != IndexKey(key.property):
            raise self._syntax_error("expected the name of the index")
        self.dialect_hints.add(Dialect.V4)
        return tree.IndexProperty(kind, PropertyRef(schema, key.property))

    def create_index(
        self, kind: Kind, schema: str | None, keys: tuple[IndexKey, ...], name: str
    ) -> SchemaChange:
        return tree.CreateIndex(kind, one_schema(schema), keys, name)

    def drop_index(self, kind: Kind, name: str) -> SchemaChange:
        return tree.DropIndex(kind, name)

    def unindex_property(self, kind: Kind, schema: str | None, name: str) -> SchemaChange:
        return tree.UnindexProperty(kind, PropertyRef(schema, name))

    def use_cache(self, cache: str, method: str, options: Expression | None) -> Statement:
        """There are no followers, so that option has no effect."""
        actions = {action.lower(): action for action in tree.CacheAction}
        check_names("cache", _CACHES, [cache.lower()], noun="type")
        check_names("cache", [*actions, "status"], [method.lower()], noun="method")
        given = {} if options is None else constant_map(options, "the options")
        check_names(f"{method}()", ["followers"], given)
        self.dialect_hints.add(Dialect.V5)
        if method.lower() == "status":
            return tree.Show(Topic.CACHE, cache.lower())
        return tree.UseCache(cache.lower(), actions[method.lower()])

    def show_more_graphs(self, name: str | None, _more: None) -> Statement:
        """The listing always has the columns that `more()` asks for."""
        return self.show_graphs(name)

    def clear_matching_jobs(
        self, topic: Topic, algorithm: str | None, status: str | None
    ) -> Statement:
        return tree.ClearJobs(None, algorithm, status, topic)
