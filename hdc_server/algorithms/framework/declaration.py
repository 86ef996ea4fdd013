"""How an algorithm is declared: one computation, and a spelling of it for each dialect."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, Generic, TypeAlias, TypeVar

import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.parameters import FRAMEWORK_FIELDS, Parameter
from hdc_server.algorithms.framework.result import NODES, STATS, ColumnType, Result
from hdc_server.core.enums import Dialect, Direction
from hdc_server.graphs.view import GraphView

Params = TypeVar("Params")

_MANUALS = "https://github.com/ultipa/ultipa-docs/blob"

V4, V5, V6 = Dialect.V4, Dialect.V5, Dialect.V6

#: The values of a call's parameters by canonical name, defaults included. Unset ones are absent.
Arguments: TypeAlias = Mapping[str, Any]
#: Columns that depend on the call, with their types. Their names are also their canonical names.
VaryingColumns: TypeAlias = Callable[[Arguments], Mapping[str, ColumnType]]


@dataclass(frozen=True)
class Output:
    """One table of the result as a dialect shows it: column names, to their canonical names.

    `{id}` in a name reads `id` or `uuid`, as the column names its nodes; `return_id_uuid: "both"`
    makes two columns of it. Without `order_by`, the parameter `order` leaves these rows alone.
    `whole_paths` returns paths as nodes and edges, in place of lists of their names.
    The key of `VaryingColumns` only describes them, for the reference page. A CSV file's header
    is the names of the columns, unless `header` gives others, or none. Its `item_terminator` is
    the dialect's, unless one is given.
    """

    columns: Mapping[str, str | VaryingColumns]
    order_by: str | None = None
    table: str = NODES
    whole_paths: bool = False
    header: tuple[str, ...] | None = None
    item_terminator: str | None = None


@dataclass(frozen=True)
class Switch:
    """Outputs of which a parameter, by its canonical name, chooses one."""

    field: str
    cases: Mapping[object, Output | Switch]


@dataclass(frozen=True)
class NoParams:
    """For an algorithm whose parameters, if it has any, are all the framework's."""


def summary(**columns: str) -> Output:
    """The stats record as a dialect shows it: names, to their canonical names."""
    return Output(columns, table=STATS)


@dataclass(frozen=True)
class Spelling:
    """An algorithm as one dialect has it. Its modes follow from the outputs that it is given."""

    name: str
    parameters: tuple[Parameter, ...]
    #: What run and stream mode return.
    rows: Output | Switch | None
    stats: Output | Switch | None = None
    #: What `stream({mode: 2})` returns.
    stream_mode_2: Output | None = None
    #: By option of `file: {...}`. Unset, `filename` takes the rows, if the dialect has files.
    files: Mapping[str, Output | Switch] | None = None
    #: The columns of the rows that `db: {...}` can store, with their types; the main one first.
    properties: Mapping[str, pa.DataType] = field(default_factory=dict)
    #: The table that has those columns with a row a node, if the rows' own does not.
    property_table: str | None = None
    #: Where `db: {property: name}` stores several columns: the property for each, from that name.
    name_properties: Callable[[Arguments, str], Mapping[str, pa.Field]] | None = None
    #: Values for `Params`, or for the framework's own, that the dialect has no parameter for.
    fixed: Mapping[str, object] = field(default_factory=dict)
    #: Whether a job keeps the stats only if `stats: {}` asks for them.
    stats_on_request: bool = False
    #: What the reference page says beyond the algorithm's description.
    note: str = ""
    #: Its page in the dialect's manual, as in "centrality/pagerank".
    page: str = ""
    #: How returned rows name a node while `return_id_uuid` is unset, if not by the dialect's rule.
    returns: str = ""
    #: What takes its place on a distributed projection, where the manual's differs.
    distributed: Spelling | None = None

    def taking(self, *parameters: Parameter) -> Spelling:
        """The same with more parameters, as v5's spelling often is of v4's."""
        return replace(self, parameters=(*self.parameters, *parameters))


@dataclass(frozen=True, kw_only=True)
class DialectRules:
    """What holds for every algorithm of a dialect. The defaults are those of v5."""

    #: The folder that `Spelling.page` is in.
    manual: str = f"{_MANUALS}/v5/graph-analytics-algorithms"
    #: How returned rows, and files, name a node, if the spelling has no `return_id_uuid`.
    returns: str = "id"
    writes: str = "id"
    needs_lte: bool = False
    #: `as results, stats` returns the stats beside the rows.
    has_stats_alias: bool = False
    has_files: bool = True
    file_header: bool = True
    #: What follows each member of a list in a CSV file.
    item_terminator: str = ";"
    #: `db: {property: ...}` also takes a map from columns to properties.
    maps_properties: bool = False
    #: Property writeback gives 0 to the nodes that have no row.
    fills_properties: bool = True
    #: A property of another type fails the writeback only for its own schema.
    skips_schemas: bool = False
    #: A property of another type is written, if the values fit it.
    converts_properties: bool = False


