"""The flags of `hdc import` and `hdc sssp`: which files, and how to read them."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import wraps
from typing import Any

import click

from hdc_server.cli.failures import naming_files
from hdc_server.cli.flags import Command, size, with_options
from hdc_server.cli.terminal import note
from hdc_server.formats.read_options import ReadOptions

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Files:
    """The files that a command was given, and how to read them."""

    edges: str | None
    nodes: str | None
    schema: str | None
    options: ReadOptions

    @property
    def names(self) -> str:
        paths = (path for path in (self.edges, self.nodes) if path is not None)
        return " and ".join("standard input" if path == "-" else path for path in paths)

    def with_options(self, **changes: Any) -> Files:
        return replace(self, options=replace(self.options, **changes))


def _delimiter(_context: click.Context, _option: click.Parameter, given: str | None) -> str | None:
    delimiter = None if given is None else _DELIMITER_NAMES.get(given, given)
    if delimiter is not None and (
        len(delimiter) != 1
        or not delimiter.isascii()
        or delimiter.isalnum()
        or delimiter in '"\r\n'
    ):
        raise click.BadParameter("give one punctuation mark, or tab or space")
    return delimiter


_OPTIONS = (
    click.option("--nodes", metavar="FILE", help="A file of nodes and their properties."),
    click.option("--from", "from_column", metavar="COL", help="The column where edges start."),
    click.option("--to", "to_column", metavar="COL", help="The column where edges end."),
    click.option("--id", "id_column", metavar="COL", help="The nodes' column of ids."),
    click.option("--weight", metavar="COL", help="The column of weights, which must be numbers."),
    click.option("--schema", metavar="NAME", help="The schema of rows that name none."),
    click.option(
        "--text",
        "text_columns",
        metavar="COL",
        multiple=True,
        help="Keep this column as text, whatever it looks like. Repeatable.",
    ),
    click.option("--encoding", metavar="NAME", help="Such as cp1251, gbk or shift_jis."),
    click.option("--delimiter", metavar="CHAR", callback=_delimiter, help="What separates cells."),
    click.option(
        "--header/--no-header", default=None, help="Whether the first row names the columns."
    ),
    click.option(
        "--skip-lines",
        metavar="N",
        type=click.IntRange(0),
        default=0,
        help="Ignore the first N lines.",
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="How to read 01/02/2024."),
    click.option(
        "--layout",
        type=click.Choice(["edges", "matrix", "metis"]),
        help="What a file of bare numbers is: a row an edge, a full matrix, or METIS.",
    ),
    click.option("--sheet", metavar="NAME", help="The workbook's sheet of edges."),
    click.option("--node-sheet", metavar="NAME", help="The workbook's sheet of nodes."),
    click.option(
        "--as-written",
        is_flag=True,
        help="One edge a row, whatever the file says of direction, reverse costs or id spaces.",
    ),
    click.option(
        "--prefix-ids",
        is_flag=True,
        help="Put its kind of node before every id, as in Person:1, so that several files agree.",
    ),
    click.option(
        "--max-decompressed-bytes",
        metavar="SIZE",
        type=size,
        default=ReadOptions.max_decompressed_bytes,
        help="Refuse a file that unpacks to more [16G].",
    ),
)


def file_options(command: Command) -> Command:
    """Gather the argument `edges` and the options above into `files`."""

    @wraps(command)
    def gathered(edges: str | None, nodes: str | None, schema: str | None, **rest: Any) -> None:
        if edges == nodes and not (edges or "").lower().endswith((".xlsx", ".xlsm")):
            problem = "give a file of edges" if edges is None else "the nodes need their own file"
            raise click.UsageError(problem)
        options = ReadOptions(
            **{
                field.name: rest.pop(field.name)
                for field in fields(ReadOptions)
                if field.name in rest
            }
        )
        if edges is None and (options.from_column or options.to_column or options.weight):
            note("--from, --to and --weight have no effect without a file of edges")
        files = Files(edges, nodes, schema, options)
        with naming_files(files.names):
            command(files=files, **rest)

    return with_options(gathered, *_OPTIONS)
