"""What holds for each of the path algorithms and distance centralities, in every dialect."""

import math

import numpy as np
import pyarrow as pa
import pytest

import hdc_server
from hdc_server.algorithms.centrality import betweenness
from hdc_server.algorithms.framework.context import Context, Runtime
from hdc_server.algorithms.framework.invocation import Invocation
from hdc_server.algorithms.registry import FAMILIES, find
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import CancelledError
from hdc_server.core.limits import Limits
from hdc_server.formats import generators
from hdc_server.graphs.from_arrow import from_arrow
from hdc_server.kernels.structure import slices

START, ENDS = {"startNode": 0}, {"source": 0, "target": 1}
CALLS = [
    *((name, Dialect.V6, START) for name in ("bfs", "dfs", "khop_fast")),
    *((name, Dialect.V6, ENDS) for name in ("astar", "yens")),
    *((name, Dialect.V6, {}) for name in ("mst", "apsp")),
    *(("khop_all", dialect, {"k_end": 2}) for dialect in (Dialect.V4, Dialect.V5)),
    *(
        (spelling.name, dialect, {})
        for algorithm in FAMILIES["distance-centralities"]
        for dialect, spelling in algorithm.dialects.items()
    ),
]


def graph(count, tails, heads, weights, threads=1):
    edges = {"from": np.array(tails, int), "to": np.array(heads, int), "weight": np.array(weights)}
    return hdc_server.graph(edges, nodes={"id": np.arange(count)}, threads=threads)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "shape",
    [(0, [], [], []), (2, [], [], []), (1, [0], [0], [1]), (2, [0], [1], [0])],
    ids=["empty", "isolated", "loop", "weightless"],
)
def test_degenerate_graphs_give_finite_numbers(shape):
    subject = graph(*shape)
    for name, dialect, parameters in CALLS:
        if shape[0] > 1 or parameters not in (START, ENDS):
            for mode in {"run", "stats"} & set(find(name, dialect).modes(dialect)):
                rows = subject.run(name, dialect=dialect, mode=mode, **parameters).rows()
                cells = [cell for row in rows for cell in row if isinstance(cell, float)]
                assert all(map(math.isfinite, cells)), (name, dialect, mode)
                assert len(rows) == 1 or mode == "run"


def test_the_rows_do_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(betweenness, "_MIN_WORK_PER_BLOCK", 0)
    made = generators.uniform(300, 900, seed=1, max_weight=5)
    one, three = (graph(300, made.tails, made.heads, made.weights, n) for n in (1, 3))
    for name, dialect, parameters in CALLS:
        tables = (g.run(name, dialect=dialect, **parameters).to_arrow() for g in (one, three))
        assert next(tables) == next(tables), name


@pytest.mark.parametrize(
    ("name", "dialect", "parameters"),
    [call for call in CALLS if call[0] != "astar" and call[1] is not Dialect.V4],
)
def test_progress_is_reported_and_cancellation_seen(name, dialect, parameters, monkeypatch):
    monkeypatch.setattr(slices, "STEPS_PER_SLICE", 1)
    cancellation, steps = Cancellation(), []

    def progress(done, total):
        steps.append(done / total)
        cancellation.cancel()

    context = Context(Runtime(1, Limits()), cancellation, progress)
    edges = pa.table({"tail": [0, 0, 2, 3], "head": [1, 2, 3, 1]})
    projection = from_arrow(pa.table({"id": list("0123")}), edges)
    call = Invocation(find(name, dialect), dialect, "run", parameters)
    computation = call.prepare(projection, [call.rows()], context)
    with pytest.raises(CancelledError):
        computation.run(context)[0].to_table()
    assert len(steps) == 1
