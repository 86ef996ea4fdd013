"""An algorithm as a job: one computation, whose result goes to files, properties and the job."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace

import pyarrow as pa

from hdc_server.algorithms.framework.context import Context, Runtime
from hdc_server.algorithms.framework.invocation import Computation, Invocation
from hdc_server.algorithms.framework.result import TableRequest
from hdc_server.core.errors import NotFoundError
from hdc_server.core.rows import Rows
from hdc_server.core.types import type_of_field
from hdc_server.engine.inventory import Job
from hdc_server.engine.jobs import JobContext, Jobs, Outcome
from hdc_server.engine.targets import Targets
from hdc_server.formats.strings import as_text
from hdc_server.formats.writers import write_table
from hdc_server.language.clauses import Project
from hdc_server.language.expressions import Item, Literal
from hdc_server.language.statements import Query, WriteAlgorithm
from hdc_server.query import calls
from hdc_server.query.binder.queries import bind_query
from hdc_server.query.execution import run_query
from hdc_server.query.replies import Reply
from hdc_server.query.sources import QueryContext, StoredSource
from hdc_server.store.transaction import Transaction
from hdc_server.store.writeback import PropertyValues, write_node_properties

#: The columns that v6's `write` yields beside `task_id` and `status`. They are in the job's result.
_FIGURES = ("nodesWritten", "computeTimeMs", "writeTimeMs")


def start_writeback(context: QueryContext, jobs: Jobs, statement: WriteAlgorithm, text: str) -> Job:
    """Whatever can be checked without computing fails the statement, and not just the job."""
    call = statement.call
    graph = context.store.graph(context.session.graph)
    with closing(StoredSource(context)) as source:
        invocation, projection = calls.invoke_on_graph(source, call, "write")
    targets = Targets.checked(invocation, statement.targets)
    requests = [invocation.file(option) for option in targets.files]
    if targets.properties:
        requests.append(invocation.properties(list(targets.properties)))
    if targets.stats:
        requests.append(invocation.stats())
    computation = calls.prepare(call, invocation, projection, requests, context.algorithm_context)
    work = _Writeback(invocation, computation, targets, context.algorithm_context.runtime).run
    parameters = dict(call.parameters)
    return jobs.start(graph, "HDC_ALGO", text, work, algorithm=call.name, parameters=parameters)


def write_and_yield(
    context: QueryContext, jobs: Jobs, statement: WriteAlgorithm, text: str
) -> Reply:
    """v6's write: wait for the job, and go on from one record of its figures."""
    columns = calls.yielded_columns(
        statement.call, statement.yields, ["task_id", "status", *_FIGURES]
    )
    following = statement.following
    if not any(isinstance(last, Project) and last.returns for last in following[-1:]):
        following = (*following, Project((), returns=True, star=True))

    def query(job_id: str, result: Mapping[str, str]) -> Query:
        values: dict[str, object] = {"task_id": job_id, "status": "completed"}
        values |= {name: int(result.get(name, 0)) for name in _FIGURES}
        items = tuple(Item(Literal(values[name]), alias) for alias, name in columns.items())
        return Query((Project(items, returns=False), *following))

    bind_query(query("", {}).body, context.session)  # A slip after the YIELD must write nothing.
    job = start_writeback(context, jobs, statement, text)
    job = jobs.finish(job.id, context.session.cancellation)
    return replace(run_query(context, query(job.id, job.result)), job_id=job.id)


@dataclass(frozen=True)
class _Writeback:
    invocation: Invocation
    computation: Computation
    targets: Targets
    runtime: Runtime

    def run(self, job: JobContext) -> Outcome:
        """Files come first: they show only once the job is recorded, with the properties."""
        job.cancellation.check()
        job.report("computing")
        started = time.monotonic()
        context = Context(
            self.runtime,
            job.cancellation,
            lambda done, total: job.report(f"computing: {done / max(total, 1):.0%}"),
        )
        outputs = self.computation.run(context)
        result = _stats(outputs.pop()) if self.targets.stats else {}
        compute_ms = _milliseconds_since(started)
        names, requests = tuple(self.targets.files.values()), self.computation.requests
        for number, name in enumerate(names, 1):
            written = self._write_file(job, outputs.pop(0), name, requests[number - 1])
            suffix = str(number) if len(names) > 1 else ""
            result |= {key + suffix: value for key, value in written.items()}
        if not self.targets.properties:
            return Outcome(result, names)
        job.report("writing properties")
        started, rows = time.monotonic(), outputs.pop().to_table()

        def store(transaction: Transaction) -> Outcome:
            stored = self._write_properties(transaction, rows)
            times = {"computeTimeMs": compute_ms, "writeTimeMs": _milliseconds_since(started)}
            return Outcome(result | stored | times, names)

        return job.write(store)

    def _write_file(
        self, job: JobContext, rows: Rows, name: str, request: TableRequest
    ) -> dict[str, str]:
        def watched() -> Iterator[pa.RecordBatch]:
            count = 0
            for batch in rows.batches:
                job.cancellation.check()
                job.report(f"writing: {count} rows so far")
                count += len(batch)
                yield batch

        has_header = self.invocation.rules.file_header
        with job.new_file(name) as path:
            written = write_table(
                Rows(rows.schema, watched()),
                path,
                name=name,
                header=has_header if request.header is None else request.header,
                guard_formulas=self.targets.guard_formulas,
                item_terminator=request.item_terminator,
            )
        result = {"output_file": f"{job.id}/{name}", "rows": str(written.rows)}
        if written.guarded_cells:
            result["guarded_cells"] = str(written.guarded_cells)
        return result

    def _write_properties(self, transaction: Transaction, rows: pa.Table) -> dict[str, str]:
        source, rules = self.computation.graph.projection.graph, self.invocation.rules
        graph = next((each for each in transaction.graphs.values() if each.id == source.id), None)
        if graph is None:
            raise NotFoundError(f"graph {source.name!r} was dropped while the algorithm ran")
        properties = [
            PropertyValues(field.name, type_of_field(field), rows[column])
            for column, field in self.targets.properties.items()
        ]
        written = write_node_properties(
            transaction,
            graph,
            rows["_uuid"],
            properties,
            fills=rules.fills_properties,
            skips_schemas=rules.skips_schemas,
            converts=rules.converts_properties,
        )
        result = {"nodesWritten": str(written.count)}
        if written.skipped_schemas:
            result["skipped_schemas"] = ",".join(written.skipped_schemas)
        return result


def _stats(rows: Rows) -> dict[str, str]:
    table = rows.to_table()
    return {name: as_text(table[name].combine_chunks())[0].as_py() for name in table.column_names}


def _milliseconds_since(start: float) -> str:
    return str(round(1000 * (time.monotonic() - start)))
