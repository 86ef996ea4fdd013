"""An algorithm as a job: its rows go to a file, or its statistics into the job's result."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass

import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import Call
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief, nearest
from hdc_server.core.rows import Rows
from hdc_server.engine.inventory import Job
from hdc_server.engine.jobs import JobContext, Jobs, Outcome
from hdc_server.engine.result_files import check_filename
from hdc_server.formats.strings import as_text
from hdc_server.formats.writers import write_table
from hdc_server.graph.projection import Projection
from hdc_server.language.statements import WriteAlgorithm
from hdc_server.query.calls import graph_for, prepare
from hdc_server.query.sources import QueryContext, StoredSource


@dataclass(frozen=True)
class _File:
    name: str
    guard_formulas: bool


def start_writeback(context: QueryContext, jobs: Jobs, statement: WriteAlgorithm, text: str) -> Job:
    """Whatever can be checked without a search fails the statement, and not just the job."""
    call = prepare(context, statement.call, "write")
    targets = _keys(statement.targets, "write()", ("file", "stats", "db"))
    if "db" in targets:
        raise UnsupportedError("writeback to the database (db)", "write a file instead")
    if not targets:
        raise InvalidArgumentError('write() needs a target, such as {file: {filename: "costs"}}')
    file = _file(targets["file"]) if "file" in targets else None
    with closing(StoredSource(context)) as source:
        projection = graph_for(source, statement.call, call)

    def work(place: JobContext) -> Outcome:
        place.cancellation.check()
        place.report("computing")
        run = Context(context.run.runtime, place.cancellation)
        stats = _stats(call, projection, run) if "stats" in targets else {}
        if file is None:
            return Outcome(stats)
        return Outcome(
            stats | _write(call, call.file_rows(projection, run), file, place), (file.name,)
        )

    graph = context.store.graph(context.session.graph)
    name, parameters = statement.call.name, dict(statement.call.parameters)
    return jobs.start(graph, "HDC_ALGO", text, work, algorithm=name, parameters=parameters)


def _keys(given: object, place: str, known: tuple[str, ...]) -> Mapping[str, object]:
    if not isinstance(given, Mapping):
        raise InvalidArgumentError(f"{place} takes a map, not {brief(given)}")
    for key in given.keys() - set(known):
        raise InvalidArgumentError(f"{place} has no option {brief(key)}{nearest(key, known)}")
    return given


def _file(given: object) -> _File:
    options = _keys(given, "file", ("filename", "guard_formulas"))
    name, guard = options.get("filename"), options.get("guard_formulas", True)
    if not isinstance(name, str) or not name:
        raise InvalidArgumentError("file needs a filename, in quotes")
    if guard not in (True, False):
        raise InvalidArgumentError(f"guard_formulas is true or false, not {brief(guard)}")
    return _File(check_filename(name), bool(guard))


def _stats(call: Call, projection: Projection, run: Context) -> dict[str, str]:
    table = call.stats(projection, run).to_table()
    return {name: as_text(table[name].combine_chunks())[0].as_py() for name in table.column_names}


def _write(call: Call, rows: Rows, file: _File, place: JobContext) -> dict[str, str]:
    def watched() -> Iterator[pa.RecordBatch]:
        count = 0
        for batch in rows.batches:
            place.cancellation.check()
            place.report(f"writing: {count} rows so far")
            count += len(batch)
            yield batch

    with place.new_file(file.name) as path:
        written = write_table(
            Rows(rows.schema, watched()),
            path,
            name=file.name,
            header=call.file_header,
            guard_formulas=file.guard_formulas,
        )
    result = {"output_file": f"{place.id}/{file.name}", "rows": str(written.rows)}
    return result | ({"guarded_cells": str(written.guarded_cells)} if written.guarded_cells else {})
