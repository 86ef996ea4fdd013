"""`EXPLAIN` and `PROFILE`: our own operators, in the tables that each dialect has for a plan.

Most operators only add to one SQL select, which runs as the result is read. So an operator's time
is that of the work which it does at once, and only the last step, `Result`, has a count of rows.
"""

from __future__ import annotations

import itertools
import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import pyarrow as pa

from hdc_server.language.statements import Explain, PlanForm, Query
from hdc_server.query.binder.queries import Plan, bind_query
from hdc_server.query.execution import run_plan
from hdc_server.query.operators.base import Operator, Pipeline
from hdc_server.query.plan_description import Step, steps_of
from hdc_server.query.relation import Relation
from hdc_server.query.replies import Reply
from hdc_server.query.results import merged, reply_of_tables
from hdc_server.query.sources import QueryContext

_PROFILE = "profile_info"


def explain(context: QueryContext, statement: Explain) -> Reply:
    started, query, form = time.perf_counter(), statement.query, statement.form
    context.store.graph(context.session.graph)
    plan = bind_query(query.body, context.session, query.language)
    result = {"columns": f"[{', '.join(plan.outputs)}]"} | ({"on": query.on} if query.on else {})
    steps = (*steps_of(plan.pipeline), Step("Result", result))
    if not statement.runs:
        return reply_of_tables({"_explain": _plan_table(steps, form, context)})
    planning = time.perf_counter() - started
    keeps_rows = form is PlanForm.PROFILE and not context.flags.returns_one_table
    run = _measure(context, plan, query, keeps_rows=keeps_rows)
    if form is PlanForm.ANALYZE:
        reply = reply_of_tables({"_explain": _column("EXPLAIN ANALYZE", _analysis(steps, run))})
    elif keeps_rows:
        profile = reply_of_tables({_PROFILE: _operator_table(steps, run)})
        reply = merged([run.reply, profile], [*(h.name for h in run.reply.results), _PROFILE])
    else:
        reply = reply_of_tables({_PROFILE: _phase_table(steps, planning, run)})
    return replace(reply, effects=run.reply.effects)


# Running it


@dataclass(frozen=True)
class _Timed(Operator):
    """Notes in `seconds` how long `operator` takes."""

    operator: Operator
    seconds: list[float] = field(compare=False)

    def run(self, relation: Relation) -> Relation:
        started = time.perf_counter()
        relation = self.operator.run(relation)
        self.seconds.append(time.perf_counter() - started)
        return relation


@dataclass(frozen=True)
class _Run:
    """What a profiled query gave, with the `seconds` that each outermost step took."""

    reply: Reply
    rows: int
    seconds: Sequence[float]


def _measure(context: QueryContext, plan: Plan, query: Query, *, keeps_rows: bool) -> _Run:
    started, rows = time.perf_counter(), 0
    seconds: list[float] = []
    timed = Pipeline(tuple(_Timed(operator, seconds) for operator in plan.pipeline.operators))
    with run_plan(context, replace(plan, pipeline=timed), query.on) as reply:
        held = context.hold_chunks(reply.chunks) if keeps_rows else []
        for chunk in held if keeps_rows else reply.chunks:
            rows += max(map(len, chunk), default=0)
    seconds.append(time.perf_counter() - started - sum(seconds))
    return _Run(Reply(reply.results, iter(held), effects=reply.effects), rows, seconds)


# Showing it


def _column(name: str, lines: Sequence[str]) -> pa.Table:
    return pa.table({name: pa.array(lines, pa.string())})


def _plan_table(steps: Sequence[Step], form: PlanForm, context: QueryContext) -> pa.Table:
    if form is PlanForm.JSON:
        return _column("QUERY PLAN (JSON)", [json.dumps({"operations": _as_json(steps)})])
    if form is PlanForm.TREE:
        return _column("QUERY PLAN", ["Query Plan:", *_tree(steps)])
    name = "QUERY PLAN" if context.flags.returns_one_table else "_explain"
    return _column(name, ["Execution Plan:", *_numbered(steps, "  ")])


def _numbered(steps: Sequence[Step], indent: str, notes: Sequence[str] = ()) -> Iterator[str]:
    for number, (step, note) in enumerate(itertools.zip_longest(steps, notes), 1):
        yield f"{indent}{number}. {step}{note or ''}"
        for plan in step.plans:
            yield from _numbered(plan, indent + "    ")


def _tree(steps: Sequence[Step], indent: str = "") -> Iterator[str]:
    for number, step in enumerate(steps, 1):
        branch, below = ("└── ", "    ") if number == len(steps) else ("├── ", "│   ")
        yield f"{indent}{branch}{step}"
        for plan in step.plans:
            yield from _tree(plan, indent + below)


def _as_json(steps: Sequence[Step]) -> list[object]:
    return [
        {
            "type": step.name,
            "description": str(step),
            "properties": step.details,
            "children": [{"type": "Pipeline", "children": _as_json(plan)} for plan in step.plans],
        }
        for step in steps
    ]


def _microseconds(seconds: float) -> str:
    return f"{seconds * 1e6:.0f}μs"


def _analysis(steps: Sequence[Step], run: _Run) -> list[str]:
    return [
        f"Actual Execution Time: {_microseconds(sum(run.seconds))}",
        f"Actual Rows Returned: {run.rows}",
        "Operations:",
        *_numbered(steps, "  ", [f" [{_microseconds(each)}]" for each in run.seconds]),
    ]


def _operator_table(steps: Sequence[Step], run: _Run) -> pa.Table:
    """From the result down to the first step, as v5's manual has it."""
    levels = range(1, len(steps) + 1)
    return pa.table(
        {
            "level": [f"{'--' * level}{level}" for level in levels],
            "op_name": [step.name for step in reversed(steps)],
            "op_id": [str(level) for level in levels],
            "time_cost": [_microseconds(each) for each in reversed(run.seconds)],
            "rows": [str(run.rows)] + [""] * (len(steps) - 1),
        }
    )


def _phase_table(steps: Sequence[Step], planning: float, run: _Run) -> pa.Table:
    running = sum(run.seconds)
    return pa.table(
        {
            "Phase": ["Plan", "Execute", "TOTAL"],
            "Time_ms": [round(1000 * each, 3) for each in (planning, running, planning + running)],
            "Alloc_MB": pa.nulls(3, pa.float64()),
            "Rows_In": [0, 0, 0],
            "Rows_Out": [0, run.rows, run.rows],
            "Details": [
                " -> ".join(step.name for step in steps),
                f"{run.rows} rows",
                f"{run.rows} total rows",
            ],
        }
    )
