"""Measure searches between random pairs of the uniform graph. Exits with 1 if a target is missed.

Calls are timed from the client, but for one figure that compares the two searches themselves.
A figure is the mean over the pairs: the times of a search from one end fall into groups by
distance, so their median would jump from one group to the next.
"""

from __future__ import annotations

import argparse
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial

import pyarrow as pa
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra

import hdc_client
from benchmarks.common import graphs
from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.report import Figure
from benchmarks.common.served import THREADS, served
from benchmarks.common.timing import seconds
from benchmarks.sssp.peers import matrix
from hdc_server.algorithms.framework.context import Context, Runtime
from hdc_server.algorithms.framework.invocation import Invocation
from hdc_server.algorithms.pathfinding.pair_paths import PAIR_PATHS
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import Dialect
from hdc_server.core.limits import Limits
from hdc_server.formats.generators import RandomGraph
from hdc_server.graphs.from_arrow import from_arrow

Pair = tuple[int, int]

#: A search of the whole graph takes as long for any pair, so a few of them are enough.
_WHOLE_SEARCHES = 3


def _mean_seconds(work: Callable[[int, int], object], pairs: Sequence[Pair]) -> float:
    work(*reversed(pairs[0]))
    return statistics.mean(seconds(work, *pair) for pair in pairs)


def _searches_alone(graph: RandomGraph, pairs: Sequence[Pair]) -> Figure:
    """The two methods of `pair_paths`, from parameters to Arrow, with no server in between."""
    nodes = pa.table({"id": graph.nodes()["_id"].cast("string")})
    projection = from_arrow(nodes, pa.table({"tail": graph.tails, "head": graph.heads}))

    def search(source: int, target: int, method: str) -> object:
        parameters = {"source": source, "target": target, "method": method}
        invocation = Invocation(PAIR_PATHS, Dialect.V5, "run", parameters)
        context = Context(runtime, Cancellation())
        (rows,) = invocation.prepare(projection, [invocation.rows()], context).run(context)
        return rows.to_table()

    with closing(Runtime(THREADS, Limits())) as runtime:
        both = _mean_seconds(partial(search, method="bidirectional"), pairs)
        forward = _mean_seconds(partial(search, method="forward"), pairs)
    return Figure("BFS from both ends, in process", both, "from one end", forward, faster_by=50)


def _scipy_seconds(
    client: hdc_client.Client, rows: csr_array, pairs: Sequence[Pair], weight: str | None
) -> float:
    """Time scipy from the first sources, and check our costs from those to all the targets."""
    times = []
    for source, _ in pairs[:_WHOLE_SEARCHES]:
        start = time.perf_counter()
        distances = dijkstra(rows, indices=source, unweighted=not weight)
        times.append(time.perf_counter() - start)
        for _, target in pairs:
            paths = client.pair_paths("h", source, target, edge_schema_property=weight).rows()
            if {cost for cost, _ in paths} != {distances[target]}:
                raise SystemExit(f"scipy disagrees on the distance from {source} to {target}")
    return statistics.mean(times)


def _by_hops(client: hdc_client.Client, rows: csr_array, pairs: Sequence[Pair]) -> Iterator[Figure]:
    def by_ab(source: int, target: int) -> object:
        ends = f'src({{_id == "{source}"}}).dest({{_id == "{target}"}})'
        return client.query(f"exec{{ ab().{ends}.depth(10).shortest() as p return p }} on h")

    both = _mean_seconds(lambda *ends: client.pair_paths("h", *ends), pairs)
    forward = _mean_seconds(lambda *ends: client.pair_paths("h", *ends, method="forward"), pairs)
    yield Figure("pair_paths, hops", both, "our BFS from one end", forward)
    scipy = _scipy_seconds(client, rows, pairs, None)
    yield Figure("pair_paths, hops", both, "scipy, unweighted", scipy, faster_by=20)
    order = _mean_seconds(lambda source, _: breadth_first_order(rows, source), pairs[:3])
    yield Figure("pair_paths, hops", both, "scipy breadth_first_order", order, faster_by=20)
    ab = _mean_seconds(by_ab, pairs)
    yield Figure("ab().shortest()", ab, "scipy, unweighted", scipy, faster_by=20)


def _by_cost(client: hdc_client.Client, rows: csr_array, pairs: Sequence[Pair]) -> Iterator[Figure]:
    weight = "weight"
    pair = _mean_seconds(
        lambda *ends: client.pair_paths("h", *ends, edge_schema_property=weight), pairs
    )
    full = _mean_seconds(
        lambda source, _: client.sssp_stats("h", source, edge_schema_property=weight), pairs[:20]
    )
    yield Figure("pair_paths, weights", pair, "our full search", full, faster_by=5)
    yield Figure("pair_paths, weights", pair, "scipy", _scipy_seconds(client, rows, pairs, weight))


_SECTIONS = {"hops": _by_hops, "weights": _by_cost}


def _figures(arguments: argparse.Namespace) -> Iterator[Figure]:
    graph = graphs.uniform(arguments.scale)
    ends = graphs.sources(graph, 2 * arguments.pairs)
    pairs = list(zip(ends[::2], ends[1::2], strict=True))
    if "hops" in arguments.sections:
        yield _searches_alone(graph, pairs)
    rows = matrix(graph)
    with served() as server:
        graphs.load(server.client, graph)
        server.client.create_hdc_graph("h")
        for section in arguments.sections:
            yield from _SECTIONS[section](server.client, rows, pairs)


def main() -> int:
    parser = new_parser("pairs", __doc__, _SECTIONS)
    add = parser.add_argument
    add("--pairs", type=int, default=100, help="default: 100")
    add("--scale", type=int, default=graphs.FULL_SCALE, help="log2 of the nodes; default: 20")
    arguments = parser.parse_args()
    return exit_status(measure(_figures(arguments), arguments.json))


if __name__ == "__main__":
    raise SystemExit(main())
