"""What column names mean: which are the ends, the id and the schema, and what types they state."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hdc_server.core.errors import HdcError
from hdc_server.core.types import PropertyType, parse_type

#: The first columns of `hdc export`'s files, by which they are recognised.
EXPORTED_NODES = ("_id", "_uuid", "_schema")
EXPORTED_EDGES = ("_from", "_to", "_uuid", "_schema")
#: The server assigns these, so a file's are left out.
ASSIGNED = frozenset({"_uuid", "_from_uuid", "_to_uuid"})
#: What people know a node by, where its id is only a number.
LABELS = ("label", "name")

# Ultipa's, Gremlin's and Neo4j's own markers, which outrank everyday words.
_MARKED_ENDS = (("_from", "_to"), ("~from", "~to"), (":start_id", ":end_id"))
_MARKED_IDS = ("_id", "~id", ":id")
_MARKED_SCHEMAS = ("_schema", "~label", ":type", ":label")
_USUAL_ENDS = (
    ("from", "to"),
    ("source", "target"),
    ("src", "dst"),
    ("src", "dest"),
    ("source", "dest"),
    ("source", "destination"),
    ("origin", "dest"),
    ("origin", "destination"),
    ("node1", "node2"),
    ("startnode", "endnode"),
    ("startid", "endid"),
)
_ID_SUFFIXES = ("", "id", "node", "nodeid", "vertex")
# These count only where none of the above is found: OSMnx's, GTFS's and others.
_RARER_ENDS = (
    ("u", "v"),
    ("fromstopid", "tostopid"),
    ("fromstationid", "tostationid"),
    ("startstationid", "endstationid"),
    ("initnode", "termnode"),
    ("anode", "bnode"),
    ("nodea", "nodeb"),
    ("id1", "id2"),
    ("vertex1", "vertex2"),
    ("person1id", "person2id"),
    ("fromuuid", "touuid"),
)
# In a row, these could be the ids of an edge. In a comment, they cannot.
_COMMENTED_ENDS = (("i", "j"), ("start", "end"), ("tail", "head"), ("v1", "v2"), ("n1", "n2"))
_USUAL_IDS = ("id", "nodeid", "vertexid", "node", "vertex", "osmid", "stopid")

_ROW_LABELS = re.compile(r"__index_level_\d+__")
_NEO4J_MARKER = re.compile(
    r"(.*?)(:(?:start_id|end_id|id|type|label|ignore))(?:\((.*)\))?(?:\{.*\})?", re.IGNORECASE
)
_TRANSPORTER_MARKER = re.compile(
    r"(.*?) *: *(_id|_from|_to|_uuid|_from_uuid|_to_uuid|_ignore)", re.IGNORECASE
)
# LDBC's `Person.id`. A second column of the same kind is `Person2.id`, or `Person.id.1` in pandas.
_KIND_AND_ID = re.compile(r"(?:Parent(?=[A-Z]))?([A-Z][A-Za-z]*)\d?\.id(?:\.1)?")
# These say what a node does in the edge, and not what kind it is.
_END_ROLES = frozenset(
    {name for pair in (*_USUAL_ENDS, *_COMMENTED_ENDS) for name in pair}
    | {"parent", "child", "sender", "receiver", "recipient", "follower", "followee", "friend"}
)
# With no dot, as in `PersonId` or `movie_id`, most words are such roles, so the kinds are listed.
_KNOWN_KIND_AND_ID = re.compile(
    r"(?i)(?:parent_?)?(person|tag|tagclass|forum|post|comment|place|city|country|organisation"
    r"|university|company|user|item|movie|product|book)\d?[_. ]?id"
)
# Gremlin's and Neo4j's names. Their floats become doubles, which keep the digits as written.
_FOREIGN_TYPES = {
    "byte": "int32",
    "short": "int32",
    "long": "int64",
    "float": "double",
    "char": "string",
    "date": "datetime",
    "localdatetime": "datetime",
}


@dataclass(frozen=True)
class Header:
    """A column's header, parsed.

    `dist:int` has a name and a type; `:START_ID(City)` a marker and an id space.
    """

    name: str
    marker: str = ""
    type: PropertyType | None = None
    id_space: str | None = None

    @property
    def key(self) -> str:
        """The name without its case, spaces and punctuation."""
        return re.sub(r"[\W_]", "", self.name.casefold())

    @property
    def is_row_labels(self) -> bool:
        """Whether this is an index with no name, as pandas saves it."""
        return _ROW_LABELS.fullmatch(self.name) is not None


def parse_header(text: str, *, exported: bool = False) -> Header:
    if not exported and (neo4j := _NEO4J_MARKER.fullmatch(text)):
        return Header(neo4j[1], neo4j[2].lower(), id_space=neo4j[3])
    if not exported and (transporter := _TRANSPORTER_MARKER.fullmatch(text)):
        name, marker = transporter[1], transporter[2].lower()
        return Header(marker if marker in ASSIGNED else name, marker.replace("_ignore", ":ignore"))
    name, _, type_name = text.rpartition(":")
    stated = _stated_type(type_name, exported) if name or exported else None
    name = name if stated else text
    return Header(name, name.lower(), stated, None if exported else _kind_of_node(name))


def _kind_of_node(name: str) -> str | None:
    found = _KIND_AND_ID.fullmatch(name) or _KNOWN_KIND_AND_ID.fullmatch(name)
    return found[1] if found and found[1].lower() not in _END_ROLES else None


def is_export(names: Sequence[str]) -> bool:
    return any(
        tuple(names[: len(keys)]) == keys
        and all(parse_header(name, exported=True).type for name in names[len(keys) :])
        for keys in (EXPORTED_NODES, EXPORTED_EDGES)
    )


def end_candidates(headers: Sequence[Header], *, in_comment: bool = False) -> list[tuple[int, int]]:
    """The pairs of columns that could be an edge's ends."""
    markers, keys = [h.marker for h in headers], [h.key for h in headers]
    usual = [(tail + end, head + end) for tail, head in _USUAL_ENDS for end in _ID_SUFFIXES]
    kinds = [i for i, h in enumerate(headers) if h.id_space or _KIND_AND_ID.fullmatch(h.name)]
    return (
        _pairs(markers, _MARKED_ENDS)
        or _pairs(keys, usual)
        or _pairs(keys, _RARER_ENDS)
        or _pairs(keys, _COMMENTED_ENDS if in_comment else ())
        or ([(kinds[0], kinds[1])] if len(kinds) == 2 else [])
    )


