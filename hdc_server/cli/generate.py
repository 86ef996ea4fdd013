"""`hdc generate`."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from hdc_server.cli.destination import file_format_option, format_of, open_destination
from hdc_server.cli.flags import examples
from hdc_server.cli.terminal import counted, note

if TYPE_CHECKING:
    from hdc_server.formats.generators import RandomGraph

_COUNT = click.IntRange(1, 2**31 - 1)
_CHANCE = click.FloatRange(0, 1)


@click.group(
    "generate",
    epilog=examples(
        "hdc generate erdos-renyi --nodes 100 --probability 0.2 -o random.mtx",
        "hdc generate kronecker --scale 20 --max-weight 255 -o skewed.parquet",
        "hdc generate grid --rows 300 --columns 300 --drop 0.1 | hdc sssp - --source 0 --stats",
    ),
)
def command() -> None:
    """Write a seeded random graph.

    Nodes count from 0, or from 1 in MatrixMarket, the only format that keeps those without edges.
    """


def _kind(make: Callable[..., RandomGraph]) -> click.Command:
    """Make a subcommand of a function that returns a graph."""

    @click.option(
        "--seed", type=click.IntRange(0), default=0, metavar="N", help="Picks the graph [0]."
    )
    @click.option(
        "--max-weight",
        type=_COUNT,
        metavar="N",
        help="Weights are whole numbers from 1 to N [fractions between 0 and 1].",
    )
    @click.option(
        "--output", "-o", metavar="FILE", default="-", help="Where to write [standard output]."
    )
    @file_format_option
    @wraps(make)
    def write(output: str, file_format: str | None, **parameters: Any) -> None:
        chosen = format_of(output, file_format)
        _write(make(**parameters), output, chosen)

    return command.command(make.__name__.replace("_", "-"))(write)


@_kind
@click.option("--nodes", type=_COUNT, required=True, metavar="N")
@click.option("--probability", type=_CHANCE, required=True, metavar="P")
def erdos_renyi(**parameters: Any) -> RandomGraph:
    """Erdős-Rényi: each ordered pair of nodes is an edge with probability P."""
    from hdc_server.formats import generators

    return generators.erdos_renyi(**parameters)


@_kind
@click.option("--scale", type=click.IntRange(0, 30), required=True, help="There are 2^scale nodes.")
@click.option("--edge-factor", type=_COUNT, default=16, metavar="N", help="Edges a node [16].")
def kronecker(**parameters: Any) -> RandomGraph:
    """Graph500's Kronecker graph, whose degrees are skewed like a social network's."""
    from hdc_server.formats import generators

    return generators.kronecker(**parameters)


@_kind
@click.option("--rows", type=_COUNT, required=True, metavar="N")
@click.option("--columns", type=_COUNT, required=True, metavar="N")
@click.option("--drop", type=_CHANCE, default=0.0, metavar="P", help="The share of edges left out.")
def grid(**parameters: Any) -> RandomGraph:
    """A grid, like a road map. Edges lead right and down."""
    from hdc_server.formats import generators

    return generators.grid(**parameters)


def _write(graph: RandomGraph, output: str, file_format: str) -> None:
    import pyarrow as pa

    from hdc_server.core.rows import Rows
    from hdc_server.formats.matrix_market import write_matrix_market
    from hdc_server.formats.writers import write_csv, write_parquet

    with open_destination(output) as sink:
        if file_format == "mtx":
            entries = {"row": graph.tails + 1, "column": graph.heads + 1, "value": graph.weights}
            write_matrix_market(graph.node_count, pa.table(entries), sink)
        else:
            (write_parquet if file_format == "parquet" else write_csv)(Rows.of(graph.edges()), sink)
    note(f"generated {counted(graph.node_count, 'node')} and {counted(len(graph.tails), 'edge')}")
