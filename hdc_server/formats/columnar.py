"""Parquet and Arrow IPC."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import pyarrow as pa

from hdc_server.formats.headers import id_column, parse_header
from hdc_server.formats.input_file import InputFile, check_size
from hdc_server.formats.raw_table import Cells, RawTable

_PARQUET, _ARROW_FILE, _ARROW_STREAM = b"PAR1", b"ARROW1\0\0", b"\xff\xff\xff\xff"
_END_OF_STREAM = _ARROW_STREAM + bytes(4)
# Where one file ends and the next begins. Arrow would read only one of them, without a word.
_SEAMS = {_PARQUET: b"PAR1PAR1\x15", _ARROW_FILE: b"ARROW1" + _ARROW_FILE}
_JOINED = "more data follows the end of the table; import files one by one, without joining them"


def is_columnar(source: InputFile) -> bool:
    # A text file could begin with PAR1; Parquet goes on with a control character.
    is_parquet = source.data.startswith(_PARQUET) and source.data[4:5] not in b", ;\t"
    return is_parquet or source.data.startswith((_ARROW_FILE, _ARROW_STREAM))


def read_columnar(source: InputFile, max_bytes: int) -> RawTable:
    format_name = "Parquet" if source.data.startswith(_PARQUET) else "Arrow"
    if any(source.data.startswith(start) and seam in source.data for start, seam in _SEAMS.items()):
        raise source.error(_JOINED)
    batches, size = [], 0
    try:
        reader = _open(source)
        for batch in reader:
            batch.validate(full=True)
            size += batch.nbytes
            check_size(size, max_bytes, source.name)
            batches.append(batch)
        table = _with_named_range(pa.Table.from_batches(batches, reader.schema))
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise source.error(f"the {format_name} data is damaged or cut short ({error})") from None
    return RawTable(
        source=source,
        format=format_name,
        table=table,
        cells=Cells.TYPED,
        place=lambda row: f"row {row + 1}",
    )


def _open(source: InputFile) -> pa.RecordBatchReader:
    data = pa.BufferReader(source.data)
    if source.data.startswith(_ARROW_STREAM):
        stream = pa.ipc.open_stream(data)
        return pa.RecordBatchReader.from_batches(stream.schema, _to_the_end(stream, data, source))
    if source.data.startswith(_ARROW_FILE):
        file = pa.ipc.open_file(data)
        batches = map(file.get_batch, range(file.num_record_batches))
        return pa.RecordBatchReader.from_batches(file.schema, batches)
    import pyarrow.parquet as pq  # Slow to import, and rarely needed.

    # As nanoseconds, Spark's timestamps would wrap round outside the years 1677 to 2262.
    parquet = pq.ParquetFile(
        data, coerce_int96_timestamp_unit="us", page_checksum_verification=True
    )
    return pa.RecordBatchReader.from_batches(parquet.schema_arrow, parquet.iter_batches())


def _to_the_end(
    stream: pa.RecordBatchReader, data: pa.BufferReader, source: InputFile
) -> Iterator[pa.RecordBatch]:
    """The end mark is optional, so a stream that is cut between two batches looks whole."""
    yield from stream
    if source.data.startswith(_ARROW_STREAM, data.tell()):
        raise source.error(_JOINED)
    if not source.data.endswith(_END_OF_STREAM, 0, data.tell()):
        source.note("the stream has no end mark, so it may be cut short")


def _with_named_range(table: pa.Table) -> pa.Table:
    """pandas saves an index such as `id` = 1, 2, 3 as a range in its metadata, not as a column."""
    if id_column([parse_header(name) for name in table.column_names]) is not None:
        return table
    with suppress(ValueError, TypeError, LookupError, OverflowError):  # None, or not as we know it.
        (index,) = table.schema.pandas_metadata["index_columns"]
        name, labels = index["name"], range(index["start"], index["stop"], index["step"])
        if id_column([parse_header(name)]) is not None and len(labels) == len(table):
            return table.append_column(name, pa.array(labels, pa.int64()))
    return table