def cost_pairs(headers: Sequence[Header]) -> dict[int, int]:
    """pgRouting's columns of costs, such as `cost` or `cost_s`, each with its `reverse_` one."""
    keys = [header.key for header in headers]
    return {
        index: keys.index(back)
        for index, key in enumerate(keys)
        for back in (f"r{key}", f"reverse{key}")
        if key.startswith("cost") and back in keys and keys.index(key) == index
    }


def capacity_pair(headers: Sequence[Header]) -> tuple[int, ...]:
    """pgRouting's `capacity` and `reverse_capacity`, or nothing."""
    keys, wanted = [header.key for header in headers], ("capacity", "reversecapacity")
    return tuple(map(keys.index, wanted)) if {*wanted} <= {*keys} else ()


def id_column(headers: Sequence[Header]) -> int | None:
    marked = _first([h.marker for h in headers], _MARKED_IDS)
    return _first([h.key for h in headers], _USUAL_IDS) if marked is None else marked


def schema_column(headers: Sequence[Header]) -> int | None:
    return _first([h.marker for h in headers], _MARKED_SCHEMAS)


def named_column(names: Sequence[str], wanted: str) -> int | None:
    """Find a column as a user would name it: with or without its type, in any case."""
    bare = [parse_header(name).name for name in names]
    for spellings in (names, bare):
        if wanted in spellings:
            return spellings.index(wanted)
    folded = [name.casefold() for name in (*names, *bare)]
    found = _first(folded, [wanted.strip().casefold()])
    return None if found is None else found % len(names)


def column_index(names: Sequence[str], wanted: str) -> int | None:
    """Find a column by its name, or else by its number from 1."""
    found = named_column(names, wanted)
    if found is None and wanted in map(str, range(1, len(names) + 1)):
        return int(wanted) - 1
    return found


def _stated_type(text: str, exported: bool) -> PropertyType | None:
    name = re.sub(r"\((single|set)\)", "", text.strip().lower())
    item, brackets, _ = name.partition("[]")
    try:
        return parse_type(name if exported else _FOREIGN_TYPES.get(item, item) + brackets)
    except HdcError:
        return None  # The colon is part of the name.


def _pairs(names: list[str], wanted: Sequence[tuple[str, str]]) -> list[tuple[int, int]]:
    return [
        (tail, head)
        for tail_name, head_name in wanted
        for tail in _positions(names, tail_name)
        for head in _positions(names, head_name)
    ]


def _positions(names: list[str], wanted: str) -> list[int]:
    return [index for index, name in enumerate(names) if name == wanted][:2]


def _first(names: list[str], wanted: Sequence[str]) -> int | None:
    return next((names.index(name) for name in wanted if name in names), None)
