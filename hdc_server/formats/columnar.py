"""Parquet and Arrow IPC."""

from __future__ import annotations

import pyarrow as pa

from hdc_server.formats.sheet import Cells, Sheet
from hdc_server.formats.source import Source, check_size

_PARQUET, _ARROW_FILE, _ARROW_STREAM = b"PAR1", b"ARROW1\0\0", b"\xff\xff\xff\xff"


def is_columnar(source: Source) -> bool:
    # A text file could begin with PAR1; Parquet goes on with a control character.
    is_parquet = source.data.startswith(_PARQUET) and source.data[4:5] not in b", ;\t"
    return is_parquet or source.data.startswith((_ARROW_FILE, _ARROW_STREAM))


def read_columnar(source: Source, max_bytes: int) -> Sheet:
    format_name = "Parquet" if source.data.startswith(_PARQUET) else "Arrow"
    batches, size = [], 0
    try:
        reader = _open(source.data)
        for batch in reader:
            batch.validate(full=True)
            size += batch.nbytes
            check_size(size, max_bytes, source.name)
            batches.append(batch)
        table = pa.Table.from_batches(batches, reader.schema)
        # pandas saves a frame's row labels as a column of this name.
        kept = [i for i, name in enumerate(table.column_names) if name != "__index_level_0__"]
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise source.error(f"the {format_name} data is damaged or cut short ({error})") from None
    return Sheet(
        source=source,
        format=format_name,
        table=table.select(kept),
        cells=Cells.TYPED,
        place=lambda row: f"row {row + 1}",
    )


def _open(data: bytes) -> pa.RecordBatchReader:
    if data.startswith(_ARROW_STREAM):
        return pa.ipc.open_stream(data)
    if data.startswith(_ARROW_FILE):
        file = pa.ipc.open_file(data)
        batches = map(file.get_batch, range(file.num_record_batches))
        return pa.RecordBatchReader.from_batches(file.schema, batches)
    import pyarrow.parquet as pq  # Slow to import, and rarely needed.

    parquet = pq.ParquetFile(pa.BufferReader(data))
    return pa.RecordBatchReader.from_batches(parquet.schema_arrow, parquet.iter_batches())
