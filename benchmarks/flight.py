"""Measure bulk transfers through Flight and hdc.v1, against another checkout's server."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import flight

from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.report import Figure
from benchmarks.common.served import Served, served
from benchmarks.common.timing import in_turn

_ROUNDS = 7
_READS = {
    "a search's rows": 'exec{algo(sssp).params({ids: "0", direction: "out"}) as r return r} on h',
    "whole edges": "MATCH ()-[e]->() RETURN e",
}


def _transfers(server: Served, edges: pa.Table) -> dict[str, Callable[[int], object]]:
    server.client.load(edges)
    server.client.create_hdc_graph("h")
    client = flight.connect(f"grpc://{server.flight_address}")
    token = client.authenticate_basic_token("root", server.password)
    options = flight.FlightCallOptions(headers=[token])

    def get(text: str, _: int) -> None:
        assert len(client.do_get(flight.Ticket(text), options).read_all()) == len(edges)

    def put(turn: int) -> None:
        path = flight.FlightDescriptor.for_path(f"put{turn}", "edges")
        with client.do_put(path, edges.schema, options)[0] as writer:
            writer.write_table(edges, max_chunksize=1 << 17)

    return {
        **{f"DoGet of {name}": partial(get, text) for name, text in _READS.items()},
        "DoPut": put,
        "hdc.v1 Load": lambda turn: server.client.load(edges, graph=f"load{turn}"),
    }


def _figures(checkout: Path, rows: int) -> Iterator[Figure]:
    """The graph is a star, so that the search is short beside the delivery of its rows."""
    leaves = np.arange(1, rows + 1)
    edges = pa.table({"_from": np.zeros_like(leaves), "_to": leaves, "w": leaves / 2})
    with ExitStack() as servers:
        ours, theirs = (
            _transfers(servers.enter_context(served("--flight-port", "0", checkout=root)), edges)
            for root in (None, checkout)
        )
        for name in ours:
            times = in_turn({"ours": ours[name], "theirs": theirs[name]}, range(_ROUNDS))
            label = f"{name}, {rows:,} rows"
            yield Figure(label, times["ours"], checkout.name, times["theirs"], within=1.5)


def main() -> int:
    parser = new_parser("flight", __doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--rows", type=int, default=1_000_000, help="default: 1000000")
    arguments = parser.parse_args()
    return exit_status(measure(_figures(arguments.checkout, arguments.rows), arguments.json))


if __name__ == "__main__":
    raise SystemExit(main())
