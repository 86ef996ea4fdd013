"""`hdc algo`: its options. The work is in `file_algorithm`."""

from __future__ import annotations

from typing import Any

import click

from hdc_server.cli.file_flags import Files, file_options
from hdc_server.cli.flags import FORMAT_KEY, examples, format_option, guard_option, threads_option
from hdc_server.core.enums import Dialect


def _list_if_absent(context: click.Context, _: click.Parameter, name: str | None) -> str | None:
    if name is None and not context.resilient_parsing:
        from hdc_server.cli.file_algorithm import list_algorithms

        list_algorithms(context.params.get("dialect"), context.meta.get(FORMAT_KEY, "table"))
        context.exit()
    return name


def _assignments(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    texts: dict[str, str] = {}
    for name, equals, text in (each.partition("=") for each in given):
        if not (name and equals):
            raise click.BadParameter(f"{name + equals + text!r} is not of the form PARAM=VALUE")
        if name in texts:
            raise click.BadParameter(f"{name!r} is given twice")
        texts[name] = text
    return texts


@click.command(
    "algo",
    epilog=examples(
        "hdc algo",
        "hdc algo pagerank fixtures/metro.csv damping=0.8 order=desc limit=5",
        "hdc algo louvain friends.txt --stats",
        "hdc algo degree fixtures/metro.csv ids=Harbour,Airfield --weight minutes --format csv",
    ),
)
@click.argument("name", required=False, callback=_list_if_absent)
@click.argument("edges", metavar="[FILE]", required=False)
@click.argument("texts", metavar="[PARAM=VALUE]...", nargs=-1, callback=_assignments)
@click.option("--stats", is_flag=True, help="Give the statistics, and not the rows.")
@click.option("--hops", is_flag=True, help="Count edges, even if the file has weights.")
@click.option(
    "--directed/--undirected", default=None, help="Whether edges are one-way [as the file says]."
)
@click.option(
    "--dialect",
    type=click.Choice([dialect.value for dialect in Dialect], case_sensitive=False),
    help="Whose names and formulas [v6, unless only v5 has what is named].",
)
@threads_option
@format_option()
@guard_option
@file_options
def command(files: Files, **options: Any) -> None:
    """Run the algorithm NAME on a graph file. With no NAME, list the algorithms.

    FILE is any file that `hdc import` reads; - is standard input. An algorithm that takes a weight
    gets --weight, else the format's own or a column named weight. A VALUE is a number, true or
    false, text, a list with commas between its items, or JSON.
    """
    if files.edges is None:
        raise click.UsageError("give a file of edges")
    if options["hops"] and files.options.weight is not None:
        raise click.UsageError("--hops cannot be used with --weight")
    from hdc_server.cli.file_algorithm import AlgorithmFlags, run_on_files

    run_on_files(files, AlgorithmFlags(**options))
