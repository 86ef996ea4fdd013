"""The clauses of a query. Each takes the records of the one before it and hands records on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from hdc_server.core.enums import Direction, InsertMode, Kind, PathMode, PropertyRef, Shortest
from hdc_server.language.expressions import Expression, Item, Node

Assignments = tuple[tuple[str, Expression], ...]
#: The least and the most repetitions.
Hops = tuple[int, int | None]

#: In a template's filter, the aliases of the nearest node and edge to the left.
PREVIOUS = {"prev_n": Kind.NODE, "prev_e": Kind.EDGE}


class Clause(Node):
    """The base of every clause."""


@dataclass(frozen=True)
class Selection(Node):
    """Some nodes or edges: those that pass `filter`, or those that the alias `of` holds.

    `alias` names each one that is selected. In `filter`, the `Subject` is the candidate.
    """

    alias: str | None = None
    filter: Expression | None = None
    of: str | None = None


@dataclass(frozen=True)
class Find(Clause):
    """`find().nodes()` and `find().edges()`."""

    kind: Kind
    selection: Selection
    optional: bool = False


@dataclass(frozen=True)
class Step(Node):
    """An edge pattern and the node pattern after it. `hops` is a quantifier: (least, most).

    `inner_nodes` filters the nodes between the repeated edges. A `shortest` step takes only the
    fewest hops between its two nodes. `cost` is what each edge adds to a cheapest path.
    """

    edge: Selection
    direction: Direction
    node: Selection
    hops: Hops | None = None
    inner_nodes: Expression | None = None
    shortest: bool = False
    cost: Expression | None = None


@dataclass(frozen=True)
class PathGroup(Node):
    """A parenthesised pattern, from `start` to `where`, and the node pattern after it.

    It starts at the node before it and ends at `node`. With `repeats`, each of its aliases is a
    list outside it. If it `is_questioned`, it matches once or, with null aliases, not at all.
    """

    start: Selection
    steps: tuple[Step | PathGroup, ...]
    where: Expression | None
    node: Selection
    repeats: Hops | None = None
    is_questioned: bool = False


@dataclass(frozen=True)
class PathPattern(Node):
    """A chain of patterns: GQL's path pattern, or UQL's path template.

    `shortest` selects `by_cost`, or else by hops. `limit` is the method of a template. A pattern
    that `is_khop` matches each end once, at its least distance from the start.
    """

    start: Selection
    steps: tuple[Step | PathGroup, ...] = ()
    alias: str | None = None
    mode: PathMode = PathMode.TRAIL
    shortest: Shortest | None = None
    by_cost: bool = False
    limit: int | None = None
    is_khop: bool = False


@dataclass(frozen=True)
class Match(Clause):
    """GQL's `MATCH`, or UQL's templates. With `yields`, only those new aliases stay in scope.

    Two patterns share no edge, unless it `repeats_edges`. In GQL an alias that is already bound
    means that same element. If it `has_templates`, each alias is declared anew, and filters can
    use `PREVIOUS`.
    """

    patterns: tuple[PathPattern, ...]
    where: Expression | None = None
    optional: bool = False
    yields: tuple[str, ...] | None = None
    repeats_edges: bool = False
    has_templates: bool = False


@dataclass(frozen=True)
class FindNeighbors(Clause):
    """UQL's `khop().src()`, whose `alias` is for each neighbour, and `spread()`.

    The latter `gives_edges`: those of the neighbourhood, each as a path.
    """

    source: Selection
    hops: tuple[int, int]
    alias: str | None = None
    direction: Direction = Direction.BOTH
    node_filter: Expression | None = None
    edge_filter: Expression | None = None
    limit: int | None = None
    optional: bool = False
    gives_edges: bool = False


@dataclass(frozen=True)
class OptionalBlock(Clause):
    """`OPTIONAL { MATCH ... MATCH ... }`: unless all match, every new alias is null."""

    matches: tuple[Clause, ...]


@dataclass(frozen=True)
class FindPaths(Clause):
    """UQL's `ab()` and `autonet()`. With `shortest()`, `depth(N)` is lowered to the hops (1, N).

    With no `target`, each pair of sources is searched once, from the lower `_uuid`.
    """

    source: Selection
    target: Selection | None
    hops: tuple[int, int]
    alias: str | None = None
    direction: Direction = Direction.BOTH
    mode: PathMode = PathMode.TRAIL
    shortest: Shortest | None = None
    weight: PropertyRef | None = None
    node_filter: Expression | None = None
    edge_filter: Expression | None = None
    ascending: PropertyRef | None = None
    descending: PropertyRef | None = None
    limit_per_pair: int | None = None
    optional: bool = False


class ResultMode(StrEnum):
    """How an algorithm hands over its result."""

    RUN = "run"
    STREAM = "stream"
    STATS = "stats"


@dataclass(frozen=True)
class AlgorithmCall(Node):
    """An algorithm's name and parameters, and the HDC graph that the call itself names.

    `parameters` are plain values; a bare `@schema.p` arrives as the text "@schema.p". Those that
    are `computed` may read earlier aliases, and the algorithm then runs for each record. Only a
    client's `Graph` asks for `undirected`.
    """

    name: str
    parameters: Mapping[str, object]
    projection: str | None = None
    computed: Assignments = ()
    undirected: bool = False


@dataclass(frozen=True)
class RunAlgorithm(Clause):
    """Run an algorithm and give its result aliases.

    `yields` holds (name, alias) pairs: from `YIELD a AS b`, or `(r, r)` from `as r`.
    In v4 and v5 the one name stands for the whole table; in v6 each name is a column. `options` is
    the map in `stream({mode: 2})`, and `stats_alias` the second name of `as results, stats`.
    """

    call: AlgorithmCall
    mode: ResultMode = ResultMode.RUN
    yields: tuple[tuple[str, str], ...] = ()
    options: Mapping[str, object] = field(default_factory=dict)
    stats_alias: str | None = None


@dataclass(frozen=True)
class Filter(Clause):
    condition: Expression


@dataclass(frozen=True)
class Let(Clause):
    """Add aliases, and keep the earlier ones."""

    items: tuple[Item, ...]


@dataclass(frozen=True)
class Unwind(Clause):
    """`uncollect` and `FOR`. The alias `position` numbers each list's items from `first`."""

    values: Expression
    alias: str
    position: str | None = None
    first: int = 1


