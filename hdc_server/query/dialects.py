"""How queries differ between the dialects v4, v5 and v6."""

from __future__ import annotations

from dataclasses import dataclass

from hdc_server.core.enums import Dialect
from hdc_server.store.catalog import Graph


@dataclass(frozen=True, kw_only=True)
class DialectFlags:
    """The switches that one dialect sets. The defaults are those of v5."""

    #: Graphs are open unless they are created as typed; so is the graph named default.
    opens_graphs: bool = False
    #: An insert may give `_uuid`, by which an overwrite or an upsert also finds an edge.
    takes_uuids: bool = False
    #: Deleting a node deletes its edges, unless the statement says otherwise.
    detaches: bool = False
    #: Algorithms run on the stored graph, and not on an HDC graph.
    runs_on_stored_graph: bool = False
    #: A property that guides a path search must have been loaded with `LTE()`.
    needs_lte: bool = False
    #: `YIELD` names an algorithm's columns, and not its table.
    yields_columns: bool = False
    #: Beside an aggregate, the other items are keys, and not values of one arbitrary record.
    groups_implicitly: bool = False
    #: Unrelated aliases are paired row by row, unless a `with` multiplies them.
    zips_unrelated: bool = False
    #: All returned items are columns of one result.
    returns_one_table: bool = False
    #: Text, numbers and booleans cannot be compared with one another.
    compares_strictly: bool = False
    #: Sorting by a node or an edge sorts by its `_id`, and not by its `_uuid`.
    sorts_elements_by_id: bool = False
    #: `percentile_disc` takes the value at ceil(p * n), as SQL does, and not the nearest one.
    percentile_rounds_up: bool = False
    #: `stddev` is that of a population, and not of a sample.
    stddev_of_population: bool = False
    #: `+` merges two records.
    merges_records: bool = False
    #: `VALUE { ... }` fails if there are several rows, and does not take the first.
    requires_one_value: bool = False
    #: Dropping a property drops its indexes, and is not refused because of them.
    drops_indexes: bool = False
    #: Creating an index or a constraint answers with a job.
    builds_in_jobs: bool = True
    #: A path template's `limit()` counts for each record, and not for each start node.
    limits_whole_template: bool = False
    #: The `src()` of `khop()` and `spread()` may pick only one node.
    spreads_from_one_node: bool = False
    #: A `WALK` stays one under a selector, and does not become a `TRAIL`.
    selects_walks: bool = False
    #: A quantifier whose upper bound is 0 is an error.
    repeats_at_least_once: bool = False

    def is_open(self, graph: Graph) -> bool:
        return self.opens_graphs if graph.open is None else graph.open


DIALECT_FLAGS = {
    Dialect.V4: DialectFlags(
        takes_uuids=True,
        detaches=True,
        runs_on_stored_graph=True,
        needs_lte=True,
        zips_unrelated=True,
        limits_whole_template=True,
        spreads_from_one_node=True,
        stddev_of_population=True,
        drops_indexes=True,
        builds_in_jobs=False,
    ),
    Dialect.V5: DialectFlags(),
    Dialect.V6: DialectFlags(
        opens_graphs=True,
        runs_on_stored_graph=True,
        yields_columns=True,
        groups_implicitly=True,
        returns_one_table=True,
        compares_strictly=True,
        sorts_elements_by_id=True,
        percentile_rounds_up=True,
        merges_records=True,
        selects_walks=True,
        repeats_at_least_once=True,
        requires_one_value=True,
        drops_indexes=True,
        builds_in_jobs=False,
    ),
}
