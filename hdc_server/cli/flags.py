"""Command-line flags that several commands share."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hdc_server.core.enums import Dialect, Language
from hdc_server.core.startup import importing

if TYPE_CHECKING:
    from hdc_client import Client

Command = Callable[..., None]

#: Where in click's `meta` the format is left, so that errors can be printed in it too.
FORMAT_KEY = "hdc.format"
FORMATS = ("table", "csv", "json")
DIRECTORY = click.Path(file_okay=False, path_type=Path)
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
SIZE_UNITS = {"": 1, "K": 1 << 10, "M": 1 << 20, "G": 1 << 30, "T": 1 << 40}

data_option = click.option(
    "--data", type=DIRECTORY, metavar="DIR", help="Keep graphs in DIR, and not just in memory."
)
threads_option = click.option(
    "--threads", type=click.IntRange(1, 1024), metavar="N", help="Search on N threads [all cores]."
)


def size(given: str | int) -> int:
    """The type of every option that is a number of bytes."""
    parts = re.fullmatch(r"(\d{1,19}(?:\.\d{1,9})?) ?(?:([KMGT])I?)?B?", str(given).upper())
    count = int(Fraction(parts[1]) * SIZE_UNITS[parts[2] or ""]) if parts else 0
    if count < 1 or (parts and "." in parts[1] and not parts[2]):
        raise ValueError(f"{given!r} is not a size such as 4096, 64M or 8G")
    return count


def examples(*lines: str) -> str:
    """An epilog that click will not rewrap."""
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in lines)


def with_options(function: Command, *options: Callable[[Command], Command]) -> Command:
    """Apply option decorators, so that `--help` lists them in the order given."""
    for option in reversed(options):
        function = option(function)
    return function


@dataclass(frozen=True)
class Target:
    """The server and the graph that a client command works on."""

    address: str | None
    graph: str
    data: Path | None
    threads: int | None
    tls_ca: Path | None

    @property
    def is_temporary(self) -> bool:
        """Whether the graph will be gone when the command ends."""
        return self.address is None and self.data is None

    @contextmanager
    def connect(self) -> Iterator[Client]:
        """With no address, an embedded server runs for the length of the block."""
        import hdc_client

        with ExitStack() as stack:
            address = self.address
            if address is None:
                with importing():
                    from hdc_server.server import Server

                address = stack.enter_context(Server(data=self.data, threads=self.threads)).address
            client = hdc_client.connect(address, graph=self.graph, tls_ca=self.tls_ca)
            yield stack.enter_context(client)


def target_options(function: Command) -> Command:
    """Give a command the argument `target`."""

    @wraps(function)
    def command(
        address: str | None,
        graph: str,
        data: Path | None,
        threads: int | None,
        tls_ca: Path | None,
        **others: Any,
    ) -> None:
        if address is not None and (data or threads):
            raise click.UsageError("--data and --threads are for an embedded server, not --connect")
        if address is None and tls_ca:
            raise click.UsageError("--tls-ca needs --connect")
        function(target=Target(address, graph, data, threads, tls_ca), **others)

    return with_options(
        command,
        click.option(
            "--connect",
            "address",
            metavar="HOST:PORT",
            callback=_check_address,
            help="Use this server, with the password in HDC_PASSWORD [an embedded server].",
        ),
        click.option("--graph", default="default", metavar="NAME", help="The graph [default]."),
        data_option,
        threads_option,
        click.option("--tls-ca", type=FILE, help="Connect by TLS, trusting these certificates."),
    )


def _check_address(_: click.Context, __: click.Parameter, address: str | None) -> str | None:
    if address is not None:
        from hdc_client import InvalidArgumentError
        from hdc_client._channel import host_of

        try:
            host_of(address)
        except InvalidArgumentError as error:
            raise click.BadParameter(error.message) from None
    return address


def format_option(*further: str) -> Callable[[Command], Command]:
    """Give a command the argument `output_format`."""

    def remember(context: click.Context, _: click.Parameter, value: str) -> str:
        context.meta[FORMAT_KEY] = value
        return value

    return click.option(
        "--format",
        "output_format",
        type=click.Choice([*FORMATS, *further]),
        default="table",
        callback=remember,
        help="How to print rows [table].",
    )


def statement_options(function: Command) -> Command:
    """The options of `run` and `shell`: `files`, `dialect`, `language` and `guard_formulas`."""
    return with_options(
        function,
        click.option(
            "--files", type=DIRECTORY, default=".", metavar="DIR", help="Save result files in DIR."
        ),
        click.option(
            "--dialect",
            type=click.Choice([dialect.value for dialect in Dialect], case_sensitive=False),
            help="For statements that do not show theirs [v5].",
        ),
        click.option(
            "--lang",
            "language",
            type=click.Choice([language.value for language in Language], case_sensitive=False),
            help="For statements that could be either.",
        ),
        guard_option,
    )


guard_option = click.option(
    "--no-formula-guard",
    "guard_formulas",
    is_flag=True,
    flag_value=False,
    default=True,
    help="In CSV, put no ' before text that a spreadsheet would run.",
)
