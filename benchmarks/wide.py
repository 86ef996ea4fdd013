"""Measure what unused schemas cost a graph's other nodes. Exits with 1 if a target is missed."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.report import Figure
from benchmarks.common.served import served
from benchmarks.common.timing import in_turn

_NODES, _ROUNDS = 100_000, 7
_FEW, _MANY = 10, 100


def _graph_type(schemas: int) -> str:
    properties = ", ".join(f"p{i} {'STRING' if i % 2 else 'INT64'}" for i in range(10))
    return "{" + ", ".join(f"NODE s{i} ({{{properties}}})" for i in range(schemas)) + "}"


def _figures() -> Iterator[Figure]:
    nodes = pa.table({"_id": np.arange(_NODES).astype(str), "x": np.arange(_NODES)})
    with served() as server:
        client = server.client
        graphs = [{n: f"beside_{n}_{turn}" for n in (_FEW, _MANY)} for turn in range(_ROUNDS)]
        for pair in graphs:
            for schemas, name in pair.items():
                client.query(f"CREATE GRAPH {name} {_graph_type(schemas)}")

        def compare(label: str, work: Callable[[str], object]) -> Figure:
            times = in_turn(
                {"few": lambda pair: work(pair[_FEW]), "many": lambda pair: work(pair[_MANY])},
                graphs,
            )
            label = f"{label}, beside {_MANY} schemas"
            return Figure(label, times["many"], f"beside {_FEW}", times["few"], within=2)

        yield compare(f"load {_NODES:,} nodes", lambda name: client.load(nodes=nodes, graph=name))
        read = "MATCH (n) RETURN n"
        yield compare(read, lambda name: client.query(read, graph=name).to_arrow())


def main() -> int:
    return exit_status(measure(_figures(), new_parser("wide", __doc__).parse_args().json))


if __name__ == "__main__":
    raise SystemExit(main())
