"""What `networkx.write_edgelist` writes by default: two ids and a Python dictionary a line."""

from __future__ import annotations

import ast
import re
import warnings

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.formats.documents.elements import Elements
from hdc_server.formats.edge_list import content_lines
from hdc_server.formats.headers import Header
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import Cells, RawTable
from hdc_server.formats.strings import json_text

_FORMAT = "networkx edge list"
_ENDS = (Header("from", "_from"), Header("to", "_to"))
_FIRST = re.compile(rb"(?:\s|(?:[#%]|```)[^\r\n]*+)*+[^\r\n{]+?([ \t,;|])\{(?:\}|'[^\r\n]*\})")
_NUMBER = r"-?\d+(?:\.\d*)?(?:e[+-]?\d+)?"
_NOT_LITERAL = (ValueError, SyntaxError, TypeError, RecursionError, MemoryError)


def is_networkx_list(source: InputFile, start: int) -> bool:
    return _FIRST.match(source.data, start) is not None


def read_networkx_list(source: InputFile, start: int) -> RawTable:
    first = _FIRST.match(source.data, start)
    assert first, "is_networkx_list has said so"
    lines, numbers = content_lines(source, start)
    parts = pc.extract_regex(lines, _line_pattern(first[1].decode()))
    if parts.null_count:
        problem = f"this seems to be a {_FORMAT}, but the line is not two ids and a {{...}}"
        advice = "ids with spaces need another delimiter"
        line = numbers[pc.index(parts.is_null(), True).as_py()]
        raise source.error(f"{problem}; {advice}", f"line {line}")
    tails, heads, dictionaries = parts.flatten()
    if (uniform := _uniform_numbers(dictionaries)) is not None:
        headers = (*_ENDS, *map(Header, uniform))
        return RawTable(
            source=source,
            format=_FORMAT,
            table=pa.table([tails, heads, *uniform.values()], [header.name for header in headers]),
            cells=Cells.WRITTEN,
            place=lambda row: f"line {numbers[row]}",
            headers=headers,
        )
    edges = Elements(_ENDS)
    rows = zip(
        numbers.tolist(), *(c.to_pylist() for c in (tails, heads, dictionaries)), strict=True
    )
    with warnings.catch_warnings(action="ignore"):  # Python warns of odd escapes in strings.
        for line, tail, head, text in rows:
            try:
                edges.add(line, (tail, head), _attributes(text))
            except _NOT_LITERAL:
                problem = f"this seems to be a {_FORMAT}, but its {{...}} is no Python dictionary"
                raise source.error(problem, f"line {line}") from None
    return edges.raw_table(source, _FORMAT)


def _line_pattern(delimiter: str) -> str:
    """An id may be a tuple, as those of a grid are."""
    gap, node = r"[ \t]+", r"\([^()]*\)|\S+"
    if delimiter != " ":
        gap, node = rf" *[{delimiter}] *", rf"\([^()]*\)|[^{delimiter}]+?"
    return rf"^(?P<tail>{node}){gap}(?P<head>{node}){gap}(?P<data>\{{.*\}})(?:\s+#.*)?$"


def _uniform_numbers(dictionaries: pa.ChunkedArray) -> dict[str, pa.ChunkedArray] | None:
    """The quick way, for dictionaries that all have the first one's keys, and only numbers."""
    keys = list(dict.fromkeys(re.findall(r"'(\w+)': ", dictionaries[0].as_py())))
    if not keys:
        return {} if pc.all(pc.equal(dictionaries, "{}")).as_py() else None
    entries = (f"'{key}': (?P<v{index}>{_NUMBER})" for index, key in enumerate(keys))
    values = pc.extract_regex(dictionaries, rf"^\{{{', '.join(entries)}\}}$")
    return None if values.null_count else dict(zip(keys, values.flatten(), strict=True))


def _attributes(text: str) -> dict[str, str]:
    """The text is parsed, never run."""
    tree = ast.parse(text, mode="eval").body
    if not isinstance(tree, ast.Dict) or None in tree.keys:
        raise ValueError(text)
    pairs = zip(filter(None, tree.keys), tree.values, strict=True)
    return {_spelled(key): _spelled(value) for key, value in pairs}


def _spelled(node: ast.expr) -> str:
    """numpy writes `np.float64(1.5)`. What is no literal, such as `inf`, stays as it is written."""
    if isinstance(node, ast.Call) and len(node.args) == 1 and ast.unparse(node.func)[:3] == "np.":
        node = node.args[0]
    try:
        value = ast.literal_eval(node)
        text = value if isinstance(value, str) else json_text(value) or ""
    except (ValueError, TypeError):
        text = ast.unparse(node)
    return text.encode().decode()  # Refuses half a surrogate pair.
