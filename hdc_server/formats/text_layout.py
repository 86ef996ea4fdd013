"""Where the table in a text file starts, what separates its cells, and whether it has a header."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from statistics import mode

from hdc_server.core.enums import Kind
from hdc_server.core.errors import BadFileError, brief
from hdc_server.formats import headers
from hdc_server.formats.csv_records import LINE, CsvRecord, is_number_cell, records
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import positional_names
from hdc_server.formats.read_options import ReadOptions

#: As a delimiter: any run of spaces and tabs.
WHITE_SPACE = ""

_DELIMITERS = ("\t", ";", ",", "|")
_SAMPLE = 200
_LEAD_IN = re.compile(r"(?i)^[\s#%]*(?:(?:columns?|fields?|format|header)\s*[:=])?")
_EXCEL_HINT = re.compile(rb'"?sep=([\t ,;|:^~])"?(?:\r\n?|\n)')


@dataclass(frozen=True)
class TextLayout:
    """The delimiter and the column names of a text file, whose rows begin at byte `start`.

    The names come from a header, or else from a comment (`in_comment`), or else are our own.
    """

    delimiter: str
    names: list[str]
    start: int
    has_header: bool
    in_comment: bool = False


def find_delimiter(source: InputFile, options: ReadOptions) -> tuple[str, int]:
    """The delimiter, judged without the help of a header, and the offset where the table starts."""
    samples, start = _samples(source, options)
    return _likeliest_delimiter(samples), start


def filled_records(source: InputFile, delimiter: str, start: int) -> Iterator[CsvRecord]:
    """The records that are neither blank nor comments, as far as their quotes make sense."""
    with suppress(BadFileError):
        found = _records(source, delimiter, start)
        yield from (record for record in found if not record.is_blank and not record.is_comment)


def find_layout(source: InputFile, kind: Kind, options: ReadOptions) -> TextLayout:
    samples, start = _samples(source, options)
    if options.header is not False:
        for each, sample in samples.items():
            if header := _known_header(sample, each, kind, options):
                _check_above_header(source, sample, header)
                names = [header.cells[0].lstrip("#% ") if header.is_comment else header.cells[0]]
                return TextLayout(each, names + header.cells[1:], header.end, has_header=True)
    delimiter = _likeliest_delimiter(samples)
    rows = [record for record in samples[delimiter] if not record.is_comment]
    if not rows:
        list(islice(records(source, delimiter or ",", start), _SAMPLE))  # Reports a bad quote.
        raise source.error(f"the file holds no {kind}s, and no header")
    first = rows[0]
    if options.header is not False and not _has_words_above_numbers(rows):
        for names in _comments_as_names(source.data[start : first.start], len(first.cells)):
            if _are_column_names(names, kind, options):
                return TextLayout(delimiter, names, first.start, has_header=False, in_comment=True)
    if _starts_with_header(source, rows, delimiter, kind, options):
        return TextLayout(delimiter, first.cells, first.end, has_header=True)
    width = len(first.cells)
    return TextLayout(delimiter, positional_names(kind, width), first.start, has_header=False)


def after_lines(source: InputFile, count: int) -> int:
    lines = islice(LINE.finditer(source.data), min(count, len(source.data)))
    return max((line.end() for line in lines), default=0)


def _samples(source: InputFile, options: ReadOptions) -> tuple[dict[str, list[CsvRecord]], int]:
    start = after_lines(source, options.skip_lines)
    delimiter = options.delimiter
    if hint := _EXCEL_HINT.match(source.data, start):
        delimiter, start = delimiter or hint[1].decode(), hint.end()
    if delimiter is None:
        return _plausible_samples(source, start), start
    return {delimiter: _sample(source, delimiter, start)}, start


def _plausible_samples(source: InputFile, start: int) -> dict[str, list[CsvRecord]]:
    """The top of the file under each delimiter that it could have, in order of preference."""
    samples = {each: _sample(source, each, start) for each in (*_DELIMITERS, " ", WHITE_SPACE)}
    if not any(b'"' in source.data[record.start : record.end] for record in samples[" "]):
        del samples[" "]  # One space delimits only beside quotes, as R writes them.
    firsts = [cells[0].strip() for cells in _cells(samples["\t"]) if len(cells) > 1]
    if firsts and all(cell.endswith(_DELIMITERS) for cell in firsts):
        del samples["\t"]  # The tabs are padding.
    return samples


def _cells(sample: list[CsvRecord]) -> list[list[str]]:
    return [record.cells for record in sample if not record.is_comment]


def _sample(source: InputFile, delimiter: str, start: int) -> list[CsvRecord]:
    """The first records that are not blank, up to a number that are not comments either."""
    sample: list[CsvRecord] = []
    rows = 0
    with suppress(BadFileError):  # Quotes make no sense under the wrong delimiter.
        for record in _records(source, delimiter, start):
            if not record.is_blank:
                sample.append(record)
                rows += not record.is_comment
            if rows == _SAMPLE:
                break
    return sample


def _records(source: InputFile, delimiter: str, start: int) -> Iterator[CsvRecord]:
    if delimiter != WHITE_SPACE:
        return records(source, delimiter, start)
    lines = LINE.finditer(source.data, start)
    return (CsvRecord(line[1].decode().split(), *line.span()) for line in lines)


def _known_header(
    sample: list[CsvRecord], delimiter: str, kind: Kind, options: ReadOptions
) -> CsvRecord | None:
    """The first record that names the ends or the id, and is as wide as the rows below it."""
    width = _usual_width(sample)
    for index, record in enumerate(sample[:_SAMPLE]):
        names = [cell.strip() for cell in record.cells]
        spaced = delimiter in (WHITE_SPACE, " ")
        if record.is_comment and (spaced or len(names) != width or record is not _top(sample)):
            continue
        if spaced and (len(names) != width or any(map(is_number_cell, names))):
            continue
        if len(names) == 1 and any(other in names[0] for other in _DELIMITERS):
            continue
        is_u_v = {*map(str.lower, names[:2])} == {"u", "v"}
        if is_u_v and not _wanted_names(kind, options) and _has_letter_ids(sample):
            continue
        if _names_keys(names, kind, options) and (
            index == 0 or not any(map(is_number_cell, names))
        ):
            return record
    return None


def _has_letter_ids(sample: list[CsvRecord]) -> bool:
    """`u v` is OSMnx's header; but among nodes that are letters, it may be an edge."""
    rows = ([cell.strip().lower() for cell in cells[:2]] for cells in _cells(sample))
    return any(re.fullmatch("[a-z]", cell) for row in rows if row != ["u", "v"] for cell in row)


