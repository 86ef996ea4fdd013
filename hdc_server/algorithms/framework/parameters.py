"""Declared parameters, from which come the checks, the listings and the reference page."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core import options
from hdc_server.core.enums import Direction, PropertyRef
from hdc_server.core.options import PROPERTY, Domain, Option, integer, one_of, several

#: The canonical names of the parameters that the framework acts on. `direction` and `weight` make
#: the `GraphView`, as does `stored_direction`, which holds whatever an HDC graph was loaded with.
#: The others choose, sort and name the rows. `Params` may have these fields too.
FRAMEWORK_FIELDS = frozenset(
    {"direction", "stored_direction", "weight", "nodes", "order", "limit", "return_id_uuid"}
)


class Order(StrEnum):
    ASC = "asc"
    DESC = "desc"


@dataclass(frozen=True)
class Parameter(Option):
    """A parameter as one dialect spells it. `field` is its canonical name, if that differs.

    Parameters with the same `field`, such as `ids` and `uuids`, exclude each other.
    """

    field: str = ""

    @property
    def canonical_name(self) -> str:
        return self.field or self.name


@dataclass(frozen=True)
class NodeRef:
    """A node's `_id` (text) or `_uuid` (a number). `Params` receive its position in the graph."""

    key: str | int


@dataclass(frozen=True)
class NodeRefs:
    """Many `_id`s, with no object for each. `Params` receive an array of their positions.

    `keys` are split at commas. `listed` are the items of a list as they were given: if each is a
    node's `_id`, commas and all, then those nodes are meant.
    """

    keys: pa.Array
    listed: pa.Array | None


@dataclass(frozen=True)
class NodePropertyRef:
    """A node property that holds numbers or text. `Params` receive its `NodeValues`."""

    ref: PropertyRef


def _read_node_property(value: object) -> NodePropertyRef | None:
    ref = PROPERTY.read(value)
    return NodePropertyRef(ref) if isinstance(ref, PropertyRef) else None


def _read_id_list(value: object) -> object:
    texts = several(options.NODE_ID).read(value)
    if not isinstance(texts, tuple):
        return None
    try:
        given = pa.array(texts, pa.large_string())
    except UnicodeError:
        return None
    ids = pc.utf8_trim_whitespace(pc.split_pattern(given, ",").flatten())
    ids = ids.filter(pc.not_equal(ids, ""))
    return NodeRefs(ids, None if isinstance(value, str) else given) if len(ids) else None


def _node_ref(domain: Domain) -> Domain:
    def read(value: object) -> NodeRef | None:
        key = domain.read(value)
        return NodeRef(key) if isinstance(key, str | int) else None

    return Domain(domain.description, read)


def coded(meanings: Mapping[int, object]) -> Domain:
    """Numbers that stand for other values, as in `coded({1: "weak", 2: "strong"})`."""
    *others, last = map(str, meanings)

    def read(value: object) -> object:
        code = integer(0).read(value)
        return meanings.get(code) if isinstance(code, int) else None

    return Domain(f"{', '.join(others)} or {last}" if others else last, read, tuple(meanings))


def order_by(what: str) -> Parameter:
    """The parameter `order`. The column that it sorts by is each `Output`'s `order_by`."""
    return Parameter("order", one_of(*Order), f"Sort by {what}; unset, by node _uuid.")


NODE_BY_ID = _node_ref(options.NODE_ID)
NODE_BY_UUID = _node_ref(options.NODE_UUID)
NODES_BY_COMMAS = Domain("_ids in one text, separated by commas", _read_id_list)
NODE_PROPERTY = Domain(PROPERTY.description, _read_node_property)

IDS = Parameter("ids", several(NODE_BY_ID), "Give rows only for these nodes.", field="nodes")
UUIDS = Parameter("uuids", several(NODE_BY_UUID), "As ids, but by _uuid.", field="nodes")
LIMIT = Parameter("limit", integer(-1), "The most rows to return, after sorting; -1 is all.", -1)
RETURN_ID_UUID = Parameter(
    "return_id_uuid", one_of("uuid", "id", "both"), "How rows name a node.", "uuid"
)
EDGE_SCHEMA_PROPERTY = Parameter(
    "edge_schema_property",
    several(PROPERTY),
    "The numeric properties whose sum is an edge's weight; unset, every edge weighs 1.",
    field="weight",
)
WEIGHT = Parameter("weight", PROPERTY, "The edges' weight; unset, every edge weighs 1.")
EDGE_WEIGHT_PROPERTY = Parameter(
    "edge_weight_property", PROPERTY, WEIGHT.description, field="weight"
)
WEIGHTS = Parameter("weight", several(PROPERTY), EDGE_SCHEMA_PROPERTY.description)
V5_DIRECTION = Parameter(
    "direction",
    one_of(Direction.IN, Direction.OUT),
    "Follow only incoming or only outgoing edges; unset, follow both.",
)
V6_DIRECTION = Parameter("direction", one_of(*Direction), "The edges to follow.", "out")
