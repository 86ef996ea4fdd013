"""`hdc import`."""

from __future__ import annotations

import click

from hdc_server.cli.file_flags import Files, file_options
from hdc_server.cli.flags import Target, examples, target_options
from hdc_server.cli.terminal import note


@click.command(
    "import",
    epilog=examples(
        "hdc import roads.csv --data ./graphs",
        "hdc import routes.csv --nodes airports.csv --connect localhost:60061 --graph air",
        "hdc import trips.parquet --from pickup --to dropoff --schema trip --data ./graphs",
        "zcat web.txt.gz | hdc import - --connect localhost:60061",
    ),
)
@click.argument("edges", required=False)
@file_options
@target_options
def command(files: Files, target: Target) -> None:
    """Load edge and node files into a graph, all or nothing.

    EDGES is CSV, TSV, an edge list, a matrix, a workbook, MatrixMarket, DIMACS, METIS, GraphML,
    GEXF, GML, Pajek, JSON, Parquet or Arrow, compressed or not; - is standard input. The graph,
    schemas, properties and end nodes are created as needed. Columns are named by their header, or
    by their number from 1.
    """
    from hdc_client import AlreadyExistsError
    from hdc_server.cli.assumptions import note_id_spaces
    from hdc_server.cli.file_loading import load, read_files

    contents = read_files(files.with_options(mirrors_two_way=False))
    with target.connect() as client:
        try:
            load(client, contents)
        except AlreadyExistsError as error:
            if files.options.prefix_ids or files.nodes is None:
                raise
            advice = "if the files number each kind of node on its own, give each --prefix-ids"
            raise AlreadyExistsError(f"{error.message}; {advice}") from None
    note_id_spaces(contents, files.options)
    if contents.edges and contents.edges.weight_is_guess and contents.edges.positional:
        note("the file has no header, so column 3 became the property weight")
    if contents.undirected:
        note("each undirected edge is stored once, so search the graph with no direction")
    if target.is_temporary:
        note("the graph was only checked, not kept: pass --data DIR or --connect HOST:PORT")
