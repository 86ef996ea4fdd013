"""The statement nodes of the tree. Nothing in them tells whether the text was UQL or GQL."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from hdc_server.core.constraints import Constraint, IndexKey
from hdc_server.core.enums import Kind, Language, PropertyRef
from hdc_server.core.types import PropertyType
from hdc_server.language.clauses import AlgorithmCall, LinearQuery, QueryBody
from hdc_server.language.expressions import Node


class Statement(Node):
    """The base of every statement."""


@dataclass(frozen=True)
class Query(Statement):
    """A linear query or a set operation; `on` is the HDC graph of `exec{...} on`."""

    body: QueryBody
    on: str | None = None
    language: Language = Language.GQL


@dataclass(frozen=True)
class WriteAlgorithm(Statement):
    """Writeback as a job. `targets` is the map as written, such as {"file": {"filename": ...}}.

    Only v6's spelling has `yields`, which are (column, alias) pairs of the job's summary, and
    `following`, the clauses that go on from that one record. They never write.
    """

    call: AlgorithmCall
    targets: Mapping[str, object]
    yields: tuple[tuple[str, str], ...] = ()
    following: LinearQuery = ()


class SchemaChange:
    """The base of the steps of `AlterSchemas`. A `schema` of None means every schema."""


@dataclass(frozen=True)
class CreateSchema(SchemaChange):
    kind: Kind
    name: str
    description: str = ""
    if_absent: bool = False


@dataclass(frozen=True)
class EditSchema(SchemaChange):
    kind: Kind
    schema: str
    name: str | None = None
    description: str | None = None


@dataclass(frozen=True)
class DropSchema(SchemaChange):
    kind: Kind
    schema: str
    if_present: bool = False


@dataclass(frozen=True)
class CreateProperty(SchemaChange):
    kind: Kind
    property: PropertyRef
    type: PropertyType
    description: str = ""


@dataclass(frozen=True)
class EditProperty(SchemaChange):
    """Rename or describe a property. `lte` is set by `LTE()` and cleared by `UFE()`."""

    kind: Kind
    property: PropertyRef
    name: str | None = None
    description: str | None = None
    lte: bool | None = None


@dataclass(frozen=True)
class DropProperty(SchemaChange):
    kind: Kind
    property: PropertyRef


@dataclass(frozen=True)
class CreateConstraint(SchemaChange):
    """If it `replaces`, a constraint of the same name makes way."""

    constraint: Constraint
    if_absent: bool = False
    replaces: bool = False


@dataclass(frozen=True)
class DropConstraint(SchemaChange):
    """Drop by name. With a `kind`, the constraint must be on that `schema`."""

    name: str
    kind: Kind | None = None
    schema: str | None = None
    if_present: bool = False


@dataclass(frozen=True)
class DropConstraintLike(SchemaChange):
    """Drop by type, schemas and properties. With no properties, any will do."""

    constraint: Constraint
    if_present: bool = False


@dataclass(frozen=True)
class CreateIndex(SchemaChange):
    kind: Kind
    schema: str
    keys: tuple[IndexKey, ...]
    name: str | None
    if_absent: bool = False


@dataclass(frozen=True)
class EditIndex(SchemaChange):
    index: str
    name: str | None = None
    description: str | None = None


@dataclass(frozen=True)
class DropIndex(SchemaChange):
    kind: Kind | None
    name: str
    if_present: bool = False


@dataclass(frozen=True)
class IndexProperty(SchemaChange):
    """v4's index, which is known by its property and has no name of its own."""

    kind: Kind
    property: PropertyRef


@dataclass(frozen=True)
class UnindexProperty(SchemaChange):
    kind: Kind
    property: PropertyRef


@dataclass(frozen=True)
class AlterSchemas(Statement):
    """Change the schemas of the named graph, or else the current one: all the changes or none."""

    changes: tuple[SchemaChange, ...]
    graph: str | None = None


@dataclass(frozen=True)
class CreateGraph(Statement):
    """Create a graph. `open` is None when the text does not say, which leaves it to the dialect."""

    name: str
    description: str = ""
    changes: tuple[SchemaChange, ...] = ()
    open: bool | None = None
    like: str | None = None
    if_absent: bool = False


