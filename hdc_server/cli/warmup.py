"""`hdc warmup`."""

from __future__ import annotations

import time

import click

from hdc_server.cli.flags import examples
from hdc_server.cli.progress import progress
from hdc_server.cli.terminal import counted, note
from hdc_server.core.startup import importing


@click.command("warmup", epilog=examples("hdc warmup", "NUMBA_CACHE_DIR=.kernels hdc warmup"))
def command() -> None:
    """Compile every kernel now, so that no later call waits.

    It takes minutes on few cores, and seconds once all is compiled. The code is kept in
    NUMBA_CACHE_DIR if that is set, and otherwise beside the package.
    """
    started = time.monotonic()
    with importing():
        from hdc_server.warmup.steps import all_steps, run_steps

    steps = all_steps()
    with progress("Compiling", len(steps)) as show:
        compiled = run_steps(steps, show)
    seconds = time.monotonic() - started
    note(f"All kernels are ready. Compiled {counted(len(compiled), 'kernel')} in {seconds:.0f} s.")
