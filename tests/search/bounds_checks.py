"""Drives every kernel through a server, with its indices checked. Run it by `make bounds`.

It is not part of `make test`, because it compiles every kernel a second time.
"""

import numba
import numpy as np
import pytest

import hdc_client
from hdc_server import Server
from hdc_server.algorithms.framework.context import Context, Runtime
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.limits import Limits
from hdc_server.formats import generators
from hdc_server.formats.generators import RandomGraph
from hdc_server.graphs import csr
from hdc_server.kernels.community import local_moving
from hdc_server.kernels.runtime.inventory import all_kernels
from tests.search import test_large_graphs as large
from tests.search import test_many_sources as many
from tests.search.test_large_graphs import ever_better, expected, search

WEIGHTED = {"edge_schema_property": "weight"}


def awkward():
    """Loops, parallel edges, a cycle of no weight, and no edge at all at the last node."""
    tails, heads = np.array([[0, 0, 0, 1, 2, 2, 3, 4, 4], [0, 1, 1, 2, 1, 3, 4, 0, 4]])
    return RandomGraph(6, tails, heads, np.array([1, 2, 2, 0, 0, 5, 1, 3, 0]))


GRAPHS = {
    "awkward": awkward,
    "uniform": lambda: generators.uniform(24_000, 220_000, max_weight=255),
    "grid": lambda: generators.grid(150, 150, 0.1),
    "full_queue": ever_better,
}

AB = 'ab().src({_id == "0"}).dest({_id in ["3", "4"]})'
PATH_QUERIES = [
    f"{AB}.depth(:4) as p return p",
    f"{AB}.depth(:4).no_circle().limit(3) as p return p",
    f"{AB}.depth(4).shortest() as p return p",
    f"{AB}.depth(9).shortest(@default.weight) as p return p",
    f"{AB}.depth(3).direction(right).shortest(@default.weight) as p return p",
    f"{AB}.depth(1).shortest(@default.weight) as p return p",
    f"{AB}.depth(4).path_ascend(@default.weight).shortest(@default.weight) as p return p",
    'MATCH p = SHORTEST 3 (a {_id: "0"})-[]-+(b {_id: "3"}) RETURN p',
    'MATCH p = ALL SHORTEST (a {_id: "0"})-[]-+(b) RETURN p',
    'MATCH p = CHEAPEST 3 (a {_id: "0"})-[e COST e.weight]-+(b {_id: "3"}) RETURN p',
    "n().e()[:5].n().no_circle() as p return p",
    "khop().src().depth(0:9) as n return n",
    "spread().src().depth(9).edge_filter({weight < 5}) as p return p",
]


@pytest.fixture(scope="module")
def client():
    assert numba.config.BOUNDSCHECK, "set NUMBA_BOUNDSCHECK=1"
    with Server(threads=3, ranks=2) as server, hdc_client.connect(server.address) as client:
        for name, make in GRAPHS.items():
            client.graph, graph = name, make()
            client.load(nodes=graph.nodes(), edges=graph.edges())
            client.create_hdc_graph("h")
        yield client


@pytest.fixture
def context():
    assert numba.config.BOUNDSCHECK, "set NUMBA_BOUNDSCHECK=1"
    runtime = Runtime(3, Limits())
    yield Context(runtime, Cancellation())
    runtime.close()


def test_an_index_out_of_range_is_noticed(client, monkeypatch):
    """Without its padding, delta-stepping reads past the last row of a CSR."""
    client.graph = "awkward"
    client.create_hdc_graph("unpadded")
    monkeypatch.setattr(csr, "PADDING", 0)
    with pytest.raises(hdc_client.HdcError, match="IndexError"):
        client.sssp_stats("unpadded", 0, impl_type="delta_stepping", delta=1, **WEIGHTED)


@pytest.mark.parametrize("direction", [None, "out"])
@pytest.mark.parametrize("name", GRAPHS)
def test_single_source_searches(client, name, direction):
    client.graph, graph = name, GRAPHS[name]()
    source, options = int(graph.tails[0]), WEIGHTED | {"direction": direction}
    hops, costs = (expected(graph, source, direction, weighted) for weighted in (False, True))
    np.testing.assert_equal(search(client, source, direction=direction), hops)
    for method in ("dijkstra", "spfa", "beta"):
        np.testing.assert_equal(search(client, source, impl_type=method, **options), costs)
    for delta in (1e-9, 1e300):
        found = search(client, source, impl_type="delta_stepping", delta=delta, **options)
        np.testing.assert_equal(found, costs)
    assert client.sssp("h", source, record_path=True, order="asc", limit=3, **options).rows()


