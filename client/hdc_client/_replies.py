"""A statement's answer: read whole as a `Reply`, or as it arrives as a `Stream`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa

from hdc_client import _hdc_pb2 as pb
from hdc_client._errors import FailedPreconditionError
from hdc_client._records import Job
from hdc_client._result import Result, are_separate_tables, as_shown, concatenated, side_by_side

if TYPE_CHECKING:
    import pandas
    import polars

Waiter = Callable[[str, float | None], Job]


@dataclass(frozen=True, repr=False)
class Reply:
    """A statement's whole answer: a `Result` for each returned item.

    `table()` has them all. The conversions apply to the first, and warn if there are others.

    >>> reply = client.query("MATCH ()-[e]->() RETURN e._to AS city, e.km AS km ORDER BY km")
    >>> [result.name for result in reply], reply["km"].rows()
    (['city', 'km'], [(2,), (3,), (9,)])
    """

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

    def table(self) -> Result:
        """All the returned items side by side, as one table.

        Separate tables, such as those of `show().schema()`, raise `FailedPreconditionError`.

        >>> client.query("MATCH ()-[e]->() RETURN e._to AS city, e.km AS km ORDER BY km").table()
        result: 3 rows
        city  km
        b     2
        c     3
        c     9
        """
        return side_by_side(self.results)

    def to_arrow(self) -> pa.Table:
        """The first result as an Arrow table.

        >>> client.query("FOR km IN [2, 3, 9] RETURN km").to_arrow().to_pydict()
        {'km': [2, 3, 9]}
        """
        return self._first().to_arrow()

    def to_pandas(self) -> pandas.DataFrame:
        """The first result as a pandas frame.

        >>> client.query("FOR km IN [2, 3, 9] RETURN km").to_pandas()["km"].tolist()
        [2, 3, 9]
        """
        return self._first().to_pandas()

    def to_polars(self) -> polars.DataFrame:
        """The first result as a Polars frame.

        >>> client.query("FOR km IN [2, 3, 9] RETURN km").to_polars().shape
        (3, 1)
        """
        return self._first().to_polars()

    def rows(self) -> list[tuple[Any, ...]]:
        """The first result as tuples of Python values.

        >>> client.query("FOR km IN [2, 3, 9] RETURN km").rows()
        [(2,), (3,), (9,)]
        """
        return self._first().rows()

    def wait(self, timeout: float | None = None) -> Job | None:
        """Wait for the job that the statement started, if any, as `Client.wait` does.

        >>> search = 'algo(sssp).params({project: "roads", ids: "a"})'
        >>> client.query(search + '.write({file: {filename: "costs"}})').wait().status
        'FINISHED'
        """
        return None if self.job_id is None else self._waiter(self.job_id, timeout)

    def _first(self) -> Result:
        _warn_of_others(self.results, "table()", stacklevel=4)
        return self.results[0] if self.results else Result("", "table", pa.table({}))

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, as_shown(self.results))) or self._effects()

    def _repr_html_(self) -> str:
        return "".join(result._repr_html_() for result in as_shown(self.results)) or self._effects()

    def _effects(self) -> str:
        return f"no results; {self.nodes_affected} nodes and {self.edges_affected} edges affected"


class Stream:
    """A statement's answer as it arrives. It can be read once.

    Iterating gives the record batches of the first result, and warns if there are others.
    The server makes rows as they are read, and stops when the stream is closed or dropped.

    >>> with client.stream("MATCH ()-[e]->() RETURN e.km") as stream:
    ...     sum(len(batch) for batch in stream)
    3
    """

    def __init__(self, messages: Generator[pb.Reply], waiter: Waiter) -> None:
        self._messages = messages
        self._waiter = waiter
        # Waiting for the first part raises a statement's error here, where it was sent.
        first = next(messages)
        self._unread: list[tuple[Result, ...]] = [_results(first)]
        self._headers = [Result(each.name, each.shape, pa.table({})) for each in first.results]
        self._id_columns = [name for each in first.results for name in each.id_columns]
        self._closed = False
        self.nodes_affected = first.nodes_affected
        self.edges_affected = first.edges_affected
        self.job_id = first.job_id or None
        #: That of the first result.
        self.schema = self._unread[0][0].to_arrow().schema if first.results else pa.schema([])

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        _warn_of_others(self._headers, "read().table()", stacklevel=3)
        for part in self.parts():
            if part and len(part[0]):
                yield from part[0].to_arrow().to_batches()

    def parts(self) -> Iterator[tuple[Result, ...]]:
        """The next rows of every result, until there are no more. There is at least one part.

        >>> for one, two in client.stream("RETURN 1, 2").parts():
        ...     print(one.rows(), two.rows())
        [(1,)] [(2,)]
        """
        self._require_open()
        if self._unread:
            yield self._unread.pop()
        yield from map(_results, self._messages)
        self._require_open()

    def read(self) -> Reply:
        """All the rows that have not been read yet.

        >>> client.stream("RETURN 1").read().rows()
        [(1,)]
        """
        results = concatenated(self.parts())
        return Reply(results, self.job_id, self.nodes_affected, self.edges_affected, self._waiter)

    def close(self) -> None:
        """Stop the statement, and drop the rows that have not been read.

        >>> client.stream("MATCH (n) RETURN n").close()
        """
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


def _warn_of_others(results: Sequence[Result], table_call: str, stacklevel: int) -> None:
    """Tell the caller of a conversion that it takes only the first of several results."""
    if len(results) > 1:
        first, *others = (repr(result.name) for result in results)
        advice = "" if are_separate_tables(results) else f"use {table_call} for all, or "
        warnings.warn(
            f"this gives only the result {first}, and leaves out {', '.join(others)}; "
            f"{advice}take one by its name, as in reply[{first}]",
            stacklevel=stacklevel,
        )