@dataclass(frozen=True)
class EditGraph(Statement):
    """Rename or describe a graph. With neither (`SET COMPUTE ENABLED`), check that it exists."""

    graph: str | None
    name: str | None = None
    description: str | None = None


@dataclass(frozen=True)
class DropGraphs(Statement):
    names: tuple[str, ...]
    if_present: bool = False


@dataclass(frozen=True)
class Truncate(Statement):
    """Delete every element, or those of one kind, or of one schema of that kind."""

    graph: str | None
    kind: Kind | None = None
    schema: str | None = None


@dataclass(frozen=True)
class CreateProjection(Statement):
    """An HDC graph on `server` or, with no server, a distributed projection."""

    name: str
    options: Mapping[str, object]
    server: str | None
    if_absent: bool = False


@dataclass(frozen=True)
class DropProjection(Statement):
    name: str
    distributed: bool = False
    if_present: bool = False


class Topic(StrEnum):
    """What `Show` lists."""

    GRAPHS = "graphs"
    SCHEMAS = "schemas"
    PROPERTIES = "properties"
    LABELS = "labels"
    CONSTRAINTS = "constraints"
    INDEXES = "indexes"
    CACHE = "cache"
    SERVER = "server"
    HDC_GRAPHS = "hdc graphs"
    HDC_SERVERS = "hdc servers"
    PROJECTIONS = "projections"
    ALGORITHMS = "algorithms"
    JOBS = "jobs"
    TASKS = "tasks"
    PROCESSES = "processes"


@dataclass(frozen=True)
class Show(Statement):
    """A listing. `name` narrows it to one of what it lists or, for properties, to one schema.

    `schemas` narrows it to the constraints on just those; if empty, on all.
    """

    topic: Topic
    name: str | None = None
    kind: Kind | None = None
    server: str | None = None
    status: str | None = None
    schemas: tuple[str, ...] | None = None


class CacheAction(StrEnum):
    TURN_ON = "turnOn"
    TURN_OFF = "turnOff"
    WARM_UP = "warmup"
    CLEAR = "clear"


@dataclass(frozen=True)
class UseCache(Statement):
    """Act on v5's `cache`, which is "graph", "node" or "edge"."""

    cache: str
    action: CacheAction


@dataclass(frozen=True)
class StopJobs(Statement):
    """Stop the job or task `id`; with None, all of the current graph's."""

    id: str | None
    topic: Topic = Topic.JOBS


@dataclass(frozen=True)
class ClearJobs(Statement):
    """Forget the job or task `id`; with None, all that have ended and match the rest."""

    id: str | None
    algorithm: str | None = None
    status: str | None = None
    topic: Topic = Topic.JOBS


@dataclass(frozen=True)
class Kill(Statement):
    """Cancel the process `id`; with None, every other one."""

    id: str | None


class PlanForm(StrEnum):
    """How `Explain` shows a plan. The last two run the query."""

    TEXT = "text"
    TREE = "tree"
    JSON = "json"
    ANALYZE = "analyze"
    PROFILE = "profile"


@dataclass(frozen=True)
class Explain(Statement):
    query: Query
    form: PlanForm

    @property
    def runs(self) -> bool:
        return self.form in (PlanForm.ANALYZE, PlanForm.PROFILE)


class SessionCommand(Statement):
    """The base of the statements that change a session, which only v6's protocol has."""


@dataclass(frozen=True)
class UseGraph(SessionCommand):
    name: str


@dataclass(frozen=True)
class StartTransaction(SessionCommand):
    read_only: bool = False


@dataclass(frozen=True)
class EndTransaction(SessionCommand):
    """`COMMIT`, or else `ROLLBACK`."""

    commits: bool


@dataclass(frozen=True)
class ShowTransactions(Statement):
    """List the open transactions of every session."""


@dataclass(frozen=True)
class StopTransactions(Statement):
    """Roll back the transaction `id`; with None, all."""

    id: str | None
