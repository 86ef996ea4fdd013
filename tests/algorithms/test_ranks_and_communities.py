"""What holds for every algorithm of the two families, in every dialect."""

import math

import numpy as np
import pyarrow as pa
import pytest

import hdc_server
from hdc_server.algorithms.framework.context import Context, Runtime
from hdc_server.algorithms.framework.invocation import Invocation
from hdc_server.algorithms.registry import FAMILIES, find
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import CancelledError, LimitExceededError
from hdc_server.core.limits import Limits
from hdc_server.formats import generators
from hdc_server.graphs.from_arrow import from_arrow
from hdc_server.kernels.community import aggregation, local_moving

REQUIRED = {
    "edge_schema_property": "weight",
    "total_trust": 1,
    "trustedNodes": "0",
    "community_property": "team",
    "communityProperty": "team",
}
CALLS = [
    (each.name, dialect, {p.name: REQUIRED[p.name] for p in each.parameters if p.required})
    for algorithm in (*FAMILIES["ranks"], *FAMILIES["communities"])
    for dialect, each in algorithm.dialects.items()
]


def graph(count, tails, heads, weights, threads=1):
    edges = {"from": np.array(tails, int), "to": np.array(heads, int), "weight": np.array(weights)}
    nodes = {"id": np.arange(count), "team": np.arange(count) % 7}
    return hdc_server.graph(edges, nodes=nodes, threads=threads)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "shape",
    [(0, [], [], []), (2, [], [], []), (1, [0], [0], [1]), (3, [0, 1], [1, 2], [0, 0])],
    ids=["empty", "isolated", "loop", "weightless_chain"],
)
def test_degenerate_graphs_give_finite_numbers(shape):
    subject = graph(*shape)
    for name, dialect, parameters in CALLS:
        if shape[0] or "trustedNodes" not in parameters:
            for mode in {"run", "stats"} & set(find(name, dialect).modes(dialect)):
                rows = subject.run(name, dialect=dialect, mode=mode, **parameters).rows()
                cells = [cell for row in rows for cell in row if isinstance(cell, float)]
                assert all(map(math.isfinite, cells)), (name, dialect, mode)
                assert rows or not shape[0]


def test_the_rows_do_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(local_moving, "_ARCS_PER_BLOCK", 2048)
    monkeypatch.setattr(aggregation, "_ARCS_PER_BLOCK", 2048)
    made = generators.uniform(40_000, 80_000, seed=1)
    one, three = (graph(40_000, made.tails, made.heads, made.weights, n) for n in (1, 3))
    calls = [call for call in CALLS if call[1] is Dialect.V6] + [("lpa", Dialect.V5, {"k": 3})]
    for name, dialect, parameters in calls:
        if name in ("eigenvector", "lpa") and dialect is Dialect.V6:
            parameters = {"maxIterations": 5}
        tables = (g.run(name, dialect=dialect, **parameters).to_arrow() for g in (one, three))
        assert next(tables) == next(tables), name


def prepared(name, dialect, parameters, context):
    edges = pa.table({"tail": [0, 2, 3], "head": [1, 3, 4]})
    invocation = Invocation(find(name, dialect), dialect, "run", parameters)
    projection = from_arrow(pa.table({"id": list("01234")}), edges)
    return invocation.prepare(projection, [invocation.rows()], context)


ENDLESS = {"maxIterations": 2**60, "tolerance": 0}


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        *((name, ENDLESS) for name in ("pagerank", "eigenvector", "katz", "hits")),
        ("sybilrank", {"trustedNodes": "0", "iterations": 2**60}),
        ("lpa", {"maxIterations": 2**60}),
        ("louvain", {}),
        ("leiden", {}),
    ],
)
def test_progress_is_reported_and_cancellation_seen(name, parameters):
    cancellation, steps = Cancellation(), []

    def progress(done, total):
        steps.append(done / total)
        cancellation.cancel()

    context = Context(Runtime(1, Limits()), cancellation, progress)
    with pytest.raises(CancelledError):
        prepared(name, Dialect.V6, parameters, context).run(context)
    assert len(steps) == 1
    assert 0 < steps[0] < 1


def test_labels_that_will_not_fit_are_refused_beforehand():
    context = Context(Runtime(1, Limits(memory_bytes=100_000)), Cancellation())
    assert prepared("lpa", Dialect.V5, {"k": 2}, context)
    with pytest.raises(LimitExceededError, match="lpa, estimated at"):
        prepared("lpa", Dialect.V5, {"k": 1000}, context)
