"""The rules for the management statements that both languages have."""

from __future__ import annotations

from typing import ClassVar

from hdc_server.core.constraints import IndexKey
from hdc_server.core.enums import Dialect, Kind
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.language import statements as tree
from hdc_server.language.expressions import Expression
from hdc_server.language.lowering.base import Lowering
from hdc_server.language.lowering.constants import constant_map
from hdc_server.language.statements import PlanForm, Show, Statement, Topic


def one_schema(schema: str | None) -> str:
    if schema is None:
        raise InvalidArgumentError("this statement needs the name of one schema, not *")
    return schema


def explained(statement: Statement, form: PlanForm) -> tree.Explain:
    if not isinstance(statement, tree.Query):
        raise UnsupportedError("the plan of a statement that is not a query")
    return tree.Explain(statement, form)


class CommandLowering(Lowering):
    _DIALECT_WITH_TASKS: ClassVar[Dialect]

    def truncate(
        self, graph: str | None, kind: Kind | None = None, schema: str | None = None
    ) -> Statement:
        return tree.Truncate(graph, kind, schema)

    def index_key(self, name: str, length: int | None = None) -> IndexKey:
        return IndexKey(name, length)

    def function_key(self, function: str, name: str) -> IndexKey:
        return IndexKey(name, function=function.lower())

    def create_projection(
        self, name: str, options: Expression, server: str | None = None, if_absent: bool = False
    ) -> Statement:
        self.dialect_hints.add(Dialect.V5)
        return tree.CreateProjection(name, constant_map(options, "the options"), server, if_absent)

    def drop_hdc_graph(self, name: str, if_present: bool = False) -> Statement:
        self.dialect_hints.add(Dialect.V5)
        return tree.DropProjection(name, distributed=False, if_present=if_present)

    def drop_projection(self, name: str, if_present: bool = False) -> Statement:
        return tree.DropProjection(name, distributed=True, if_present=if_present)

    def jobs(self) -> Topic:
        self.dialect_hints.add(Dialect.V5)
        return Topic.JOBS

    def tasks(self) -> Topic:
        self.dialect_hints.add(self._DIALECT_WITH_TASKS)
        return Topic.TASKS

    def stop_jobs(self, topic: Topic, job: str | None) -> Statement:
        return tree.StopJobs(job, topic)

    def clear_jobs(self, topic: Topic, job: str | None) -> Statement:
        return tree.ClearJobs(job, topic=topic)

    def kill(self, process: str | None) -> Statement:
        return tree.Kill(process)

    def show_graphs(self, name: str | None = None) -> Statement:
        return Show(Topic.GRAPHS, name or None)

    def show_schemas(self, kind: Kind | None = None, schema: str | None = None) -> Statement:
        return Show(Topic.SCHEMAS, schema, kind)

    def show_properties(self, kind: Kind | None = None, schema: str | None = None) -> Statement:
        return Show(Topic.PROPERTIES, schema, kind)

    def show_constraints(self, kind: Kind | None = None) -> Statement:
        return Show(Topic.CONSTRAINTS, kind=kind)

    def show_indexes(self, kind: Kind | None = None) -> Statement:
        return Show(Topic.INDEXES, kind=kind)

    def show_server(self) -> Statement:
        return Show(Topic.SERVER)

    def show_hdc_graphs(self, name: str | None = None, server: str | None = None) -> Statement:
        self.dialect_hints.add(Dialect.V5)
        return Show(Topic.HDC_GRAPHS, name or None, server=server)

    def show_hdc_server(self, server: str | None = None) -> Statement:
        self.dialect_hints.add(Dialect.V5)
        return Show(Topic.HDC_SERVERS, server=server or None)

    def show_projections(self, name: str | None) -> Statement:
        return Show(Topic.PROJECTIONS, name or None)

    def show_algorithms(self, name: str | None = None) -> Statement:
        return Show(Topic.ALGORITHMS, name or None)

    def show_jobs(self, topic: Topic, name: str | None, status: str | None = None) -> Statement:
        return Show(topic, name, status=status)

    def show_processes(self) -> Statement:
        return Show(Topic.PROCESSES)

    def plan_as_text(self) -> PlanForm:
        return PlanForm.TEXT

    def plan_profiled(self) -> PlanForm:
        return PlanForm.PROFILE

    def explain(self, form: PlanForm, statement: Statement) -> Statement:
        return explained(statement, form)
