"""Graph files as `GraphData`."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from hdc_server.embedded.inputs import ColumnNames, GraphData, of_tables
from hdc_server.formats.graph_files import read_edges
from hdc_server.formats.read_options import ReadOptions


def read_files(edges: Any, nodes: Any, names: ColumnNames) -> GraphData:
    options = ReadOptions(from_column=names.source, to_column=names.target, weight=names.weight)
    file = read_edges(os.fspath(edges), options)
    data = of_tables(file.table, nodes, ColumnNames(source=None, target=None, weight=file.weight))
    return replace(data, notes=file.notes)
