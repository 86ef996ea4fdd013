"""What holds for every algorithm of the two families, in every dialect."""

import math
from functools import partial

import numpy as np
import pyarrow as pa
import pytest

import hdc_client
import hdc_server
from hdc_client import InvalidArgumentError
from hdc_server.algorithms.framework.context import Context, Runtime
from hdc_server.algorithms.framework.invocation import Invocation
from hdc_server.algorithms.registry import FAMILIES, find
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import CancelledError, LimitExceededError
from hdc_server.core.limits import Limits
from hdc_server.formats import generators
from hdc_server.graphs.from_arrow import from_arrow
from hdc_server.kernels.structure import slices

REQUIRED = {"k": 3, "nodes": "0", "node1": "0", "node2": "0"}
CHOSEN = {"similarity": {"type": "jaccard", "ids": "0"}, "subgraph": {"ids": "0"}}
CHOSEN["topological_link_prediction"] = {"ids": "0", "ids2": "0"}
CALLS = [
    (
        each.name,
        dialect,
        {p.name: REQUIRED[p.name] for p in each.parameters if p.required}
        | CHOSEN.get(each.name, {}),
    )
    for algorithm in (*FAMILIES["structure"], *FAMILIES["similarity"])
    for dialect, each in algorithm.dialects.items()
    if each.rows
] + [
    ("connected_component", Dialect.V5, {"cc_type": 2}),
    ("triangle_counting", Dialect.V5, {"result_type": 2}),
    ("localclusteringcoefficient", Dialect.V6, {"direction": "out"}),
    ("similarity", Dialect.V5, {"type": "overlap", "top_limit": 2}),
    ("similarity", Dialect.V6, {"order": "desc", "limit": 50}),
    ("similarity", Dialect.V6, {"type": "pearson", "node_property": ["x", "y"], "limit": 50}),
]


def graph(count, tails, heads, threads=1):
    nodes = {"id": np.arange(count), "x": np.arange(count) % 7, "y": np.arange(count) % 5}
    edges = {"from": np.array(tails, int), "to": np.array(heads, int)}
    return hdc_server.graph(edges, nodes=nodes, threads=threads)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "shape", [(0, [], []), (2, [], []), (1, [0], [0])], ids=["empty", "isolated", "loop"]
)
def test_degenerate_graphs_give_finite_numbers(shape):
    subject = graph(*shape)
    for name, dialect, parameters in CALLS:
        for mode in {"run", "stats"} & set(find(name, dialect).modes(dialect)):
            if name == "topologicalsort" and shape[1]:
                with pytest.raises(InvalidArgumentError, match="is on a cycle"):
                    subject.run(name, mode=mode)
            elif shape[0] or "0" not in parameters.values():
                rows = subject.run(name, dialect=dialect, mode=mode, **parameters).rows()
                cells = [cell for row in rows for cell in row if isinstance(cell, float)]
                assert all(map(math.isfinite, cells)), (name, dialect, mode)
                assert len(rows) == 1 or mode == "run"


def test_the_rows_do_not_depend_on_the_threads():
    made = generators.uniform(30_000, 70_000, seed=1)
    steps = np.arange(len(made.tails)) % 5  # Short steps make triangles.
    heads = np.where(steps, made.tails + steps, np.maximum(made.heads, made.tails + 1))
    one, three = (graph(30_005, made.tails, heads, threads) for threads in (1, 3))
    for name, dialect, parameters in CALLS:
        if dialect is not Dialect.V4:
            tables = (g.run(name, dialect=dialect, **parameters).to_arrow() for g in (one, three))
            assert next(tables) == next(tables), name


def read(name, dialect, parameters, context):
    """On a clique of 40 nodes, with each edge twice."""
    tails, heads = np.tile(np.triu_indices(40, 1), 2)
    nodes = pa.table({"id": list(map(str, range(40)))})
    projection = from_arrow(nodes, pa.table({"tail": tails, "head": heads}))
    invocation = Invocation(find(name, dialect), dialect, "run", parameters)
    (rows,) = invocation.prepare(projection, [invocation.rows()], context).run(context)
    return rows.to_table()


@pytest.mark.parametrize(
    "name",
    [
        "wcc",
        "scc",
        "trianglecount",
        "kcore",
        "ktruss",
        "topologicalsort",
        "bipartite",
        "similarity",
    ],
)
def test_progress_is_reported_and_cancellation_seen(name, monkeypatch):
    monkeypatch.setattr(slices, "STEPS_PER_SLICE", 5)
    cancellation, steps = Cancellation(), []

    def progress(done, total):
        steps.append(done / total)
        cancellation.cancel()

    with pytest.raises(CancelledError):
        read(name, Dialect.V6, {}, Context(Runtime(1, Limits()), cancellation, progress))
    assert len(steps) == 1
    assert steps[0] < 1


def test_triangles_that_will_not_fit_are_refused_beforehand():
    context = Context(Runtime(1, Limits(memory_bytes=1_000_000)), Cancellation())
    assert (
        len(read("triangle_counting", Dialect.V5, {"result_type": 2, "limit": 99}, context)) == 99
    )
    with pytest.raises(LimitExceededError, match="79,040 rows"):
        read("triangle_counting", Dialect.V5, {"result_type": 2}, context)


def test_a_selection_that_cannot_fit_is_refused_before_any_scoring():
    leaves = np.arange(1, 1001)
    edges = {"_from": ["0"] * 1000, "_to": leaves.astype(str), "w": 1.0 * (leaves % 100 == 0)}
    nodes = {"_id": list(map(str, range(1001))), "x": np.arange(1001.0)}
    with (
        hdc_server.Server(limits={"memory_bytes": 48 << 20}) as server,
        hdc_client.connect(server.address) as client,
    ):
        client.load(nodes=pa.table(nodes), edges=pa.table(edges))
        run = partial(client.run, "similarity", dialect="v6", ids=nodes["_id"])
        with pytest.raises(hdc_client.LimitExceededError, match=r"999,000 rows.*stream mode"):
            run()
        with pytest.raises(hdc_client.LimitExceededError, match=r"1,001,000 rows.*leave out order"):
            run(type="euclidean", node_property="x", order="asc")
        assert len(run(top_limit=2).rows()) == 2000
        assert len(run(weight="w").rows()) == 10 * 9


@pytest.mark.parametrize("count", [100, 3000], ids=["dictionary", "hash table"])
def test_the_ids_in_a_text_are_trimmed_and_checked(count):
    run = partial(graph(count, range(99), range(1, 100)).run, "inducedsubgraph")
    text = " ,, ".join(map(str, range(80)))
    assert run(nodes=[text, "80,"]).rows() == [(node, node + 1, 1) for node in range(80)]
    with pytest.raises(hdc_client.NotFoundError, match="_id 'é'"):
        run(nodes=f"{text}, é")
    for bad in (" , ", "\ud800"):
        with pytest.raises(InvalidArgumentError, match="nodes"):
            run(nodes=bad)