def _top(sample: list[CsvRecord]) -> CsvRecord | None:
    """The comment just above the rows, where some tools put the header."""
    first_row = next((i for i, record in enumerate(sample) if not record.is_comment), len(sample))
    return sample[first_row - 1] if first_row else None


def _comments_as_names(comments: bytes, width: int) -> Iterator[list[str]]:
    """The words of each comment that has one for each column, from the last comment up."""
    for line in reversed(comments.decode().splitlines()):
        text = _LEAD_IN.sub("", line)
        for separator in (r"[\t,;|]", r"[\s,;|]+"):
            names = [name.strip(" <>[]\"'") for name in re.split(separator, text.strip())]
            if len(names) == width and all(names) and not any(map(is_number_cell, names)):
                yield names


def _are_column_names(names: list[str], kind: Kind, options: ReadOptions) -> bool:
    """Prose may have as many words by chance, so they must be names that we or the user know."""
    if kind is Kind.NODE or _wanted_names(kind, options):
        return _names_keys(names, kind, options)
    parsed = [headers.parse_header(name) for name in names]
    if pairs := headers.end_candidates(parsed, in_comment=True):
        return all(abs(tail - head) == 1 for tail, head in pairs)
    weight = options.weight or "weight"
    return (headers.named_column(names, weight) or 0) > 1


