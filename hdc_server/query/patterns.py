"""`find()`, `MATCH` and `ab()`."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext

from hdc_server.algorithms.pathfinding.paths.between import PathQuery
from hdc_server.core.enums import Kind
from hdc_server.language.clauses import Find, FindPaths, Match, Selection
from hdc_server.language.expressions import (
    Name,
)
from hdc_server.query import searches
from hdc_server.query.matcher import Matcher
from hdc_server.query.records import Records


def find(records: Records, clause: Find) -> None:
    with _optionally(records, clause.optional), Matcher(records, []) as matcher:
        matcher.element(clause.kind, _freed(records, clause.selection))


def match(records: Records, clause: Match) -> None:
    selections = [
        selection
        for pattern in clause.patterns
        for selection in (
            pattern.start,
            *(s for step in pattern.steps for s in (step.edge, step.node)),
        )
    ]
    declared = [*(s.alias for s in selections), *(pattern.alias for pattern in clause.patterns)]
    earlier = set(records.aliases)
    with _optionally(records, clause.optional), Matcher(records, declared) as matcher:
        matcher.require(clause.where)
        for pattern in clause.patterns:
            matcher.pattern(pattern)
    if clause.yields is not None:
        for name in clause.yields:
            records.compiler().value(Name(name))
        records.aliases = {
            n: v for n, v in records.aliases.items() if n in {*earlier, *clause.yields}
        }


def find_paths(records: Records, clause: FindPaths) -> None:
    projection = records.source.projection()
    query = PathQuery(
        hops=clause.hops,
        direction=clause.direction,
        mode=clause.mode,
        shortest=clause.shortest,
        weight=clause.weight,
        node_mask=searches.mask(records, projection, Kind.NODE, None, clause.node_filter),
        edge_mask=searches.mask(records, projection, Kind.EDGE, None, clause.edge_filter),
        ascending=clause.ascending,
        descending=clause.descending,
        limit_per_pair=clause.limit_per_pair,
    )
    with _optionally(records, clause.optional), Matcher(records, []) as matcher:
        _, paths, _ = matcher.search(clause.source, clause.target, query)
        if clause.alias is not None:
            records.aliases[clause.alias] = records.aliases[paths]


def _optionally(records: Records, optional: bool) -> AbstractContextManager[None]:
    return records.keeping_unmatched() if optional else nullcontext()


def _freed(records: Records, selection: Selection) -> Selection:
    """UQL declares an alias anew, where GQL means the element that it already holds."""
    if selection.alias is not None and selection.alias != selection.of:
        records.aliases.pop(selection.alias, None)
    return selection
