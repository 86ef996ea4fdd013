"""`hdc serve`."""

from __future__ import annotations

import signal
import time
from dataclasses import fields
from typing import Any

import click

from hdc_server.cli.flags import (
    FILE,
    SIZE_UNITS,
    Command,
    data_option,
    examples,
    size,
    threads_option,
    with_options,
)
from hdc_server.cli.terminal import note
from hdc_server.core.limits import Limits
from hdc_server.core.startup import importing

_PORT = click.IntRange(0, 65535)
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_LIMIT_HELP = {
    "statement_bytes": "The size of one statement",
    "nesting_depth": "How deep a statement's expressions may nest",
    "message_bytes": "The size of one gRPC message",
    "decompressed_bytes": "The size of one upload, once expanded",
    "result_paths": "Paths in a full return or a file",
    "queued_requests": "Requests in progress or waiting",
    "write_wait_seconds": "How long a writer waits for an open transaction",
    "memory_bytes": "The budget for HDC graphs, held rows and uploads",
}


def _limit_options(function: Command) -> Command:
    defaults = Limits()
    options = []
    for name in (limit.name for limit in fields(Limits)):
        is_size, default = name.endswith("_bytes"), getattr(defaults, name)
        shown = f"{default // SIZE_UNITS['M']}M" if is_size else default
        option = click.option(
            "--max-" + name.replace("_", "-"),
            name,
            type=size if is_size else click.IntRange(min=1),
            metavar="SIZE" if is_size else "N",
            help=f"{_LIMIT_HELP.get(name, name)} [{shown}].",
        )
        options.append(option)
    return with_options(function, *options)


@click.command(
    "serve",
    epilog=examples(
        "hdc serve",
        "hdc serve --data ./graphs --flight-port 60062 --log json",
        "HDC_PASSWORD=... hdc serve --host db.example.com --tls-cert cert.pem --tls-key key.pem",
    ),
)
@click.option("--host", default="127.0.0.1", metavar="HOST", help="Listen on HOST [127.0.0.1].")
@click.option(
    "--port", type=_PORT, default=60061, metavar="PORT", help="0 is any free one [60061]."
)
@click.option(
    "--user", default="root", metavar="NAME", help="Ultipa's drivers log in as NAME [root]."
)
@data_option
@threads_option
@click.option("--flight-port", type=_PORT, metavar="PORT", help="Serve Arrow Flight too.")
@click.option(
    "--hdc-server",
    "hdc_servers",
    multiple=True,
    metavar="NAME",
    help="Another name for `.to()`, besides hdc-server-1. May be repeated.",
)
@click.option(
    "--ranks",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Start N MPI ranks, for distributed projections.",
)
@click.option("--launcher", metavar="COMMAND", help="What starts the ranks [mpiexec.gforker].")
@click.option("--tls-cert", type=FILE, help="Serve TLS with this PEM certificate chain.")
@click.option("--tls-key", type=FILE, help="The certificate's private key.")
@click.option(
    "--log",
    "log_format",
    type=click.Choice(["text", "json", "none"]),
    default="text",
    help="The form of the line on stderr for each request [text].",
)
@_limit_options
def command(log_format: str, hdc_servers: tuple[str, ...], **settings: Any) -> None:
    """Serve hdc.v1 and Ultipa's v4, v5 and v6 drivers on one port.

    There is one account. Its password is HDC_PASSWORD, or else root, which is refused beyond
    loopback. SIGTERM or Ctrl-C stops the server.
    """
    if (settings["tls_cert"] is None) != (settings["tls_key"] is None):
        raise click.UsageError("--tls-cert and --tls-key go together")
    if settings["launcher"] and not settings["ranks"]:
        note("--launcher has no effect without --ranks")
    given = {limit.name: settings.pop(limit.name) for limit in fields(Limits)}
    limits = {name: value for name, value in given.items() if value is not None}
    stop = _StopSignal()

    with importing():
        from hdc_client._access import default_password
        from hdc_server.cli.log_writer import logging_to_stderr
        from hdc_server.server import Server

    settings |= {"hdc_servers": ("hdc-server-1", *hdc_servers), "limits": limits}
    with logging_to_stderr(log_format), Server(password=default_password(), **settings) as server:
        if server.flight_address is not None:
            click.echo(f"flight on {server.flight_address}")
        click.echo(f"listening on {server.address}")
        stop.wait()


class _StopSignal:
    """Notes the first SIGINT or SIGTERM. A second one ends the process at once."""

    def __init__(self) -> None:
        self._received = False
        for number in _STOP_SIGNALS:
            signal.signal(number, self._note)

    def wait(self) -> None:
        # A signal may be delivered to any thread, and then it does not wake this one.
        while not self._received:
            time.sleep(0.1)

    def _note(self, *_: object) -> None:
        self._received = True
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
