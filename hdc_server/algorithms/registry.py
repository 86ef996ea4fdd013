"""Every algorithm that the server runs."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cache
from pkgutil import resolve_name
from typing import Any

from hdc_server.algorithms.catalogue import CATALOGUE
from hdc_server.algorithms.framework.declaration import Algorithm
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import UnsupportedError, brief, nearest

#: By family, in the order of the listings. Each family has a page in docs/algorithms/.
_DECLARATIONS = {
    "paths": [
        "pathfinding.sssp:SSSP",
        "pathfinding.spfa:SPFA",
        "pathfinding.pair_paths:PAIR_PATHS",
        "pathfinding.one_path:SHORTESTPATH",
        "pathfinding.one_path:SHORTEST_BFS",
        "pathfinding.one_path:ASTAR",
        "pathfinding.yens:YENS",
        "pathfinding.all_pairs:ALL_PAIRS",
        "pathfinding.traversal:TRAVERSE",
        "pathfinding.traversal:BFS",
        "pathfinding.traversal:DFS",
        "pathfinding.khop_all:KHOP_ALL",
        "pathfinding.khop_fast:KHOP_FAST",
        "pathfinding.spanning_tree:MST",
        "pathfinding.longest_path:LONGEST_PATH",
        "pathfinding.distance_matrix:DISTANCE_MATRIX",
        "pathfinding.forests:NEAREST_SOURCE",
        "pathfinding.forests:SHORTEST_PATH_TREE",
        "pathfinding.route:ROUTE",
        "pathfinding.route:PREPARE_PATHS",
    ],
    "distance-centralities": [
        "centrality.closeness:CLOSENESS",
        "centrality.closeness:HARMONIC",
        "centrality.eccentricity:GRAPH_CENTRALITY",
        "centrality.eccentricity:ECCENTRICITY",
        "centrality.betweenness:BETWEENNESS",
    ],
    "ranks": [
        "centrality.degree:DEGREE",
        "centrality.pagerank:PAGERANK",
        "centrality.pagerank:ARTICLERANK",
        "centrality.pagerank:TEXTRANK",
        "centrality.eigenvector:EIGENVECTOR",
        "centrality.eigenvector:KATZ",
        "centrality.hits:HITS",
        "centrality.sybilrank:SYBILRANK",
    ],
    "structure": [
        "structure.components:WCC",
        "structure.components:SCC",
        "structure.components:COMPONENTS",
        "structure.triangles:TRIANGLE_COUNTING",
        "structure.clustering:TRIANGLES_AT_NODES",
        "structure.clustering:CLUSTERING",
        "structure.cores:K_CORE",
        "structure.cores:CORENESS",
        "structure.trusses:K_TRUSS",
        "structure.trusses:TRUSS_NUMBERS",
        "structure.topological_sort:TOPOLOGICAL_SORT",
        "structure.bipartite:BIPARTITE",
        "structure.bipartite:SIDES",
        "structure.induced_subgraph:INDUCED_SUBGRAPH",
        "structure.schema_overview:SCHEMA_OVERVIEW",
    ],
    "similarity": [
        "similarity.similarity:SIMILARITY",
        "similarity.link_prediction:LINK_PREDICTION",
        "similarity.link_prediction:ADAMIC_ADAR",
        "similarity.link_prediction:COMMON_NEIGHBOURS",
        "similarity.link_prediction:PREFERENTIAL_ATTACHMENT",
        "similarity.link_prediction:RESOURCE_ALLOCATION",
        "similarity.link_prediction:TOTAL_NEIGHBOURS",
    ],
    "communities": [
        "community.louvain:LOUVAIN",
        "community.louvain:LEIDEN",
        "community.label_propagation:LPA",
        "community.label_propagation:V6_LPA",
        "community.colouring:COLOURING",
        "community.quality:CONDUCTANCE",
        "community.quality:MODULARITY",
    ],
}

FAMILIES: Mapping[str, tuple[Algorithm[Any], ...]] = {
    family: tuple(resolve_name(f"hdc_server.algorithms.{name}") for name in names)
    for family, names in _DECLARATIONS.items()
}
ALGORITHMS = tuple(algorithm for family in FAMILIES.values() for algorithm in family)


@cache
def algorithms(dialect: Dialect) -> Mapping[str, Algorithm[Any]]:
    """The algorithms that a dialect has, by its names for them."""
    return {each.dialects[dialect].name: each for each in ALGORITHMS if dialect in each.dialects}


def find(name: str, dialect: Dialect) -> Algorithm[Any]:
    known = algorithms(dialect)
    if name in known:
        return known[name]
    feature, listing = f"the algorithm {brief(name)}", f"{dialect} has {', '.join(known)}"
    for entry in CATALOGUE:
        if name in (entry.v4, entry.v5, entry.v6):
            own_name = entry.name(dialect)
            advice = f"{dialect} calls it {own_name!r}" if own_name in known else listing
            raise UnsupportedError(f"{feature} ({entry.title})", advice)
    raise UnsupportedError(feature, listing + nearest(name, known))


def dialect_for(
    name: str, mode: str, parameters: Collection[str], options: Collection[str]
) -> Dialect:
    """The dialect of a call that states none: v6, unless v5 has more of what the call names."""
    spelt = [dialect for dialect in (Dialect.V6, Dialect.V5) if name in algorithms(dialect)]

    def count_missing(dialect: Dialect) -> int:
        algorithm = find(name, dialect)
        spelling = algorithm.dialects[dialect]
        declared = {known for each in spelling.parameters for known in each.names}
        outputs = {
            "file": algorithm.files(dialect),
            "db": spelling.properties,
            "mode": spelling.stream_mode_2,
        }
        return (
            len({*parameters} - declared)
            + (mode not in algorithm.modes(dialect))
            + sum(option in options and not output for option, output in outputs.items())
        )

    return min(spelt, key=count_missing, default=Dialect.V6)
