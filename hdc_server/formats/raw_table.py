"""A file's table before typing: its columns as written, and each row's line for messages."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.enums import Kind
from hdc_server.core.errors import BadFileError, brief
from hdc_server.formats.headers import Header
from hdc_server.formats.input_file import InputFile

#: For a file with no header whose rows differ in length.
ADJACENCY_ADVICE = "an adjacency list is not read, so write it with one edge a line"


class Cells(Enum):
    """How far the cells of a raw table need interpreting."""

    WRITTEN = auto()  # text from anywhere: types are inferred
    EXPORTED = auto()  # text from `hdc export`: every character counts
    TYPED = auto()  # values that have their types


@dataclass(frozen=True, kw_only=True)
class RawTable:
    """The table that a reader found in a file, before its columns get their types.

    `place` turns a row's index into "line 7" or "row 7"; it may be slow.

    Some formats declare `node_count` nodes, numbered from `first_node`, and some list their own
    `nodes`. In a `symmetric` file, each edge also leads back, with its weight multiplied by that
    number; one that `lists_each_way` has those rows already. `id_spaces` are the kinds of node at
    the two ends, if the file says so.

    A format that knows what its columns are gives their `headers`. A `positional` table has no
    header, so its column 3 is only guessed to be the weight, unless it `declares_weight`.
    """

    source: InputFile
    format: str
    table: pa.Table
    cells: Cells
    place: Callable[[int], str]
    delimiter: str = " "
    node_count: int | None = None
    first_node: int = 1
    symmetric: int = 0
    undirected: bool = False
    lists_each_way: bool = False
    nodes: RawTable | None = None
    id_spaces: tuple[str, ...] = ()
    headers: tuple[Header, ...] | None = None
    positional: bool = False
    named_in_comment: bool = False
    declares_weight: bool = False

    def column(self, index: int) -> RawColumn:
        return RawColumn(self, index, self.table.column(index))


@dataclass(frozen=True)
class RawColumn:
    """One column of a raw table, which can say where a bad value stands."""

    raw: RawTable
    index: int
    values: pa.ChunkedArray

    @property
    def title(self) -> str:
        name = self.raw.table.field(self.index).name[:80]
        if self.raw.headers is not None:
            return f"attribute {name!r}"
        return f"column {self.index + 1}" + ("" if self.raw.positional else f" ({name})")

    def error(self, row: int, problem: str) -> BadFileError:
        """`{}` in the problem stands for the value."""
        described = problem.replace("{}", brief(self.values[row].as_py()), 1)
        return self.raw.source.error(described, self.raw.place(row), self.title)

    def refuse(self, bad: pa.ChunkedArray, problem: str) -> None:
        """Raise an error for the first row that is `bad`, if there is one."""
        if pc.any(bad).as_py():
            raise self.error(pc.index(bad, True).as_py(), problem)

    def cast(self, values: pa.ChunkedArray, to: pa.DataType, problem: str) -> pa.ChunkedArray:
        """Cast values that stand row for row with ours, or raise for the first that will not."""
        if (whole := try_cast(values, to)) is not None:
            return whole
        good, bad = 0, len(values)
        while bad - good > 1:
            middle = (good + bad) // 2
            if try_cast(values[good:middle], to) is None:
                bad = middle
            else:
                good = middle
        raise self.error(good, problem)

    def note(self, remark: str) -> None:
        self.raw.source.note(f"{self.title} {remark}")


def try_cast(values: pa.ChunkedArray, to: pa.DataType) -> pa.ChunkedArray | None:
    try:
        return values.cast(to)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def all_match(texts: pa.ChunkedArray, pattern: str) -> bool:
    """Whether every value but the nulls matches. Most columns fail at once, on a sample."""
    return all(
        pc.all(pc.match_substring_regex(part, f"^(?:{pattern})$"), min_count=0).as_py()
        for part in (texts[:100], texts)
    )


def positional_names(kind: Kind, width: int) -> list[str]:
    """The column names of a file that has no header."""
    known = ["from", "to", "weight"] if kind is Kind.EDGE else ["id"]
    return [*known, *(f"column_{n + 1}" for n in range(len(known), width))][:width]
