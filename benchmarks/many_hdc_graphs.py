"""Measure what other HDC graphs cost the one in use. Exits with 1 if a target is missed."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator

import pyarrow as pa

from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.report import Figure
from benchmarks.common.served import served
from benchmarks.common.timing import in_turn, seconds

_ROUNDS = 25
_EDGES = pa.table({"_from": ["a", "b"], "_to": ["b", "c"], "w": [1, 2]})


def _figures(many: int) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as crowded, tempfile.TemporaryDirectory() as empty:
        with served("--data", crowded) as full, served("--data", empty) as fresh:
            for server in (full, fresh):
                server.client.load(_EDGES)
            for number in range(many - _ROUNDS):
                full.client.create_hdc_graph(f"old{number}")
            times = in_turn(
                {"many": full.client.create_hdc_graph, "few": fresh.client.create_hdc_graph},
                [f"new{number}" for number in range(_ROUNDS)],
            )
        label = f"create an HDC graph, beside {many:,}"
        yield Figure(label, times["many"], f"beside {_ROUNDS}", times["few"], within=2)

        ours, peer = (_restart_and_ask_for_the_last(data) for data in (crowded, empty))
        yield Figure(
            f"restart, and ask the last of {many:,}", ours, f"of {_ROUNDS}", peer, within=3
        )


def _restart_and_ask_for_the_last(data: str) -> float:
    def run() -> None:
        with served("--data", data) as server:
            server.client.query(f"exec{{MATCH (n) RETURN count(*)}} on new{_ROUNDS - 1}")

    return seconds(run)


def main() -> int:
    parser = new_parser("many_hdc_graphs", __doc__)
    parser.add_argument("--count", type=int, default=1050, help="default: 1050")
    arguments = parser.parse_args()
    return exit_status(measure(_figures(arguments.count), arguments.json))


if __name__ == "__main__":
    raise SystemExit(main())