@dataclass(frozen=True)
class SortKey(Node):
    value: Expression
    descending: bool = False
    nulls_first: bool = False


@dataclass(frozen=True)
class OrderBy(Clause):
    keys: tuple[SortKey, ...]


@dataclass(frozen=True)
class Page(Clause):
    """`skip` and `limit`. No limit is None, which `limit -1` is lowered to."""

    skip: int = 0
    limit: int | None = None


@dataclass(frozen=True)
class Project(Clause):
    """`with`, or `return` as the last clause. `star` is `RETURN *`.

    `group_by` holds GQL's `GROUP BY`, or the UQL `group by` that stands just before; its keys,
    and those of `order_by`, may use the items' aliases as well as earlier ones. A returned node,
    edge or path carries its properties only if `whole_elements` or `WithProperties` says so.
    """

    items: tuple[Item, ...]
    returns: bool
    star: bool = False
    distinct: bool = False
    group_by: tuple[Item, ...] = ()
    order_by: tuple[SortKey, ...] = ()
    page: Page | None = None
    whole_elements: bool = True


@dataclass(frozen=True)
class InsertRows(Clause):
    """UQL's insert: many elements of one schema under one alias. Keys include `_id`, `_from`..."""

    kind: Kind
    schema: str
    rows: tuple[Assignments, ...]
    mode: InsertMode = InsertMode.INSERT
    alias: str | None = None


@dataclass(frozen=True)
class NewElement(Node):
    """A node or an edge of GQL's `INSERT`. With no label, the schema is `default`.

    Every node has an alias, invented by the parser if need be (it starts with "~", which no
    user's alias can). An edge has `ends`: the aliases of its tail and its head.
    """

    schema: str
    values: Assignments
    alias: str | None
    ends: tuple[str, str] | None = None


@dataclass(frozen=True)
class InsertPattern(Clause):
    """Elements in the order of the text. A bare `(a)` that refers to a node is not listed."""

    nodes: tuple[NewElement, ...]
    edges: tuple[NewElement, ...]
    mode: InsertMode = InsertMode.INSERT


@dataclass(frozen=True)
class Change(Node):
    """New values for the elements under `alias`, which are also the `Subject` of `values`."""

    alias: str
    values: Assignments
    clears_others: bool = False


@dataclass(frozen=True)
class Update(Clause):
    """Set properties. `update()` follows a `Find` of its elements; `SET` follows a `Match`.

    GQL's `SET` stores the type's default for a value of the wrong type (`lenient`):
    https://www.ultipa.com/docs/gql/set
    """

    changes: tuple[Change, ...]
    lenient: bool = False


@dataclass(frozen=True)
class Delete(Clause):
    """Delete elements. `detach` is None when the text leaves it to the dialect."""

    aliases: tuple[str, ...]
    detach: bool | None = None


class SetOperator(StrEnum):
    """How a `SetOperation` joins two queries. `NEXT` feeds the left's records to the right."""

    UNION = "union"
    EXCEPT = "except"
    INTERSECT = "intersect"
    OTHERWISE = "otherwise"
    NEXT = "next"


@dataclass(frozen=True)
class SetOperation(Node):
    """Two queries joined. Chains nest to the left, and `NEXT` binds loosest.

    Both sides end in a `Project` that returns, but for the right of `NEXT`, which need not.
    `distinct` is false after `ALL`, and for `OTHERWISE` and `NEXT`.
    """

    operator: SetOperator
    left: QueryBody
    right: QueryBody
    distinct: bool = False


#: Clauses in order.
LinearQuery = tuple[Clause, ...]
QueryBody = LinearQuery | SetOperation


@dataclass(frozen=True)
class Subquery(Clause):
    """`CALL { ... }`: run `body` once for each record, and join what it returns to that record.

    `imports` are the aliases that the body sees; None is all of them. UQL imports all, and its
    leading `with`, which stays in the body, narrows them.
    """

    body: QueryBody
    imports: tuple[str, ...] | None = None
    optional: bool = False


@dataclass(frozen=True)
class Merge(Subquery):
    """`MERGE`, whose body is `MATCH ... SET ... OTHERWISE INSERT ... SET ...`."""


class NestedKind(StrEnum):
    """What a `NestedQuery` gives: whether there are records, their number, or their one value."""

    EXISTS = "exists"
    COUNT = "count"
    VALUE = "value"


@dataclass(frozen=True)
class NestedQuery(Expression):
    """A query as an expression, such as `EXISTS { ... }`. Its body sees every earlier alias."""

    kind: NestedKind
    body: QueryBody
