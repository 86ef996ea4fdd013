"""`hdc sssp`: its options. The work is in `search/`."""

from __future__ import annotations

from typing import Any

import click
from click.core import ParameterSource

from hdc_server.cli.file_flags import Files, file_options
from hdc_server.cli.flags import Target, examples, format_option, guard_option, target_options
from hdc_server.cli.search.flags import SearchFlags


@click.command(
    "sssp",
    epilog=examples(
        "hdc sssp fixtures/metro.csv --source Harbour --weight minutes --order asc",
        "hdc sssp fixtures/metro.csv --source Harbour --target Airfield --weight minutes",
        "hdc sssp routes.csv --nodes airports.csv --name code --source AUS --target SYD",
        "hdc sssp links.csv --nodes nodes.csv --sources depots.txt --nearest --plot areas.png",
        "hdc sssp roads.gr.gz --source 1 --format csv > costs.csv",
        "hdc sssp web.txt --source 0 --direction both --stats --plot costs.png",
    ),
)
@click.argument("edges")
@click.option(
    "--source", "sources", metavar="ID", multiple=True, help="The node to search from. Repeatable."
)
@click.option("--sources", "source_file", metavar="FILE", help="A file of sources, one a line.")
@click.option(
    "--target",
    "targets",
    metavar="ID",
    multiple=True,
    help="Give every shortest path to this node; with several sources or targets, the costs.",
)
@click.option("--targets", "target_file", metavar="FILE", help="A file of targets, one a line.")
@click.option("--nearest", is_flag=True, help="Give each node's nearest source.")
@click.option("--tree", is_flag=True, help="Give each node's predecessor on a shortest path.")
@click.option(
    "--max-cost", type=click.FloatRange(0), metavar="COST", help="Leave out what costs more."
)
@click.option("--name", metavar="COL", help="Find and print nodes by this column of --nodes.")
@click.option(
    "--direction",
    type=click.Choice(["out", "in", "both"]),
    help="Which way to follow edges [out; both if the file is undirected].",
)
@click.option("--hops", is_flag=True, help="Count edges, even if the file has weights.")
@click.option(
    "--edge-schema",
    "edge_schemas",
    metavar="NAME",
    multiple=True,
    help="Follow only edges with this schema or label. Repeatable.",
)
@click.option(
    "--impl",
    type=click.Choice(["beta", "delta_stepping", "dijkstra", "spfa"]),
    help="The method; only spfa takes negative weights [beta, the fastest].",
)
@click.option(
    "--delta",
    type=click.FloatRange(0, min_open=True),
    metavar="D",
    help="The bucket width of delta_stepping, which it implies.",
)
@click.option("--paths", is_flag=True, help="Give every shortest path, not just the costs.")
@click.option("--order", type=click.Choice(["asc", "desc"]), help="Sort by cost.")
@click.option("--limit", type=click.IntRange(-1), metavar="N", help="At most N rows.")
@click.option("--stats", is_flag=True, help="Give only the nodes reached and the highest cost.")
@click.option("--trace", is_flag=True, help="Report the delta and each bucket's work on stderr.")
@click.option(
    "--plot",
    metavar="FILE",
    help="Draw the result as .png, .svg or .pdf: a map, if the nodes have coordinates.",
)
@format_option("dst")
@guard_option
@file_options
@target_options
def command(files: Files, target: Target, **options: Any) -> None:
    """Find shortest paths in a graph file: import, project and search in one step.

    EDGES is any file that `hdc import` reads; - is standard input. The weight is --weight, else
    the format's own or a column named weight, else hops. The graph is dropped afterwards, unless
    --graph names it.
    """
    search = SearchFlags(**options)
    search.check(files)
    from hdc_server.cli.search.session import search_files

    named = click.get_current_context().get_parameter_source("graph") is ParameterSource.COMMANDLINE
    search_files(target, files, search, keep=named and not target.is_temporary)
