"""Calls that need a server: path queries, and algorithms on MPI ranks."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import hdc_client
from hdc_server.algorithms.registry import ALGORITHMS
from hdc_server.server import Server
from hdc_server.warmup.algorithms import sample_calls
from hdc_server.warmup.samples import THREADS, Weights, small_graph

_TO_ONE = 'ab().src({_id == "0"}).dest({_id == "11"})'
_TO_TWO = 'ab().src({_id == "0"}).dest({_id in ["10", "11"]})'
_SEARCHES = (
    "depth(:3)",
    "depth(:3).no_circle().limit(3)",
    "depth(4).shortest()",
    "depth(12).shortest(@default.weight)",
    "depth(1).shortest(@default.weight)",
    "depth(3).path_ascend(@default.weight).shortest(@default.weight)",
)
_PATH_QUERIES = (
    *(f"{ends}.{search} as p return p" for ends in (_TO_ONE, _TO_TWO) for search in _SEARCHES),
    'ab().src({_id == "0"}).dest({_id == "0"}).depth(3).shortest(@default.weight) as p return p',
    'MATCH p = SHORTEST 3 (a {_id: "0"})-[]-+(b {_id: "11"}) RETURN p',
    'MATCH p = ALL SHORTEST (a {_id: "0"})-[]-+(b) RETURN p',
    'MATCH p = CHEAPEST 3 (a {_id: "0"})-[e COST e.weight]-+(b {_id: "11"}) RETURN p',
    'n({_id == "0"}).e()[:5].n().no_circle() as p return p limit 9',
    "khop().src().depth(0:9) as n return n",
    "spread().src().depth(2).edge_filter({weight < 5}) as p return p",
)


def query_paths() -> None:
    """A statement for each path search and traversal. Their kernels take any weights as doubles."""
    with _client() as client:
        _load(client, Weights.REAL)
        for query in _PATH_QUERIES:
            client.query(query)


def run_distributed() -> None:
    """The sample calls of each algorithm that can run on a distributed projection."""
    algorithms = [each.when_distributed() for each in ALGORITHMS if each.is_distributable]
    with _client(ranks=2) as client:
        for weights in Weights:
            _load(client, weights)
            client.query("LTE().edge_property(@default.weight)")  # As v4 asks.
            client.create_hdc_graph("shards", distributed=True)
            for algorithm in algorithms:
                for dialect, given in sample_calls(algorithm, weights):
                    name = algorithm.dialects[dialect].name
                    with suppress(hdc_client.InvalidArgumentError, hdc_client.UnsupportedError):
                        client.run(name, "shards", dialect=dialect.value, **given)


@contextmanager
def _client(ranks: int = 0) -> Iterator[hdc_client.Client]:
    with Server(threads=THREADS, ranks=ranks) as server, hdc_client.connect(server.address) as c:
        yield c


def _load(client: hdc_client.Client, weights: Weights) -> None:
    client.graph, graph = weights.name, small_graph(weights)
    client.load(nodes=graph.nodes(), edges=graph.edges())
