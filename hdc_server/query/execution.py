"""Runs a query: binds it, opens what it reads or writes, and turns its records into a reply."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from hdc_server.core.errors import FailedPreconditionError
from hdc_server.language.statements import Query
from hdc_server.query.binder.queries import Plan, bind_query
from hdc_server.query.operators.relational import Limit
from hdc_server.query.relation import Relation
from hdc_server.query.replies import Reply
from hdc_server.query.results import merged, reply_with
from hdc_server.query.sources import (
    ProjectedSource,
    QueryContext,
    Source,
    StoredSource,
    WritableSource,
)


def run_query(context: QueryContext, query: Query) -> Reply:
    return run_plan(context, bind_query(query.body, context.session, query.language), query.on)


def run_plan(context: QueryContext, plan: Plan, hdc_graph: str | None) -> Reply:
    if not plan.writes:
        return read_from(context, hdc_graph, lambda source: _run(plan, source))
    if hdc_graph is not None:
        raise FailedPreconditionError(f"HDC graph {hdc_graph!r} can be read, but not written to")
    with context.store.write(context.cancellation) as transaction:
        source = WritableSource(context, transaction)
        reply = _run(plan, source)
        # The result is made before the commit, so a failure in it undoes the writes too.
        chunks = context.hold_chunks(reply.chunks)
        return Reply(reply.results, iter(chunks), effects=source.effects)


def read_from(
    context: QueryContext, hdc_graph: str | None, answer: Callable[[Source], Reply]
) -> Reply:
    """Answer from the stored graph or an HDC graph, which stays open until the reply is closed."""
    source: Source
    if hdc_graph is None:
        source = StoredSource(context)
    else:
        source = ProjectedSource(context, context.projections.get(context.session, hdc_graph))
    try:
        return replace(answer(source), close=source.close)
    except BaseException:
        source.close()
        raise


def _run(plan: Plan, source: Source) -> Reply:
    """An algorithm's statistics are returned once, however many records there are."""
    relation = plan.pipeline.run(Relation(source), plan.outputs.values())
    if not plan.outputs:
        return Reply()

    def reply(records: Relation, names: list[str]) -> Reply:
        items = {name: records[plan.outputs[name]] for name in names}
        counts = {name: records.row_counts.get(plan.outputs[name]) for name in names}
        return reply_with(
            records,
            items,
            whole_elements=plan.whole_elements,
            streams=plan.streams,
            row_counts=counts,
        )

    summaries = [name for name, variable in plan.outputs.items() if variable.is_summary]
    others = [name for name in plan.outputs if name not in summaries]
    if not summaries or source.context.flags.returns_one_table:
        return reply(relation, [*plan.outputs])
    if not others:
        return reply(Limit(0, 1).run(relation), summaries)
    once = Relation(source, relation.constants)
    return merged([reply(once, summaries), reply(relation, others)], [*plan.outputs])
