"""The `hdc` command. Modules of commands import nothing heavy until they run."""

from __future__ import annotations

import os
import sys
from importlib import import_module
from typing import Any

import click

from hdc_server.cli.failures import failure_of
from hdc_server.cli.flags import FORMAT_KEY, examples
from hdc_server.core.errors import nearest
from hdc_server.core.startup import hide_pandas

#: Each module has a click command named `command`.
_MODULES = {
    "sssp": "sssp",
    "algo": "algo",
    "serve": "serve",
    "run": "run",
    "shell": "shell",
    "import": "import_",
    "export": "export",
    "generate": "generate",
    "warmup": "warmup",
}
# What a shell reports for a process that SIGINT or SIGPIPE has ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


class _Commands(click.Group):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """The entry of the `hdc` process. click's test runner does not come this way."""
        hide_pandas()
        # gRPC would print its own account of failures that we report.
        os.environ.setdefault("GRPC_VERBOSITY", "NONE")
        return super().__call__(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _MODULES:
            command: click.Command = import_module(f"hdc_server.cli.{_MODULES[cmd_name]}").command
            return command
        if not ctx.resilient_parsing and not cmd_name.startswith("-"):
            ctx.fail(f"no such command {cmd_name!r}{nearest(cmd_name, _MODULES)}")
        return None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except KeyboardInterrupt:
            ctx.exit(_INTERRUPTED)
        except BrokenPipeError:
            # Otherwise Python would fail again, aloud, when it flushes on its way out.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(_PIPE_CLOSED)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except Exception as error:
            failure = failure_of(error)
            if failure is None:
                raise
            failure.report(as_json=ctx.meta.get(FORMAT_KEY) == "json")
            ctx.exit(1)


@click.group(
    "hdc",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples(
        "hdc sssp roads.csv --source Harbour --weight minutes",
        "hdc serve --data ./graphs",
        "hdc run script.uql --connect 127.0.0.1:60061",
    ),
)
@click.version_option(package_name="hdc-emulator", message="hdc-emulator %(version)s")
def main() -> None:
    """A local stand-in for Ultipa's HDC graph analytics server, with fast shortest paths.

    Results go to stdout and all else to stderr. The exit status is 1 for a failed statement or a
    bad file, and 2 for bad usage.
    """
