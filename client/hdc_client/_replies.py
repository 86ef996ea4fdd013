"""A statement's answer: read whole as a `Reply`, or as it arrives as a `Stream`."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa

from hdc_client import _hdc_pb2 as pb
from hdc_client._errors import FailedPreconditionError
from hdc_client._records import Job
from hdc_client._result import Result

if TYPE_CHECKING:
    import pandas
    import polars

Waiter = Callable[[str, float | None], Job]


@dataclass(frozen=True, repr=False)
class Reply:
    """Each returned item is a result: `reply["alias"]`. Conversions apply to the first."""

    results: tuple[Result, ...]
    job_id: str | None
    nodes_affected: int
    edges_affected: int
    _waiter: Waiter = field(compare=False)

    def __getitem__(self, name: str) -> Result:
        for result in self.results:
            if result.name == name:
                return result
        raise KeyError(f"no result {name!r} among {[result.name for result in self.results]}")

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def to_arrow(self) -> pa.Table:
        return self._first.to_arrow()

    def to_pandas(self) -> pandas.DataFrame:
        return self._first.to_pandas()

    def to_polars(self) -> polars.DataFrame:
        return self._first.to_polars()

    def rows(self) -> list[tuple[Any, ...]]:
        return self._first.rows()

    def wait(self, timeout: float | None = None) -> Job | None:
        """Wait for the job that the statement started, if any, as `Client.wait` does."""
        return None if self.job_id is None else self._waiter(self.job_id, timeout)

    @property
    def _first(self) -> Result:
        return self.results[0] if self.results else Result("", "table", pa.table({}))

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self.results)) or self._effects()

    def _repr_html_(self) -> str:
        return "".join(result._repr_html_() for result in self.results) or self._effects()

    def _effects(self) -> str:
        return f"no results; {self.nodes_affected} nodes and {self.edges_affected} edges affected"


class Stream:
    """Iterate for the record batches of the first result. It can be read once.

    The server makes rows as they are read, and stops when the stream is closed or dropped.
    """

    def __init__(self, messages: Generator[pb.Reply], waiter: Waiter) -> None:
        self._messages = messages
        self._waiter = waiter
        # Waiting for the first part raises a statement's error here, where it was sent.
        first = next(messages)
        self._unread: list[tuple[Result, ...]] = [_results(first)]
        self._closed = False
        self.nodes_affected = first.nodes_affected
        self.edges_affected = first.edges_affected
        self.job_id = first.job_id or None
        #: That of the first result.
        self.schema = self._unread[0][0].to_arrow().schema if first.results else pa.schema([])

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        for part in self.parts():
            if part and len(part[0]):
                yield from part[0].to_arrow().to_batches()

    def parts(self) -> Iterator[tuple[Result, ...]]:
        """The next rows of every result, until there are no more. There is at least one part."""
        self._require_open()
        if self._unread:
            yield self._unread.pop()
        yield from map(_results, self._messages)
        self._require_open()

    def read(self) -> Reply:
        """All the rows that have not been read yet."""
        results = tuple(map(_joined, zip(*self.parts(), strict=True)))
        return Reply(results, self.job_id, self.nodes_affected, self.edges_affected, self._waiter)

    def close(self) -> None:
        self._closed = True
        self._messages.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _require_open(self) -> None:
        if self._closed:
            raise FailedPreconditionError("the stream is closed")


def _results(message: pb.Reply) -> tuple[Result, ...]:
    return tuple(
        Result(result.name, result.shape, pa.ipc.open_stream(result.arrow).read_all())
        for result in message.results
    )


def _joined(parts: Sequence[Result]) -> Result:
    first = parts[0]
    if len(parts) == 1:
        return first
    return Result(first.name, first.shape, pa.concat_tables(part.to_arrow() for part in parts))
