"""v6's `db.*()` functions: https://www.ultipa.com/docs/operations/database-info.

Ultipa answers them from a cache. Here each is counted afresh, in the query's own snapshot.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from hdc_server.core.enums import Dialect, Kind
from hdc_server.core.errors import UnsupportedError
from hdc_server.core.versions import SERVER_VERSIONS
from hdc_server.query.expressions.coercion import constant, make_record, widen
from hdc_server.query.expressions.typed_sql import Value, text_sql
from hdc_server.query.expressions.types import JSON_RECORD, STRING, list_of
from hdc_server.store.catalog import DEFAULT, Graph
from hdc_server.store.counts import Counts, count_elements, count_values
from hdc_server.store.transaction import Snapshot


@dataclass(frozen=True)
class Database:
    """The stored graph that a query runs on."""

    snapshot: Snapshot
    graph: Graph
    is_open: bool

    def call(self, name: str) -> Value:
        function = _FUNCTIONS.get(name.lower())
        if function is None:
            raise UnsupportedError(f"db.{name[:80]}()", f"there are {', '.join(_FUNCTIONS)}")
        return function(self)

    def counts(self, *, by_ends: bool = False) -> Counts:
        return count_elements(self.snapshot, self.graph, by_ends=by_ends)

    def value_counts(self, kind: Kind) -> dict[str, dict[str, int]]:
        return count_values(self.snapshot, self.graph, kind)


def _map(entries: Mapping[str, object]) -> Value:
    """A record whose keys come from the data, and may be very many."""
    return Value(f"{text_sql(json.dumps(entries))}::JSON", JSON_RECORD, entries)


def _stats(database: Database) -> Value:
    counts = database.counts()
    fields = {"graphName": constant(database.graph.name)}
    for kind, labels in ((Kind.NODE, "labelCounts"), (Kind.EDGE, "edgeLabelCounts")):
        values, title = database.value_counts(kind), kind.title()
        unlabelled = values.pop(DEFAULT, {})
        fields |= {
            f"{kind}Count": constant(counts.total(kind)),
            labels: _map(counts.by_label(kind)),
            f"{kind}PropertyStats": _map(values),
            f"unlabeled{title}Count": constant(counts.of(kind)[DEFAULT]),
            f"unlabeled{title}PropertyStats": _map(unlabelled),
        }
    return make_record(fields | {"statsReady": constant(True)})


def _overview(database: Database) -> Value:
    counts = database.counts(by_ends=True)
    labels = [
        {"label": label, "count": count, "type": kind.value}
        for kind in Kind
        for label, count in counts.by_label(kind).items()
    ]
    patterns = [
        {"fromLabel": tail, "edgeLabel": label, "toLabel": head, "edgeCount": count}
        for (label, tail, head), count in counts.by_ends.items()
    ]
    return constant({"labelCounts": labels, "edgePatterns": patterns})


def _labels(kind: Kind) -> Callable[[Database], Value]:
    return lambda database: widen(constant([*database.counts().by_label(kind)]), list_of(STRING))


def _label_properties(database: Database) -> Value:
    """The properties that are declared or, in an open graph, that some element has."""
    counts, found = database.counts(), {}
    for kind in Kind:
        held = database.value_counts(kind) if database.is_open else {}
        for schema in database.graph.schemas_of(kind):
            if schema.name == DEFAULT or (database.is_open and not counts.of(kind)[schema.name]):
                continue
            declared = [known.name for known in schema.properties]
            names = [*held.get(schema.name, ())] if database.is_open else declared
            found[schema.name] = {"type": kind.value, "properties": names}
    return _map(found)


def _reload(_: Database) -> Value:
    return constant({"success": True, "message": "Statistics are counted afresh for each call"})


_FUNCTIONS: Mapping[str, Callable[[Database], Value]] = {
    "version": lambda _: constant(SERVER_VERSIONS[Dialect.V6]),
    "stats": _stats,
    "overview": _overview,
    "node_labels": _labels(Kind.NODE),
    "edge_labels": _labels(Kind.EDGE),
    "label_property": _label_properties,
    **dict.fromkeys(("reload_stats", "rebuild_stats", "repair_stats"), _reload),
}
