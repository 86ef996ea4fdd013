"""The attributes that GraphML and GEXF declare ahead of their nodes and edges."""

from __future__ import annotations

from collections.abc import Iterable

from hdc_server.core.types import PropertyType
from hdc_server.formats.documents.elements import Elements
from hdc_server.formats.documents.xml_stream import XmlElement

# Other types are inferred from the values, since OSMnx declares its numbers as strings.
_TYPES = {"double": "double", "float": "double", "boolean": "bool"}


class Declarations:
    """The names, types and defaults of the attributes of one kind of element."""

    def __init__(self, elements: Elements) -> None:
        self._types = elements.types
        self._names: dict[str, str] = {}
        self._defaults: dict[str, str] = {}

    def declare(self, element: XmlElement, name: str | None, type_name: str | None) -> None:
        key = element.attributes.get("id", "")
        name = self._names[key] = name or key
        stated = PropertyType(_TYPES[type_name]) if type_name in _TYPES else None
        # networkx declares a name once for each type that its values have.
        self._types[name] = stated if self._types.get(name, stated) == stated else None
        for default in element.find("default"):
            self._defaults[name] = default.text

    def named(self, values: Iterable[tuple[str, str]]) -> dict[str, str]:
        """An element's values by name and not by key, with the defaults for the others."""
        return self._defaults | {self._names.get(key, key): value for key, value in values}
