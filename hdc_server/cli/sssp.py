"""`hdc sssp`: its options. The work is in `file_search`."""

from __future__ import annotations

import importlib.util
from typing import Any

import click
from click.core import ParameterSource

from hdc_server.cli.file_flags import Files, SearchFlags, file_options
from hdc_server.cli.flags import Target, examples, format_option, guard_option, target_options
from hdc_server.cli.terminal import note

# An option, and those that make no sense beside it.
_CONFLICTS = {
    "--target": ("--stats", "--trace", "--plot", "--order", "--impl", "--delta", "--format dst"),
    "--stats": ("--paths", "--order", "--limit", "--format dst"),
    "--format dst": ("--paths", "--order", "--limit"),
}


@click.command(
    "sssp",
    epilog=examples(
        "hdc sssp fixtures/metro.csv --source Harbour --weight minutes --order asc",
        "hdc sssp fixtures/metro.csv --source Harbour --target Airfield --weight minutes",
        "hdc sssp roads.gr.gz --source 1 --format csv > costs.csv",
        "hdc sssp web.txt --source 0 --direction both --stats --plot costs.png",
    ),
)
@click.argument("edges")
@click.option("--source", metavar="ID", required=True, help="The node to search from.")
@click.option("--target", "target_id", metavar="ID", help="Give every shortest path to this node.")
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
@click.option("--plot", metavar="FILE", help="Draw the result as .png, .svg or .pdf.")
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
    _check(search, files)
    from hdc_server.cli.file_search import search_files

    named = click.get_current_context().get_parameter_source("graph") is ParameterSource.COMMANDLINE
    search_files(target, files, search, keep=named and not target.is_temporary)


def _check(search: SearchFlags, files: Files) -> None:
    flags = ("stats", "trace", "plot", "order", "impl", "delta", "paths")
    given = {f"--{flag}": bool(getattr(search, flag)) for flag in flags} | {
        "--target": search.target_id is not None,
        "--limit": search.limit is not None,
        "--format dst": search.output_format == "dst",
    }
    for option, others in _CONFLICTS.items():
        for other in others:
            if given[option] and given[other]:
                raise click.UsageError(f"{option} cannot be used with {other}")
    if search.hops and files.options.weight is not None:
        raise click.UsageError("--hops cannot be used with --weight")
    if search.trace and search.impl in ("dijkstra", "spfa"):
        raise click.UsageError(f"--trace shows buckets, and {search.impl} has none")
    if search.delta and search.impl in ("dijkstra", "spfa"):
        note(f"--delta has no effect on {search.impl}, which has no buckets")
    if search.plot and not search.plot.lower().endswith((".png", ".svg", ".pdf")):
        raise click.UsageError("--plot takes a file name that ends in .png, .svg or .pdf")
    if search.plot and importlib.util.find_spec("matplotlib") is None:
        raise click.UsageError("--plot needs matplotlib: pip install 'hdc-emulator[plot]'")
