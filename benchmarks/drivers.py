"""Measure the server's share of what Ultipa's drivers do. Exits with 1 if it is the larger one.

A driver inserts the edges of a random tree in batches, then reads the cost to every node. Shares
are CPU time: all of the server's process, against the driver's method alone.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.report import Figure
from benchmarks.common.served import Served, served
from tests.drivers.environments import VERSIONS
from tests.drivers.remote import RemoteDriver

_SEARCH = 'algo(sssp).params({ids: "0", edge_schema_property: "w"}) as r return r'
_COSTS = {
    "v4": _SEARCH,
    "v5": "exec{" + _SEARCH.replace("ids:", 'return_id_uuid: "id", ids:') + "} on h",
    "v6": 'CALL algo.deltastepping({source: "0", weight: "w"}) YIELD nodeId, distance',
}
_INSERT_METHODS = {"v6": "insert_edges_batch_auto"}
_QUERY_METHODS = {"v6": "gql"}


def _cpu_seconds(server: Served) -> float:
    times = server.process.cpu_times()
    return float(times.user + times.system)


def _tree(edges: int, batch: int) -> Iterator[list[dict[str, object]]]:
    """Node n hangs from a random earlier one."""
    random = np.random.default_rng(1)
    for start in range(1, edges + 1, batch):
        heads = np.arange(start, min(start + batch, edges + 1))
        rows = zip(random.integers(heads), heads, random.random(len(heads)).tolist(), strict=True)
        yield [{"_from": str(tail), "_to": str(head), "w": w} for tail, head, w in rows]


def _inserting(server: Served, driver: RemoteDriver, edges: int, batch: int) -> Figure:
    method = _INSERT_METHODS.get(driver.dialect, "insertEdgesBatchBySchema")
    before, theirs, stored = _cpu_seconds(server), 0.0, 0
    for rows in _tree(edges, batch):
        (ids, _), spent = driver.seconds_inside(
            method, "insert", "edges", "default", rows, {"w": "double"}
        )
        theirs, stored = theirs + spent, stored + len(ids)
    assert stored == edges
    return _figure(f"insert {edges:,} edges", _cpu_seconds(server) - before, driver, theirs)


def _returning(server: Served, driver: RemoteDriver, rows: int) -> Figure:
    server.client.query("LTE().edge_property(@default.w)")
    server.client.create_hdc_graph("h")
    server.client.sssp_stats("h", "0", edge_schema_property="w")  # Compiles the kernels.
    method, before = _QUERY_METHODS.get(driver.dialect, "uql"), _cpu_seconds(server)
    count, theirs = driver.seconds_inside(method, "count_rows", _COSTS[driver.dialect])
    assert count >= rows
    return _figure(
        f"search, and return {count:,} rows", _cpu_seconds(server) - before, driver, theirs
    )


def _figure(name: str, ours: float, driver: RemoteDriver, theirs: float) -> Figure:
    return Figure(name, ours, f"ultipa {driver.version}", theirs, within=1)


def _figures(arguments: argparse.Namespace) -> Iterator[Figure]:
    for version in arguments.versions:
        with served() as server, RemoteDriver(version) as driver:
            server.client.load(nodes=pa.table({"_id": np.arange(arguments.rows + 1)}))
            server.client.query('create().edge_property(@default, "w", double)')
            driver.connect(server.address, password=server.password)
            yield _inserting(server, driver, arguments.rows, arguments.batch)
            yield _returning(server, driver, arguments.rows)


def main() -> int:
    parser = new_parser("drivers", __doc__)
    add = parser.add_argument
    add("--versions", nargs="+", choices=VERSIONS, default=["5.2.1"], help="default: 5.2.1")
    add("--rows", type=int, default=1_000_000, help="default: 1000000")
    add("--batch", type=int, default=10_000, help="edges in one insert; default: 10000")
    arguments = parser.parse_args()
    return exit_status(measure(_figures(arguments), arguments.json))


if __name__ == "__main__":
    raise SystemExit(main())
