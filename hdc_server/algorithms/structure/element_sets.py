"""The tables and spellings of the algorithms that return some nodes or edges in v4 and v5."""

from __future__ import annotations

from dataclasses import replace

from hdc_server.algorithms.framework.declaration import V4, V5, Output, Spelling
from hdc_server.algorithms.framework.parameters import RETURN_ID_UUID, Parameter
from hdc_server.algorithms.framework.result import ArrayTable, Holds
from hdc_server.algorithms.pathfinding.path_table import PATHS
from hdc_server.core.enums import Dialect
from hdc_server.graphs.projection import Positions

NODE_SET_COLUMNS = {
    "node": Holds.NODE,
    "whole_node": Holds.WHOLE_NODE,
    "node_in_list": Holds.WHOLE_NODE_IN_LIST,
}

_NAMING_IN_FILES = replace(RETURN_ID_UUID, description="How a file names a node.")


def node_set(nodes: Positions) -> ArrayTable:
    return ArrayTable(lambda: dict.fromkeys(NODE_SET_COLUMNS, nodes))


def node_set_spellings(name: str, page: str, *parameters: Parameter) -> dict[Dialect, Spelling]:
    """A row is a node in v4, and in v5 a list that holds one."""
    v4 = Spelling(
        name,
        parameters,
        rows=Output({"node": "whole_node"}),
        files={"filename": Output({"_{id}": "node"})},
        note="A row is a whole node.",
        page=f"connectivity-and-compactness/{page}",
    )
    in_lists = Output({"nodes": "node_in_list"})
    note = "A row is a list that holds one whole node."
    return {V4: v4, V5: replace(_in_v5(v4, page), rows=in_lists, note=note)}


def edge_set_spellings(name: str, page: str, *parameters: Parameter) -> dict[Dialect, Spelling]:
    v4 = Spelling(
        name,
        parameters,
        rows=Output({"path": "path"}, table=PATHS, whole_paths=True),
        files={"filename": Output({"_{id}": "path"}, table=PATHS)},
        note="A row is a path of one edge; in a file, `A--[101]--B`.",
        page=f"connectivity-and-compactness/{page}",
    )
    return {V4: v4, V5: _in_v5(v4, page)}


def _in_v5(v4: Spelling, page: str) -> Spelling:
    return replace(v4.taking(_NAMING_IN_FILES), page=f"connectivity-compactness/{page}")
