"""Nodes as people know them: by the column that `--name` gives, or else by id."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.errors import InvalidArgumentError, NotFoundError, brief, nearest
from hdc_server.formats.file_graph import FileGraph
from hdc_server.formats.headers import named_column
from hdc_server.formats.strings import as_text

_MAX_LISTED = 10
#: Suggesting the nearest name takes about a second for this many.
_MAX_NAMES_COMPARED = 100_000
_NODE_COLUMNS = frozenset({"_id", "node", "source", "target", "predecessor"})
_PATH_COLUMN = "_ids"


@dataclass(frozen=True)
class Names:
    """`names` has the name of each of `ids`. A node that is not among those goes by its id."""

    column: str | None
    ids: pa.Array
    names: pa.Array

    @classmethod
    def of(cls, graph: FileGraph, column: str | None) -> Names:
        none = pa.array([], pa.string())
        if column is None:
            return cls(None, none, none)
        assert graph.edges, "the command requires them"
        file = graph.nodes or graph.edges.nodes
        if file is None:
            raise InvalidArgumentError("--name is a column of the nodes, so give --nodes FILE")
        table = file.table
        found = (
            0 if named_column(file.keys, column) == 0 else named_column(table.column_names, column)
        )
        if found is None:
            hint = nearest(column, file.columns) or f"; it has {brief(list(file.columns), 400)}"
            raise NotFoundError(f"{file.name}: --name {brief(column)} is no column of names{hint}")
        ids, names = (as_text(table[index].combine_chunks()) for index in (0, found))
        is_named = pc.not_equal(names, "").fill_null(False)
        return cls(table.column_names[found], ids.filter(is_named), names.filter(is_named))

    def find(self, name: str) -> str | None:
        """The id of the node with this name or label. It raises if several have the name."""
        ids = self._ids_by_name.get(name, [])
        if len(ids) > 1:
            listed = ", ".join(map(brief, ids[:_MAX_LISTED])) + ", ..." * (len(ids) > _MAX_LISTED)
            raise InvalidArgumentError(
                f"{len(ids):,} nodes have the {self.column} {brief(name)}: {listed}; "
                f"give one of those ids, or write {brief(f'{name} ({ids[0]})')}"
            )
        return next(iter(ids), None)

    def suggestion(self, name: str) -> str:
        """For a text that is neither an id nor a name, the rest of the error."""
        if self.column is None:
            return ""
        is_small = len(self.names) <= _MAX_NAMES_COMPARED
        return f" or with that {self.column}" + nearest(name, self._ids_by_name if is_small else ())

    def label(self, node_id: str) -> str:
        return str(self.labels(pa.array([node_id]))[0].as_py())

    def labels(self, ids: pa.Array) -> pa.Array:
        """What rows and pictures call these nodes."""
        return pc.coalesce(self._labels.take(pc.index_in(ids, self.ids)), ids)

    def shown(self, rows: pa.Table, *, for_people: bool) -> pa.Table:
        """The rows with labels for ids. For people, a path is one text of its nodes alone."""
        for index, name in enumerate(rows.column_names):
            if name == _PATH_COLUMN and for_people:
                paths = _node_lists(rows[index].combine_chunks(), self.labels)
                rows = rows.set_column(index, "path", pc.binary_join(paths, " > "))
            elif name == _PATH_COLUMN and self.column:
                rows = rows.set_column(index, name, self._in_paths(rows[index].combine_chunks()))
            elif name in _NODE_COLUMNS and self.column:
                title = self.column if name == "_id" else name
                rows = rows.set_column(index, title, self.labels(rows[index].combine_chunks()))
        return rows

    def _in_paths(self, paths: pa.ListArray) -> pa.ListArray:
        offsets, is_node = _layout(paths)
        items = paths.flatten()
        return pa.ListArray.from_arrays(offsets, pc.if_else(is_node, self.labels(items), items))

    @cached_property
    def _labels(self) -> pa.Array:
        """A name that several nodes share is followed by the id."""
        codes = np.asarray(self.names.dictionary_encode().indices)
        with_ids = pc.binary_join_element_wise(self.names, " (", self.ids, ")", "")
        return pc.if_else(pa.array(np.bincount(codes)[codes] > 1), with_ids, self.names)

    @cached_property
    def _ids_by_name(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        columns = (column.to_pylist() for column in (self.ids, self.names, self._labels))
        for node_id, name, label in zip(*columns, strict=True):
            for text in {name, label}:
                found.setdefault(text, []).append(node_id)
        return found


def _layout(paths: pa.ListArray) -> tuple[pa.Array, pa.Array]:
    """Where each path starts among the items of all, and which items are nodes, not edges."""
    offsets = np.asarray(paths.offsets)
    offsets = offsets - offsets[0]
    steps = np.arange(offsets[-1]) - offsets[:-1].repeat(np.diff(offsets))
    return pa.array(offsets), pa.array(steps % 2 == 0)


def _node_lists(paths: pa.ListArray, labels: Callable[[pa.Array], pa.Array]) -> pa.ListArray:
    offsets, is_node = _layout(paths)
    node_counts = (np.diff(offsets) + 1) // 2
    nodes = labels(paths.flatten().filter(is_node))
    return pa.ListArray.from_arrays(np.append(0, node_counts.cumsum()), nodes)