@pytest.mark.parametrize("weight", [None, "weight"])
@pytest.mark.parametrize("method", ["bidirectional", "forward"])
@pytest.mark.parametrize("name", ["awkward", "uniform"])
def test_pair_searches(client, name, method, weight):
    client.graph = name
    nodes, costs = expected(GRAPHS[name](), 0, None, weighted=bool(weight))
    found = client.pair_paths("h", 0, int(nodes[-1]), method=method, edge_schema_property=weight)
    assert {cost for cost, _ in found.rows()} == {costs[-1]}


@pytest.mark.parametrize("query", PATH_QUERIES)
def test_path_queries(client, query):
    client.graph = "awkward"
    assert client.query(query).rows()


@pytest.mark.parametrize(
    "algorithm", ["degree", "page_rank", "eigenvector", "louvain", "leiden", "lpa", "k1coloring"]
)
@pytest.mark.parametrize("name", ["awkward", "grid"])
def test_a_row_for_each_node(client, name, algorithm, monkeypatch):
    monkeypatch.setattr(local_moving, "_ARCS_PER_BLOCK", 256)  # So that its batches are parallel.
    client.graph = name
    weight = {"weight": "weight"} if algorithm == "degree" else {}
    assert len(client.run(algorithm, "h", **weight).rows()) == GRAPHS[name]().node_count


@pytest.mark.parametrize("direction", ["out", "both"])
def test_routes(client, direction):
    client.graph = "awkward"
    for algorithm in ("bfs", "dfs"):
        assert len(client.run(algorithm, startNode="0", direction=direction).rows()) == 5
    assert len(client.run("mst", weight="weight").rows()) == 4
    assert len(client.run("betweenness", direction=direction).rows()) == 6
    with pytest.raises(hdc_client.InvalidArgumentError, match="cycle that costs nothing"):
        client.run("betweenness", direction=direction, weight="weight")
    files = {"file": {"filename_ids": "pairs"}}
    client.run("khop_all", "h", k_end=9, src_include=1, mode="write", options=files).wait()


@pytest.mark.parametrize("name", ["awkward", "uniform"])
def test_structure_and_similarity(client, name):
    client.graph, graph = name, GRAPHS[name]()
    for algorithm in ("wcc", "scc", "trianglecount", "kcore", "ktruss", "bipartite"):
        assert len(client.run(algorithm).rows()) == graph.node_count
    ((count,),) = client.run("triangle_counting", "h").rows()
    assert len(client.run("triangle_counting", "h", result_type=2).rows()) == count
    some = {"ids": list(map(str, range(min(graph.node_count, 100)))), "top_limit": 2}
    among = (graph.tails < 100) & (graph.heads < 100)
    assert len(client.run("inducedsubgraph", nodes=",".join(some["ids"])).rows()) == among.sum()
    assert client.run("similarity", weight="weight", **some).rows()
    client.run("degree", mode="write", options={"db": {"property": "x"}})
    assert client.run("similarity", type="euclidean", node_property="x", **some).rows()


@pytest.mark.parametrize("name", ["awkward", "grid"])
def test_distributed_searches(client, name):
    """The ranks inherit the environment, and with it the checks."""
    client.graph, graph = name, GRAPHS[name]()
    client.create_hdc_graph("d", distributed=True)
    source = int(graph.tails[0])
    for options in (WEIGHTED, WEIGHTED | {"record_path": True, "order": "asc", "limit": 3}):
        on_ranks, local = (client.sssp(where, source, **options).rows() for where in "dh")
        assert on_ranks == local


@pytest.mark.parametrize("prepared", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_many_sources(context, seed, prepared):
    case = many.Case(many.awkward(seed), context, weighted=seed % 3 > 0)
    if prepared:
        many.test_prepared_searches(case, context)
    else:
        many.test_plain_searches(case, context)
        many.test_forests(case, context, 3)


@pytest.mark.parametrize(
    "test",
    [
        many.test_a_long_chain_does_not_hold_up_bit_parallel_searches,
        many.test_bit_parallel_searches_stop_at_their_targets,
        many.test_threads_share_a_sweep_and_build_the_same_hierarchy,
        many.test_near_far_ends_on_a_heap_when_its_width_is_hopeless,
    ],
)
def test_many_sources_on_larger_graphs(context, monkeypatch, test):
    test(context, monkeypatch)


def test_many_sources_in_bits(context):
    many.test_bit_parallel_searches(context, 0)


@pytest.mark.parametrize("name", ["grid", "plateaus"])
def test_regions(context, name, monkeypatch):
    large.test_threads_that_have_regions({2: context}, name, monkeypatch)


def test_no_kernel_was_missed():
    """Last, and only right if the others have run. The ranks' kernels are in other processes."""
    local = {name: kernel for name, kernel in all_kernels().items() if ".distributed." not in name}
    assert [name for name, kernel in local.items() if not kernel._built] == []
