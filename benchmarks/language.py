"""Measure the statements around an algorithm call. Exits with 1 if a target is missed.

Every statement is timed from the client, in turn with its peer.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from itertools import count

import duckdb
import numpy as np
import pyarrow as pa

import hdc_client
from benchmarks.common import graphs
from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.report import Figure
from benchmarks.common.served import THREADS, served
from benchmarks.common.timing import in_turn
from hdc_server.formats import generators

_SEARCH = 'algo(sssp).params({ids: "0", direction: "out", edge_schema_property: "weight"})'
_GROUPING = "where r.totalCost > 100 group by r.totalCost return table(r.totalCost, count(r))"
_GROUPING_SQL = "SELECT totalCost, count(*) FROM costs WHERE totalCost > 100 GROUP BY totalCost"

#: `{0}` is the `_id` of a node that exists, and `{1}` a number never used before.
_BY_ID = {
    "UQL look-up": 'find().nodes({{_id == "{0}"}}) as n return n{{*}}',
    "GQL look-up": 'MATCH (n {{_id: "{0}"}}) RETURN n',
    "UQL node insert": 'insert().into(@default).nodes({{_id: "new{1}"}})',
    "UQL edge insert": 'insert().into(@default).edges({{_from: "{0}", _to: "1", weight: 1}})',
    "GQL edge insert": 'MATCH (a {{_id: "{0}"}}), (b {{_id: "1"}}) INSERT (a)-[{{weight: 1}}]->(b)',
}
#: What comes before the rows, one row, and what comes after them.
_LONG_INSERTS = {
    "UQL": ("insert().into(@default).nodes([", '{{_id: "n{0:09}", age: 42, name: "Ann"}}', "])"),
    "GQL": ("INSERT ", '({{_id: "n{0:09}", age: 42}})-[{{weight: 1}}]->({{_id: "m{0:09}"}})', ""),
}


def _grouping(client: hdc_client.Client, scale: float) -> Iterator[Figure]:
    """The graph is a star, so that the search, which is timed alone and taken off, is short."""
    rows = int(1_000_000 * scale)
    weights = np.random.default_rng(graphs.SEED).integers(1, 256, rows)
    star = {"_from": np.zeros(rows, int), "_to": np.arange(1, rows + 1), "weight": weights}
    client.load(edges=pa.table(star))
    client.create_hdc_graph("h")

    def after_search(rest: str) -> hdc_client.Reply:
        return client.query(f"exec{{ {_SEARCH}{rest} }} on h")

    with duckdb.connect(config={"threads": THREADS}) as peer:
        peer.register("costs", after_search(" as r return r").to_arrow())
        grouped = f" as r {_GROUPING}"
        if sorted(after_search(grouped).rows()) != sorted(peer.sql(_GROUPING_SQL).fetchall()):
            raise SystemExit("DuckDB disagrees on the groups")
        contenders: dict[str, Callable[[int], object]] = {
            "search": lambda _: after_search(".stats() as s return s"),
            "both": lambda _: after_search(grouped),
            "duckdb": lambda _: peer.sql(_GROUPING_SQL).fetchall(),
        }
        times = in_turn(contenders, range(31))
    ours = times["both"] - times["search"]
    yield Figure(f"filter and group {rows:,} rows", ours, "DuckDB", times["duckdb"], within=2)


def _by_id(client: hdc_client.Client, scale: float) -> Iterator[Figure]:
    sizes = {"large": int(10_000_000 * scale), "small": 1_000}
    for name, edges in sizes.items():
        graph = generators.uniform(edges // 10, edges, seed=graphs.SEED, max_weight=255)
        client.load(nodes=graph.nodes(), edges=graph.edges(), graph=name)
    fresh = count()

    def on(name: str, text: str) -> Callable[[float], object]:
        nodes = sizes[name] // 10
        return lambda share: client.query(text.format(int(share * nodes), next(fresh)), graph=name)

    shares = np.random.default_rng(graphs.SEED).random(41).tolist()
    for label, text in _BY_ID.items():
        times = in_turn({name: on(name, text) for name in sizes}, shares)
        label = f"{label}, {sizes['large']:,} edges"
        yield Figure(label, times["large"], "the same, 1,000 edges", times["small"], within=3)


def _long_inserts(client: hdc_client.Client, _: float) -> Iterator[Figure]:
    client.query("CREATE GRAPH inserts")
    client.graph = "inserts"
    client.query('create().node_property(@default, "age", int32).node_property(@default, "name")')
    client.query('create().edge_property(@default, "weight", int32)')
    fresh = count()

    def statement(size: int, opening: str, row: str, closing: str) -> str:
        rows = (row.format(next(fresh)) for _ in range(size // len(row.format(0) + ", ")))
        return opening + ", ".join(rows) + closing

    for language, form in _LONG_INSERTS.items():
        pairs = [(statement(1_000_000, *form), statement(100_000, *form)) for _ in range(5)]
        contenders: dict[str, Callable[[tuple[str, str]], object]] = {
            "long": lambda pair: client.query(pair[0]),
            "short": lambda pair: client.query(pair[1]),
        }
        times = in_turn(contenders, pairs)
        yield Figure(
            f"{language} insert of 1 MB", times["long"], "100 KB", times["short"], within=12
        )


def _lists(client: hdc_client.Client, scale: float) -> Iterator[Figure]:
    """Each load has a graph of its own, so that none is slowed by the edges of another."""
    size = int(100_000 * scale)
    ids = [str(node) for node in range(size)]
    ends = np.random.default_rng(graphs.SEED).choice(ids, (size, 2)).tolist()
    rows = [{"_from": tail, "_to": head, "weight": 1} for tail, head in ends]
    statements = {
        "FOR": "FOR r IN $p MATCH (a {_id: r._from}), (b {_id: r._to}) "
        "INSERT (a)-[{weight: r.weight}]->(b)",
        "insert": "insert().into(@default).edges($p)",
    }

    def load(name: str) -> Callable[[int], object]:
        for turn in range(3):
            first = pa.Table.from_pylist(rows[:1])
            client.load(nodes=pa.table({"_id": ids}), edges=first, graph=f"{name}{turn}")
        text, parameters = statements[name], {"p": rows}
        return lambda turn: client.query(text, graph=f"{name}{turn}", parameters=parameters)

    times = in_turn({name: load(name) for name in statements}, range(3))
    label = f"FOR ... MATCH ... INSERT of {size:,} maps"
    yield Figure(label, times["FOR"], "insert()", times["insert"], within=2)

    def literal(length: int) -> Callable[[int], object]:
        return lambda _: client.query(f"RETURN size([{'1,' * (length // 2)}1])")

    times = in_turn({"long": literal(1_000_000), "short": literal(100_000)}, range(1))
    yield Figure("a list literal of 1 MB", times["long"], "100 KB", times["short"], within=12)


_SECTIONS = {"grouping": _grouping, "by-id": _by_id, "inserts": _long_inserts, "lists": _lists}


def _figures(arguments: argparse.Namespace) -> Iterator[Figure]:
    for section in arguments.sections:
        with served() as server:
            yield from _SECTIONS[section](server.client, arguments.scale)


def main() -> int:
    parser = new_parser("language", __doc__, _SECTIONS)
    add = parser.add_argument
    add("--scale", type=float, default=1, help="a share of the full graph sizes; default: 1")
    arguments = parser.parse_args()
    return exit_status(measure(_figures(arguments), arguments.json))


if __name__ == "__main__":
    raise SystemExit(main())
