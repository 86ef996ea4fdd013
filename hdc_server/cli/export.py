"""`hdc export`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import IO, TYPE_CHECKING, Literal

import click

from hdc_server.cli.destination import file_format_option, format_of, open_destination
from hdc_server.cli.flags import Target, examples, guard_option, target_options
from hdc_server.cli.terminal import counted, note, text_output

if TYPE_CHECKING:
    from hdc_server.core.rows import Rows

    Fetch = Callable[[Literal["nodes", "edges"]], Rows]


@click.command(
    "export",
    epilog=examples(
        "hdc export edges.csv --nodes nodes.csv --data ./graphs",
        "hdc export routes.parquet --schema route --connect localhost:60061 --graph air",
        "hdc export roads.mtx --hdc-graph roads --weight length --data ./graphs",
    ),
)
@click.argument("edges", default="-")
@click.option("--nodes", metavar="FILE", help="Write the nodes too, to this file.")
@click.option("--schema", metavar="NAME", help="Write only the edges of this schema.")
@click.option("--hdc-graph", metavar="NAME", help="Write only what this HDC graph holds.")
@click.option("--weight", metavar="PROPERTY", help="The values of a matrix [weight].")
@file_format_option
@guard_option
@target_options
def command(
    edges: str,
    nodes: str | None,
    schema: str | None,
    hdc_graph: str | None,
    weight: str | None,
    file_format: str | None,
    guard_formulas: bool,
    target: Target,
) -> None:
    """Write a graph, or an HDC graph, as CSV, Parquet or MatrixMarket.

    EDGES is a file, or - for standard output, which is the default. `hdc import EDGES --nodes
    FILE` reads CSV and Parquet back as the same graph. A matrix keeps only the ends and the weight.
    """
    edge_format = format_of(edges, file_format)
    node_format = nodes and format_of(nodes, None if file_format == "mtx" else file_format)
    if nodes == edges or node_format == "mtx":
        raise click.UsageError("the nodes need a CSV or Parquet file of their own")
    if weight is not None and edge_format != "mtx":
        raise click.UsageError(
            "--weight is for MatrixMarket; the other formats keep every property"
        )
    if target.is_temporary:
        raise click.UsageError("say where the graph is, with --data DIR or --connect HOST:PORT")
    from hdc_server.core.rows import Rows
    from hdc_server.formats.exports import loadable

    with target.connect() as client, ExitStack() as files:

        def fetch(kind: Literal["nodes", "edges"]) -> Rows:
            only = schema if kind == "edges" else None
            stream = client.export(kind, schema=only, hdc_graph=hdc_graph)
            rows, remarks = loadable(Rows(stream.schema, iter(stream)))
            for remark in remarks:
                note(f"{kind}: {remark}")
            return rows

        sink = files.enter_context(open_destination(edges))
        if edge_format == "mtx":
            _write_matrix(fetch, weight, sink)
        else:
            _write_elements(fetch("edges"), "edge", edge_format, guard_formulas, sink)
        if nodes and node_format:
            sink = files.enter_context(open_destination(nodes))
            _write_elements(fetch("nodes"), "node", node_format, guard_formulas, sink)


def _write_elements(rows: Rows, kind: str, file_format: str, guard: bool, sink: IO[bytes]) -> None:
    from hdc_server.cli.output import note_guarded
    from hdc_server.formats.exports import csv_rows
    from hdc_server.formats.writers import write_csv, write_parquet

    if file_format == "parquet":
        written = write_parquet(rows, sink)
    else:
        sink = text_output() if sink is sys.stdout.buffer else sink
        written = write_csv(csv_rows(rows), sink, guard_formulas=guard)
    note(f"wrote {counted(written.rows, kind)}")
    if written.guarded_cells:
        note_guarded(written.guarded_cells, "hdc import takes it off again")


def _write_matrix(fetch: Fetch, weight: str | None, sink: IO[bytes]) -> None:
    from hdc_server.formats.exports import in_number_order, matrix_entries
    from hdc_server.formats.matrix_market import write_matrix_market

    ids, order = in_number_order(fetch("nodes").to_table()["_id"])
    edges = fetch("edges").to_table()
    weight = weight or ("weight" if "weight" in edges.column_names else None)
    entries = matrix_entries(ids, edges, weight)
    write_matrix_market(len(ids), entries, sink)
    note(f"wrote {counted(len(entries), 'edge')}; the nodes are numbered from 1 {order}")
    if weight is None:
        note("the matrix has no values; --weight names a property for them")
    elif len(entries) < len(edges):
        note(f"left out {counted(len(edges) - len(entries), 'edge')} with no {weight!r}")
