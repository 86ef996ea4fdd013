"""Adjacency and distance matrices written out in full, with or without labels.

The cell in row i and column j is the weight of the edge from i to j. Zero, infinity and an empty
cell mean no edge.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import dropwhile, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.formats.csv_records import CsvRecord, is_number_cell
from hdc_server.formats.headers import Header, end_candidates, parse_header
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.matrix_cells import (
    ABSENT,
    BINARY,
    MINUS_ONE,
    NINES,
    TRUTHS,
    ZERO,
    are_values,
    is_value,
)
from hdc_server.formats.numbers import count_numbers
from hdc_server.formats.raw_table import Cells, RawTable
from hdc_server.formats.text_layout import WHITE_SPACE, filled_records

# An edge list has few columns, so a square of this size is hardly one by chance.
_WIDE = 6
_MAX_SLIPS = 2
_HEADERS = (Header("row", "_from"), Header("column", "_to"), Header("weight"))


@dataclass(frozen=True)
class _Matrix:
    """One way to read the rows. `cells` has the values, row after row."""

    rows: list[CsvRecord]
    tails: list[str] | None
    heads: list[str] | None
    cells: pa.ChunkedArray
    corner: str | None

    @property
    def width(self) -> int:
        return len(self.cells) // len(self.rows)

    @property
    def is_square(self) -> bool:
        return self.width == len(self.rows)

    @property
    def has_matching_labels(self) -> bool:
        return bool(self.tails and self.heads and sorted(self.tails) == sorted(self.heads))

    @property
    def has_all_labels(self) -> bool:
        return all((*(self.tails or ()), *(self.heads or ())))

    @property
    def is_numeric(self) -> bool:
        """A slip or two must not turn a matrix into edges. They are refused later, by line."""
        present = self.cells.filter(pc.invert(self.matching(ABSENT)))
        slips = len(present) - count_numbers(present)
        return len(present) > slips and slips <= min(max(self.width - 2, 0), _MAX_SLIPS)

    @property
    def diagonal(self) -> pa.ChunkedArray:
        return self.cells.take(np.arange(self.width) * (self.width + 1))

    @property
    def has_even_diagonal(self) -> bool:
        """Whether it has only what stands for no edge; or, in a wide matrix, only one value."""
        is_void = any(map(self.diagonal_matches, (f"{ABSENT}|{ZERO}", MINUS_ONE, NINES)))
        return is_void or (self.width >= _WIDE and len(self.diagonal.unique()) == 1)

    @property
    def is_symmetric(self) -> bool:
        turned = np.arange(len(self.cells)).reshape(self.width, self.width).T.ravel()
        return bool(self.cells.equals(self.cells.take(turned)))

    def matching(self, pattern: str) -> pa.ChunkedArray:
        return pc.match_substring_regex(self.cells, pattern)

    def diagonal_matches(self, pattern: str) -> bool:
        return bool(pc.all(pc.match_substring_regex(self.diagonal, pattern)).as_py())


def read_if_matrix(
    source: InputFile, start: int, delimiter: str, header: bool | None, *, certain: bool
) -> RawTable | None:
    """None for a table of edges. Only as many rows are looked at as a square would have."""
    found = dropwhile(_is_title, filled_records(source, delimiter, start))
    rows = list(islice(found, 2))
    width = len(rows[-1].cells) if rows else 0
    rows += islice(found, None if certain else width + 1)
    is_sized = len(rows) > 2 and {*map(str.strip, rows[0].cells)} - {""} == {str(len(rows) - 1)}
    if is_sized and len(rows[0].cells) < width and width in (len(rows) - 1, len(rows)):
        del rows[0]
        certain |= len(rows) == width > 3
        if header is None and len(rows) == width:
            header = False  # The size leaves no room for labels.
    readings = _readings(rows) if certain or 2 < len(rows) <= width + 1 else []
    readings = [each for each in readings if header in (None, each.heads is not None)]
    if header is None and readings and _labels_are_values(source, readings[0]):
        del readings[0]
    if certain and not readings:
        raise source.error("a matrix has rows of one length, and numbers in all but its labels")
    if certain:
        best = max(readings, key=lambda matrix: (matrix.has_all_labels, matrix.is_square))
        return _edges(source, best, delimiter)
    for matrix in readings:
        if matrix.has_matching_labels or (matrix.is_square and _is_evident(source, matrix)):
            return _edges(source, matrix, delimiter)
    return None


def _is_title(record: CsvRecord) -> bool:
    first, *rest = record.cells
    return not "".join(rest).strip() and not is_number_cell(first.strip())


def _readings(records: list[CsvRecord]) -> list[_Matrix]:
    """Each choice of labels, above or beside, that leaves numbers; those with most labels first."""
    rows = [[cell.strip() for cell in record.cells] for record in records]
    if len(rows) < 2 or len(rows[1]) < 2:
        return []
    while all(len(row) > 1 and not row[-1] for row in rows):
        rows = [row[:-1] for row in rows]
    top, width = rows[0], len(rows[1])
    if any(len(row) != width for row in rows[1:]) or len(top) not in (width, width - 1):
        return []
    if all(cell.lower() in TRUTHS for row in rows[1:] for cell in row[1:] if cell):
        rows = [[TRUTHS.get(cell.lower(), cell) for cell in row] for row in rows]
    if len(top) == width:
        rows = _without_spacers(rows)
        top, width = rows[0], len(rows[0])
    arrays = [pa.array(row, pa.string()) for row in rows]

    def reading(above: bool, beside: bool) -> _Matrix:
        tails = [row[0] for row in rows[above:]] if beside else None
        heads = top[len(top) - width + beside :] if above else None
        cells = pa.chunked_array([array[beside:] for array in arrays[above:]], pa.string())
        corner = top[0] if above and beside and len(top) == width else None
        return _Matrix(records[above:], tails, heads, cells, corner)

    # R leaves out the corner above the labels.
    choices = [(True, True), (False, False), (True, False), (False, True)]
    readings = (reading(*choice) for choice in choices[: 4 if len(top) == width else 1])
    return [
        matrix
        for matrix in readings
        if all(len({*labels}) == len(labels) for labels in (matrix.tails, matrix.heads) if labels)
        and (matrix.is_numeric or (matrix.has_matching_labels and not top[0]))
    ]


def _without_spacers(rows: list[list[str]]) -> list[list[str]]:
    """Drop the empty columns, unless a square needs them: they may be nodes with no edge in."""
    filled = [column for column in zip(*rows, strict=True) if any(column)]
    if not 1 < len(filled) < len(rows[0]):
        return rows
    above, beside = (not is_number_cell(cell or "0") for cell in (filled[-1][0], filled[0][-1]))
    if len(filled) - beside < len(rows) - above:
        return rows
    return [list(row) for row in zip(*filled, strict=True)]


def _labels_are_values(source: InputFile, matrix: _Matrix) -> bool:
    """The first row of a symmetric matrix equals its first column, just as labels would."""
    corner, labels = matrix.corner, [*(matrix.tails or ()), *(matrix.heads or ())]
    if corner is None:
        return False
    if not all(map(is_number_cell, labels)):
        # `inf` or a gap among them is a value, unless the other side counts the nodes.
        is_counted = any(side in _numberings(matrix.width) for side in (matrix.tails, matrix.heads))
        return is_number_cell(corner) or (are_values([corner, *labels]) and not is_counted)
    if not all(re.fullmatch(r"\d+(\.0*)?", label) for label in labels):
        return True
    counts = [numbering * 2 for numbering in _numberings(matrix.width)]
    if is_number_cell(corner):
        if matrix.width < 3 or labels not in counts:
            return True
    elif labels in counts or not matrix.is_square or {*matrix.diagonal.to_pylist()} != {corner}:
        return False
    problem = "this is a matrix, whose first row and column could be labels or values"
    raise source.error(f"{problem}; pass --header if they are labels, or else --no-header")


def _numberings(count: int) -> list[list[str]]:
    """The labels of so many nodes, from 0 and from 1."""
    return [[str(n + first) for n in range(count)] for first in (0, 1)]


def _is_evident(source: InputFile, matrix: _Matrix) -> bool:
    """Whether a square of numbers is a matrix. If it could as well be edges, that is an error."""
    if matrix.width < 3 or end_candidates([parse_header(name) for name in matrix.heads or ()]):
        return False
    is_binary = pc.all(matrix.matching(BINARY)).as_py()
    signs = matrix.has_even_diagonal + is_binary
    if signs or matrix.width > 3:
        signs += matrix.is_symmetric
    if signs > (matrix.width == 3):
        return True
    if signs or (matrix.width >= _WIDE and not matrix.heads and not matrix.tails):
        problem = "this could be a matrix or a list of edges; pass --layout matrix or edges"
        raise source.error(problem, f"line {source.line_at(matrix.rows[0].start)}")
    return False


def _edges(source: InputFile, matrix: _Matrix, delimiter: str) -> RawTable:
    tails, heads = _labels(source, matrix)
    if not matrix.has_all_labels:
        raise source.error("this seems to be a matrix, but a row or a column has no label")
    absent = matrix.matching(ABSENT).to_numpy()
    at = np.flatnonzero(~absent & ~matrix.matching(_no_edge_pattern(source, matrix)).to_numpy())
    rows, columns = np.divmod(at, matrix.width)
    absent = absent.reshape(-1, matrix.width)
    is_half = tails == heads and any(not np.triu(~half, 1).any() for half in (absent, absent.T))
    names = "" if matrix.tails or matrix.heads else "; its nodes are numbered from 0"
    _note_number_labels(source, matrix)
    source.note(f"a cell is the edge from its row to its column, unless it is 0 or empty{names}")
    if is_half:
        source.note("only one half of it is filled in, so it is taken as undirected")
    ends = [pa.array(labels).take(used) for labels, used in ((tails, rows), (heads, columns))]
    ids = list(dict.fromkeys((*tails, *heads)))
    starts = [record.start for record in matrix.rows]
    nodes = RawTable(
        source=source,
        format="matrix",
        table=pa.table({"id": ids}),
        cells=Cells.WRITTEN,
        place=lambda row: f"label {row + 1}",
    )
    return RawTable(
        source=source,
        format="matrix",
        table=pa.table([*ends, matrix.cells.take(at)], ["row", "column", "weight"]),
        cells=Cells.WRITTEN,
        place=lambda row: f"line {source.line_at(starts[rows[row]])}, value {columns[row] + 1}",
        headers=_HEADERS,
        delimiter=" " if delimiter == WHITE_SPACE else delimiter,
        undirected=is_half,
        nodes=nodes,
    )


def _no_edge_pattern(source: InputFile, matrix: _Matrix) -> str:
    """The numbers that mean no edge: 0, and -1 if it fills the diagonal of a table of distances."""
    # Beside zeros or other negative numbers, -1 is more likely a signed weight.
    if (
        matrix.is_square
        and matrix.diagonal_matches(MINUS_ONE)
        and len(matrix.cells.filter(matrix.matching(f"^-|{ZERO}")).unique()) == 1
    ):
        source.note("-1 fills its diagonal, so it means no edge wherever it stands")
        return f"{ZERO}|{MINUS_ONE}"
    fillers = matrix.cells.filter(matrix.matching(f"{MINUS_ONE}|{NINES}"))
    if len(fillers) > 1 and len(fillers) * 10 >= len(matrix.cells):
        advice = "if it means no edge, write inf or leave the cell empty"
        source.note(f"{fillers[0]} was taken as a weight, in {len(fillers):,} cells; {advice}")
    return ZERO


def _note_number_labels(source: InputFile, matrix: _Matrix) -> None:
    """Numbers could as well be values, unless the other side or the corner bears them out."""
    above, beside = are_values(matrix.heads), are_values(matrix.tails)
    if matrix.has_matching_labels:
        if not is_value(matrix.corner or "") or matrix.heads == _numberings(matrix.width)[0]:
            return
    elif matrix.heads and matrix.tails and not matrix.corner and above != beside:
        return
    if above:
        advice = "; if they are values, pass --no-header"
    else:
        advice = "; if they are values, add a column of labels before them"
    if sides := " and ".join(["row"] * above + ["column"] * beside):
        source.note(f"the numbers in its first {sides} were taken as labels{advice}")


def _labels(source: InputFile, matrix: _Matrix) -> tuple[list[str], list[str]]:
    """In a square, the labels of one side serve both, and names outrank a frame's row numbers."""
    tails, heads = matrix.tails, matrix.heads
    if tails and heads and (matrix.has_matching_labels or not matrix.is_square):
        return tails, heads
    if not matrix.is_square:
        shape = f"is {len(matrix.rows)} by {matrix.width}"
        source.note(f"{shape}, so its rows and its columns are different nodes")
        tails = tails or [f"row:{n}" for n in range(len(matrix.rows))]
        return tails, heads or [f"column:{n}" for n in range(matrix.width)]
    if tails and heads and not matrix.has_even_diagonal:
        return tails, heads
    sides = [side for side in (tails, heads) if side] or [list(map(str, range(matrix.width)))]
    labels = min(sides, key=lambda side: all(map(is_number_cell, side)))
    if len(sides) == 2:
        side = "rows" if labels is tails else "columns"
        source.note(f"its rows and columns have different labels; those of the {side} are the ids")
    return labels, labels