#: See "Run Algos" (v4) and "Running Algorithms" (v5, v6) in the manuals.
DIALECT_RULES: Mapping[Dialect, DialectRules] = {
    V4: DialectRules(
        manual=f"{_MANUALS}/v4/graph-analytics-algorithms",
        returns="uuid",
        needs_lte=True,
        has_stats_alias=True,
        file_header=False,
        item_terminator=",",
        skips_schemas=True,
    ),
    V5: DialectRules(),
    V6: DialectRules(
        manual=f"{_MANUALS}/main/graph-algorithms",
        has_files=False,
        maps_properties=True,
        fills_properties=False,
        converts_properties=True,
    ),
}


def require_non_negative_weights(graph: GraphView, _params: object, _context: Context) -> None:
    """The default for `Algorithm.validate`. Infinite and NaN weights are refused too."""
    graph.require_non_negative("this algorithm needs weights of 0 or more")


@dataclass(frozen=True, kw_only=True)
class Algorithm(Generic[Params]):
    """A computation, with canonical names for its parameters, columns and stats."""

    description: str
    compute: Callable[[GraphView, Params, Context], Result]
    #: A frozen dataclass. A field with no default must be given by every spelling.
    params: type[Params]
    #: The columns of all the result's tables, and the entries of its stats record.
    columns: Mapping[str, ColumnType]
    stats: Mapping[str, ColumnType] = field(default_factory=dict)
    dialects: Mapping[Dialect, Spelling]
    #: The way that edges are followed, where a spelling has no parameter `direction`.
    direction: Direction = Direction.BOTH
    #: Raises what can be known without computing, so that the statement fails and not its job.
    validate: Callable[[GraphView, Params, Context], None] = require_non_negative_weights
    #: The most memory that `compute` takes beside the graph, for a node and for an edge.
    bytes_per_node: int = 0
    bytes_per_edge: int = 0
    #: What it takes beyond those, where the parameters decide that.
    more_bytes: Callable[[GraphView, Params], int] = lambda _graph, _params: 0
    #: Whether it may be given a distributed projection, whose edges only the ranks have.
    is_distributable: bool = False

    def __post_init__(self) -> None:
        """A slip in a declaration fails at import, and not in some mode of some dialect."""
        for dialect, spelling in self.dialects.items():
            for problem, names in self._mismatches(dialect).items():
                if names:
                    raise ValueError(f"{spelling.name} in {dialect} {problem} {sorted(names)}")

    def when_distributed(self) -> Algorithm[Params]:
        """The same, with the spellings that it has on a distributed projection."""
        spellings = {dialect: each.distributed or each for dialect, each in self.dialects.items()}
        return replace(self, dialects=spellings)

    def files(self, dialect: Dialect) -> Mapping[str, Output | Switch]:
        """What each option of `file: {...}` writes."""
        spelling = self.dialects[dialect]
        if spelling.files is not None:
            return spelling.files
        has_file = DIALECT_RULES[dialect].has_files
        return {"filename": spelling.rows} if spelling.rows and has_file else {}

    def modes(self, dialect: Dialect) -> list[str]:
        spelling = self.dialects[dialect]
        offered = {
            "run": spelling.rows,
            "stream": spelling.rows,
            "stats": spelling.stats,
            "write": self.files(dialect) or spelling.properties,
        }
        return [mode for mode, output in offered.items() if output]

    def _mismatches(self, dialect: Dialect) -> dict[str, set[str]]:
        """For each way in which a spelling can disagree with the algorithm, the names at fault."""
        params: Any = self.params
        spelling = self.dialects[dialect]
        given = {each.canonical_name for each in spelling.parameters} | set(spelling.fixed)
        undeclared = given - FRAMEWORK_FIELDS - {each.name for each in fields(params)}
        needed = {each.name for each in fields(params) if each.default is MISSING}
        own = spelling.rows, spelling.stats, spelling.stream_mode_2
        for each in (*own, *self.files(dialect).values()):
            needed |= {each.field} if isinstance(each, Switch) else set()
            for output in _cases(each):
                types = self.stats if output.table == STATS else self.columns
                used = *output.columns.values(), output.order_by
                undeclared |= {name for name in used if isinstance(name, str)} - set(types)
        if spelling.properties or "nodes" in given:  # Both find a row's node by this name.
            undeclared |= {"node"} - set(self.columns)
        shown = {name for output in _cases(spelling.rows) for name in output.columns}
        return {
            "uses undeclared": undeclared,
            "has no parameter or fixed value for": needed - given,
            "has no column in its rows for the properties": set(spelling.properties) - shown,
        }


def _cases(output: Output | Switch | None) -> list[Output]:
    if isinstance(output, Switch):
        return [each for case in output.cases.values() for each in _cases(case)]
    return [output] if output else []
