"""What a projection is to hold: the options of `hdc.graph.create`, checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from hdc_server.core.enums import Direction, Kind, PropertyRef
from hdc_server.core.options import BOOLEAN, Domain, Option, check, one_of
from hdc_server.store.catalog import Graph, Schema

#: Schema names to property names. "*" stands for all, in either place.
Choice = Mapping[str, tuple[str, ...]]

_DIRECTIONS = {"undirected": Direction.BOTH, "in": Direction.IN, "out": Direction.OUT}


def _read_choice(given: object) -> Choice | None:
    if not isinstance(given, Mapping) or not all(
        isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
        for names in given.values()
    ):
        return None
    return {schema: tuple(names) for schema, names in given.items()}


_CHOICE = Domain(
    'an object that maps schemas to lists of properties, such as {"*": ["*"]}', _read_choice
)
_DIRECTION = Domain(" or ".join(f'"{word}"' for word in _DIRECTIONS), one_of(*_DIRECTIONS).read)
_OPTIONS = (
    Option("nodes", _CHOICE, default={"*": ["*"]}),
    Option("edges", _CHOICE, default={"*": ["*"]}),
    Option("direction", _DIRECTION, default="undirected"),
    Option("load_id", BOOLEAN, default=True),
)
#: A distributed projection has none of these.
_HDC_OPTIONS = (
    Option("update", one_of("static", "sync"), default="static"),
    Option("query", one_of("query", "algo"), default="query"),
    Option("default", BOOLEAN, default=False),
)


@dataclass(frozen=True)
class Definition:
    """The options of a projection, defaults included, as they are stored and shown."""

    options: Mapping[str, Any]

    @classmethod
    def checked(cls, given: Mapping[str, object], *, distributed: bool = False) -> Definition:
        return cls(check(None, _OPTIONS if distributed else _OPTIONS + _HDC_OPTIONS, given))

    @property
    def direction(self) -> Direction:
        return _DIRECTIONS[self.options["direction"]]

    @property
    def load_id(self) -> bool:
        return bool(self.options["load_id"])

    @property
    def follows_writes(self) -> bool:
        return self.options.get("update") == "sync"

    @property
    def is_default(self) -> bool:
        return bool(self.options.get("default"))

    def require_names(self, graph: Graph) -> None:
        """Each schema and property that is named must exist when the projection is created."""
        for kind in Kind:
            for schema_name, names in self.options[f"{kind}s"].items():
                owner = None if schema_name == "*" else graph.schema(kind, schema_name).name
                for name in names:
                    if name not in ("*", "_id", "_uuid"):
                        graph.resolve(kind, PropertyRef(owner, name))

    def restrict(self, graph: Graph) -> Graph:
        """The catalogue of what is held, without whatever has been dropped since."""
        schemas = [schema for kind in Kind for schema in self._chosen(graph, kind)]
        return replace(graph, schemas=tuple(schemas))

    def _chosen(self, graph: Graph, kind: Kind) -> list[Schema]:
        choice: Choice = self.options[f"{kind}s"]
        chosen = []
        for schema in graph.schemas_of(kind):
            if schema.name in choice or "*" in choice:
                wanted = {*choice.get(schema.name, ()), *choice.get("*", ())}
                held = tuple(p for p in schema.properties if wanted & {"*", p.name})
                chosen.append(replace(schema, properties=held))
        return chosen
