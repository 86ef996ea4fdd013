"""What a projection is to hold: the options of `hdc.graph.create`, checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from hdc_server.core.enums import Direction, Kind, PropertyRef
from hdc_server.core.errors import InvalidArgumentError, brief, nearest
from hdc_server.store.catalog import Graph, Schema

#: Schema names to property names. "*" stands for all, in either place.
Choice = Mapping[str, tuple[str, ...]]

_EVERYTHING: Choice = {"*": ("*",)}
_DIRECTIONS = {"undirected": Direction.BOTH, "in": Direction.IN, "out": Direction.OUT}

#: The values of each plain option, its default first.
_SETTINGS: dict[str, tuple[object, ...]] = {
    "direction": tuple(_DIRECTIONS),
    "load_id": (True, False),
    "update": ("static", "sync"),
    "query": ("query", "algo"),
    "default": (False, True),
}
_HDC_ONLY = ("update", "query", "default")


@dataclass(frozen=True)
class Definition:
    """`options` is complete, and is what is stored and shown."""

    options: Mapping[str, Any]

    @classmethod
    def checked(cls, given: Mapping[str, object], *, distributed: bool = False) -> Definition:
        settings = {k: v for k, v in _SETTINGS.items() if not (distributed and k in _HDC_ONLY)}
        known = ["nodes", "edges", *settings]
        for name in given:
            if name not in known:
                hint = nearest(name, known) or f"; the options are {', '.join(known)}"
                raise InvalidArgumentError(f"unknown option {brief(name)}{hint}")
        choices = {name: _choice(name, given.get(name, _EVERYTHING)) for name in known[:2]}
        chosen = {k: _setting(k, given.get(k, values[0]), values) for k, values in settings.items()}
        return cls({**choices, **chosen})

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

    def cut(self, graph: Graph) -> Graph:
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


def _choice(option: str, given: object) -> Choice:
    if not isinstance(given, Mapping) or not all(
        isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
        for names in given.values()
    ):
        raise InvalidArgumentError(
            f'the option {option} maps schemas to lists of properties, as {{"*": ["*"]}} does; '
            f"{brief(given)} does not"
        )
    return {schema: tuple(names) for schema, names in given.items()}


def _setting(option: str, given: object, values: tuple[object, ...]) -> object:
    if given not in values:
        allowed = " or ".join(f'"{v}"' if isinstance(v, str) else str(v).lower() for v in values)
        raise InvalidArgumentError(f"the option {option} is {allowed}, not {brief(given)}")
    return values[values.index(given)]
