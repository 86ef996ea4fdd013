"""Results on stdout, as a table, CSV or JSON."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from tempfile import SpooledTemporaryFile
from typing import IO

import pyarrow as pa

from hdc_client import Result, Stream
from hdc_client._result import as_shown, concatenated
from hdc_server.cli.aligned import write_aligned
from hdc_server.cli.cells import for_csv, to_json
from hdc_server.cli.terminal import counted, note, text_output
from hdc_server.core.limits import MIB
from hdc_server.core.rows import Rows
from hdc_server.formats.writers import write_csv

#: The next rows of every result of one statement.
Part = Sequence[Result]


class Printer:
    """Prints one statement's results after another, with an empty line between tables."""

    def __init__(self, output_format: str, *, guard_formulas: bool = True) -> None:
        self.output_format = output_format
        self._guard_formulas = guard_formulas
        self._printed = False

    def print(self, parts: Iterable[Part]) -> None:
        sink = sys.stdout.buffer
        if self.output_format == "json":
            _write_json(iter(parts), sink)
        else:
            for rows in _tables(iter(parts)):
                self._write_table(rows, sink)
        sink.flush()

    def _write_table(self, rows: Rows, sink: IO[bytes]) -> None:
        if self._printed:
            sink.write(b"\n")
        self._printed = True
        if self.output_format == "table":
            write_aligned(rows, sink)
            return
        names = rows.schema.names
        flat = (pa.record_batch(list(map(for_csv, batch.columns)), names) for batch in rows.batches)
        written = write_csv(
            Rows(rows.schema, flat), text_output(), guard_formulas=self._guard_formulas
        )
        if written.guarded_cells:
            note_guarded(written.guarded_cells, "see --no-formula-guard")


def note_guarded(cells: int, advice: str) -> None:
    note(f"put a ' before {counted(cells, 'cell')} that a spreadsheet would run; {advice}")


def print_stream(stream: Stream, output_format: str, *, guard_formulas: bool = True) -> None:
    with stream:
        Printer(output_format, guard_formulas=guard_formulas).print(stream.parts())


def print_table(
    name: str, table: pa.Table, output_format: str, *, guard_formulas: bool = True
) -> None:
    Printer(output_format, guard_formulas=guard_formulas).print([[Result(name, "table", table)]])


def whole_tables(parts: Iterable[Part]) -> list[pa.Table]:
    """Read every part, into the tables in which a reply is shown."""
    return [result.to_arrow() for result in as_shown(concatenated(parts)) if result.columns]


def _tables(parts: Iterator[Part]) -> list[Rows]:
    """A lone result is printed as it arrives. Several come interleaved, and so are read first."""
    first = next(parts)
    parts = chain([first], parts)
    if len(first) != 1 or not first[0].columns:
        return [Rows.of(table.combine_chunks()) for table in whole_tables(parts)]
    batches = (batch for (result,) in parts for batch in result.to_arrow().to_batches())
    return [Rows(first[0].to_arrow().schema, batches)]


def _write_json(parts: Iterator[Part], sink: IO[bytes]) -> None:
    """One line, or nothing if the rows end in an error. Until then they wait in temporary files."""
    first = next(parts)
    with ExitStack() as stack:
        spools = [stack.enter_context(SpooledTemporaryFile(16 * MIB)) for _ in first]
        for part in chain([first], parts):
            for result, spool in zip(part, spools, strict=True):
                if len(result):
                    spool.write(b", " if spool.tell() else b"")
                    spool.write(to_json(result.rows())[1:-1].encode())
        sink.write(b'{"results": [')
        for result, spool in zip(first, spools, strict=True):
            sink.write(b"" if spool is spools[0] else b", ")
            head = f'{{"name": {to_json(result.name)}, "columns": {to_json(result.columns)}'
            sink.write(f'{head}, "rows": ['.encode())
            spool.seek(0)
            shutil.copyfileobj(spool, sink)
            sink.write(b"]}")
        sink.write(b"]}\n")