def _wanted_names(kind: Kind, options: ReadOptions) -> list[str]:
    given = (options.from_column, options.to_column) if kind is Kind.EDGE else (options.id_column,)
    return [name for name in given if name and not name.isdecimal()]


def _names_keys(names: list[str], kind: Kind, options: ReadOptions) -> bool:
    if wanted := _wanted_names(kind, options):
        return all(headers.named_column(names, name) is not None for name in wanted)
    parsed = [headers.parse_header(name) for name in names]
    if kind is Kind.NODE:
        return headers.id_column(parsed) is not None
    return bool(headers.end_candidates(parsed))


def _check_above_header(source: InputFile, sample: list[CsvRecord], header: CsvRecord) -> None:
    """Titles are skipped, but not what could as well be rows."""
    above = [r for r in sample if r.start < header.start and not r.is_comment]
    if not above:
        return
    line, last = source.line_at(header.start), above[-1]
    filled = [cell for cell in last.cells if cell.strip()]
    if last.end == header.start and len(filled) == len(header.cells) and len(set(filled)) > 1:
        advice = f"pass --skip-lines {line - 1} if it is one, or else --no-header"
        raise source.error(
            f"this looks like a header, but rows precede it; {advice}", f"line {line}"
        )
    source.note(f"skipped what stands above the header on line {line}")


def _usual_width(sample: list[CsvRecord]) -> int:
    return mode([len(cells) for cells in reversed(_cells(sample))] or [0])


def _likeliest_delimiter(samples: dict[str, list[CsvRecord]]) -> str:
    if len(samples) == 1:
        return next(iter(samples))
    if _is_edge_list(_cells(samples[WHITE_SPACE]), _cells(samples.get("\t", []))):
        return WHITE_SPACE
    splitting = [each for each, sample in samples.items() if _usual_width(sample) > 1]
    from_the_top = [each for each in splitting if len(_cells(samples[each])[0]) > 1]
    return (*from_the_top, *splitting, WHITE_SPACE)[0]


def _is_edge_list(spaced: list[list[str]], tabbed: list[list[str]]) -> bool:
    """Whether lines are two ids and some numbers, whatever tabs and decimal commas they hold."""
    if all(len(words) > 1 and (words[0] + words[1]).isdecimal() for words in spaced):
        return True
    return spaced != tabbed and all(
        len(words) > 2
        and not any(mark in words[0] + words[1] for mark in (*_DELIMITERS, '"'))
        and all(map(is_number_cell, words[2:]))
        for words in spaced
    )


def _has_words_above_numbers(rows: list[CsvRecord]) -> bool:
    first, *rest = ([cell.strip() for cell in row.cells] for row in rows)
    columns = [[row[i] for row in rest if i < len(row) and row[i]] for i in range(len(first))]
    return not any(map(is_number_cell, first)) and any(
        column and all(map(is_number_cell, column)) for column in columns
    )


def _starts_with_header(
    source: InputFile, rows: list[CsvRecord], delimiter: str, kind: Kind, options: ReadOptions
) -> bool:
    """Decide for a first row whose names we do not know."""
    if options.header is not None:
        return options.header
    if _wanted_names(kind, options):
        return True
    first, *rest = ([cell.strip() for cell in row.cells] for row in rows)
    if any(map(is_number_cell, first)):
        return False
    if _has_words_above_numbers(rows):
        return True
    later_ids = {cell for row in rest for cell in row[: min(len(first), 2)] if cell}
    if delimiter == WHITE_SPACE or (kind is Kind.EDGE and later_ids & {*first[:2]}):
        return False
    if kind is Kind.NODE and len(first) == 1:
        return False
    keys = "--from and --to" if kind is Kind.EDGE else "--id"
    raise source.error(
        f"{brief(delimiter.join(first))} could be a header or the first {kind}; "
        f"name the columns with {keys}, or pass --no-header",
        f"line {source.line_at(rows[0].start)}",
    )
