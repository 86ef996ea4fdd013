"""The work of `hdc algo`: read the parameters and the files, run in this process, and show."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

import hdc_server
from hdc_server.algorithms import registry
from hdc_server.algorithms.framework.parameters import NodePropertyRef, NodeRef, NodeRefs, Parameter
from hdc_server.cli.file_flags import Files
from hdc_server.cli.file_loading import read_files
from hdc_server.cli.output import print_table
from hdc_server.cli.progress import progress
from hdc_server.cli.terminal import counted, note
from hdc_server.core.enums import Dialect, PropertyRef
from hdc_server.core.options import Domain, check_names
from hdc_server.formats.file_graph import FileGraph
from hdc_server.formats.graph_files import GraphFile, Wanted


@dataclass(frozen=True, kw_only=True)
class AlgorithmFlags:
    """`texts` are the parameters as they were typed."""

    name: str
    texts: Mapping[str, str]
    stats: bool
    hops: bool
    directed: bool | None
    dialect: str | None
    threads: int | None
    output_format: str
    guard_formulas: bool


def list_algorithms(dialect: str | None, output_format: str) -> None:
    """A row for each name. One that two dialects share has the newer one's parameters."""
    rows: dict[str, dict[str, str]] = {}
    for family, members in registry.FAMILIES.items():
        for algorithm in members:
            for each, spelling in sorted(algorithm.dialects.items()):
                if dialect in (None, each):
                    earlier = rows.get(spelling.name, {}).get("dialects", "")
                    rows[spelling.name] = {
                        "name": spelling.name,
                        "family": family,
                        "dialects": f"{earlier} {each}".strip(),
                        "parameters": " ".join(known.name for known in spelling.parameters),
                    }
    print_table("algorithms", pa.Table.from_pylist(list(rows.values())), output_format)


def run_on_files(files: Files, flags: AlgorithmFlags) -> None:
    name, mode = flags.name, "stats" if flags.stats else "run"
    dialect = Dialect(flags.dialect or registry.dialect_for(name, mode, flags.texts, ()))
    spelling = registry.find(name, dialect).dialects[dialect]
    declared = {known: each for each in spelling.parameters for known in each.names}
    check_names(name, declared, flags.texts, "parameter")  # Before a large file is read.
    values = {key: _value(text, declared[key].domain) for key, text in flags.texts.items()}
    meanings = {key: _items(declared[key].domain.read(value)) for key, value in values.items()}

    files = files.with_options(mirrors_two_way=flags.directed is None)
    contents = read_files(files, _wanted(meanings.values(), flags))
    assert contents.edges, "the command requires them"
    for key, items in meanings.items():
        ids = [each.key for each in items if isinstance(each, NodeRef)]
        if ids and isinstance(ids[0], str):
            spelt = [contents.edges.spelling(str(each)) for each in ids]
            values[key] = spelt if len(spelt) > 1 else spelt[0]
    is_directed = not contents.undirected if flags.directed is None else flags.directed
    with progress("numbering the nodes"), warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always", UserWarning)
        loaded = hdc_server.graph(
            contents.edges.table.drop_columns(_schema_column(contents.edges.table)),
            nodes=_nodes(contents),
            weight=None if flags.hops else contents.edges.weight,
            directed=is_directed,
            threads=flags.threads,
        )
    _describe(contents, remarks)
    edges = counted(len(contents.edges.table), "edge" if is_directed else "undirected edge")
    weight = _weight_note(contents.edges, spelling.parameters, flags)
    note(f"{name} of {dialect} on {counted(len(loaded.nodes), 'node')} and {edges}{weight}")
    call: dict[str, Any] = {"mode": mode, "dialect": dialect, **values}
    with progress(f"running {name}"):
        rows = loaded.run(name, **call).to_arrow()
    print_table(name, rows, flags.output_format, guard_formulas=flags.guard_formulas)


def _value(text: str, domain: Domain) -> object:
    """The first reading of the text that the parameter takes, so that 007 can be a node's id."""
    if not text:
        return None
    readings = [text, _json_or_text(text)]
    if text[0] in '[{"':
        readings.reverse()
    if ("," in text or text[0] == "[") and isinstance(_json_or_text(text), str) and text[0] != '"':
        items = [item.strip() for item in text.removeprefix("[").removesuffix("]").split(",")]
        readings[:0] = [items, [*map(_json_or_text, items)]]
    return next((each for each in readings if domain.read(each) is not None), _json_or_text(text))


def _json_or_text(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def _items(meaning: object) -> tuple[object, ...]:
    if isinstance(meaning, NodeRefs):
        return tuple(map(NodeRef, meaning.keys.to_pylist()))
    return meaning if isinstance(meaning, tuple) else (meaning,)


def _wanted(meanings: Iterable[tuple[object, ...]], flags: AlgorithmFlags) -> Wanted:
    """A fault in a column that the call does not read should not stop it."""
    if any(isinstance(item, PropertyRef | NodePropertyRef) for each in meanings for item in each):
        return Wanted.EVERYTHING
    return Wanted.NOTHING if flags.hops else Wanted.WEIGHT


def _schema_column(table: pa.Table) -> list[str]:
    return [name for name in table.column_names if name == "_schema"]


def _nodes(contents: FileGraph) -> pa.Table:
    """Every node, with its id as text: those that are listed, and then the other ends of edges."""
    assert contents.edges
    listed = contents.node_table() or pa.table({"_id": pa.nulls(0)})
    listed = listed.drop_columns(_schema_column(listed))
    place = listed.column_names.index("_id")
    listed = listed.set_column(place, "_id", listed["_id"].cast(pa.string()))
    ends = [pc.unique(contents.edges.table[end]).cast(pa.string()) for end in ("_from", "_to")]
    others = pa.concat_arrays(ends).unique()
    others = others.filter(pc.invert(pc.is_in(others, listed["_id"])))
    return pa.concat_tables([listed, pa.table({"_id": others})], promote_options="default")


def _describe(contents: FileGraph, remarks: Iterable[warnings.WarningMessage]) -> None:
    for remark in (*contents.notes, *(str(each.message) for each in remarks)):
        note(remark)
    for file in contents.files:
        if _schema_column(file.table):
            note(f"{file.name}: its schemas count as one here; `hdc import` keeps them apart")


def _weight_note(edges: GraphFile, parameters: Iterable[Parameter], flags: AlgorithmFlags) -> str:
    names = {name for each in parameters if each.canonical_name == "weight" for name in each.names}
    if not names or names & set(flags.texts):
        return ""
    if flags.hops or edges.weight is None:
        return ", with no weight"
    return f", with the weight {edges.title(edges.weight)}; --hops ignores it"
