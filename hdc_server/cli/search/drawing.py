"""`--plot`: chooses the picture of a search, and gathers what it shows."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.cli.search import maps
from hdc_server.cli.search.coordinates import Coordinates
from hdc_server.cli.search.plots import plot_spread, plot_tree
from hdc_server.cli.search.searcher import Searcher
from hdc_server.cli.terminal import counted
from hdc_server.core.errors import InvalidArgumentError

_MAX_NODES_IN_TREE = 60


def draw(searcher: Searcher, path: str) -> str:
    """Write the picture. Return what the user should know of it, as the end of a sentence."""
    coordinates = Coordinates.of(searcher.graph)
    if coordinates is not None:
        is_small = len(coordinates.ids) <= maps.MAX_LABELS
        places = _marks(searcher, coordinates, coordinates.ids.to_pylist()) if is_small else []
        network = maps.Network(
            coordinates.points, _edges(searcher, coordinates), coordinates.are_degrees, places
        )
        draw_map = _draw_route if searcher.flags.is_pair else _draw_reached
        missing = draw_map(searcher, coordinates, network, path)
        return f", without {counted(missing, 'node')} with no coordinates" if missing else ""
    if searcher.flags.is_pair:
        raise InvalidArgumentError(
            "--plot with --target draws a map, which needs --nodes FILE with the columns "
            "lon and lat, or x and y"
        )
    if len(searcher.sources) > 1:
        costs = _reached(searcher)["cost"].to_numpy()
        plot_spread(_origin(searcher), costs, _unit(searcher), path)
    else:
        _draw_costs(searcher, path)
    return ""


def _unit(searcher: Searcher) -> str:
    return searcher.weight or "hops"


def _origin(searcher: Searcher) -> str:
    if len(searcher.sources) == 1:
        return searcher.names.label(searcher.source)
    return f"the nearest of {len(searcher.sources):,} sources"


def _nearest_rows(searcher: Searcher) -> dict[str, Any]:
    """`--order asc --limit N` draws only the nearest N."""
    flags = searcher.flags
    return {"order": "asc", "limit": flags.limit} if flags.order == "asc" else {}


def _reached(searcher: Searcher) -> pa.Table:
    """`node` and `cost`, with `source` if there are several, and else `predecessor` if it can."""
    if len(searcher.sources) > 1:
        return searcher.run("nearest_source", sources=searcher.sources).read().to_arrow()
    is_cut = _nearest_rows(searcher).get("limit") is not None
    if searcher.flags.impl == "spfa" or is_cut:  # Only sssp has these.
        costs = searcher.costs(**_nearest_rows(searcher)).rename_columns(["node", "cost"])
        return pa.concat_tables([pa.table({"node": [searcher.source], "cost": [0.0]}), costs])
    return searcher.run("shortest_path_tree", source=searcher.source).read().to_arrow()


def _draw_costs(searcher: Searcher, path: str) -> None:
    costs = searcher.costs(**_nearest_rows(searcher))["totalCost"]
    if len(costs) > _MAX_NODES_IN_TREE:
        plot_spread(_origin(searcher), costs.to_numpy(), _unit(searcher), path)
        return
    is_cut = searcher.max_cost is not None
    nearest = {"order": "asc", "limit": len(costs)} if is_cut else _nearest_rows(searcher)
    rows = searcher.sssp(record_path=True, paths_per_node=1, **nearest).read().rows()
    labelled = [(cost, searcher.names.labels(pa.array(ids[::2])).to_pylist()) for cost, ids in rows]
    plot_tree(_origin(searcher), labelled, _unit(searcher), path)


def _draw_reached(
    searcher: Searcher, coordinates: Coordinates, network: maps.Network, path: str
) -> int:
    """Map the costs, or the areas. Return how many nodes could not be drawn."""
    reached = _reached(searcher)
    rows = coordinates.rows_of(reached["node"])
    placed = reached.filter(rows >= 0)

    def by_point(values: Any, absent: float) -> Any:
        spread = np.full(len(coordinates.ids), absent)
        spread[rows[rows >= 0]] = values
        return spread

    costs, unit = by_point(placed["cost"], np.inf), _unit(searcher)
    sources = _marks(searcher, coordinates, searcher.sources)
    if searcher.flags.nearest and len(searcher.sources) > 1:
        areas = by_point(pc.index_in(placed["source"], pa.array(searcher.sources)), -1)
        title = f"The areas of {len(searcher.sources):,} sources, by {unit}"
        maps.plot_areas(network, areas, sources, title, path)
    else:
        has_tree = "predecessor" in placed.column_names
        parents = by_point(coordinates.rows_of(placed["predecessor"]) if has_tree else -1, -1)
        is_bare_id = len(searcher.sources) == 1 and not searcher.flags.name
        title = f"Shortest paths from {'node ' * is_bare_id}{_origin(searcher)}"
        maps.plot_costs(network, costs, parents, sources, title, unit, path)
    return len(reached) - len(placed)


def _draw_route(
    searcher: Searcher, coordinates: Coordinates, network: maps.Network, path: str
) -> int:
    """Map one shortest path. Return how many of its nodes could not be drawn."""
    ends = [searcher.source, searcher.targets[0]]
    source, target = map(searcher.names.label, ends)
    title, stops = f"No path from {source} to {target}", []
    for cost, ids in searcher.pair_paths(limit=1).read().rows():
        if searcher.max_cost is None or cost <= searcher.max_cost:
            title, stops = f"{source} to {target}: {_unit(searcher)} {cost:,.10g}", ids[::2]
    route = coordinates.rows_of(pa.array(stops, pa.string()))
    labelled = stops if 0 < len(stops) <= maps.MAX_LABELS and searcher.flags.name else ends
    maps.plot_route(
        network, route[route >= 0], _marks(searcher, coordinates, labelled), title, path
    )
    return int((route < 0).sum())


def _edges(searcher: Searcher, coordinates: Coordinates) -> maps.Indexes:
    """The two ends of each edge that is followed and can be drawn."""
    edges, schemas = searcher.edges.table, searcher.flags.edge_schemas
    if schemas and "_schema" in edges.column_names:
        edges = edges.filter(pc.is_in(edges["_schema"], pa.array(schemas)))
    if searcher.weight:
        edges = edges.filter(edges[searcher.weight].is_valid())
    ends = np.column_stack([coordinates.rows_of(edges[end]) for end in ("_from", "_to")])
    return np.asarray(ends[(ends >= 0).all(axis=1)])


def _marks(searcher: Searcher, coordinates: Coordinates, ids: list[str]) -> list[maps.Mark]:
    nodes = pa.array(ids, pa.string())
    labels = searcher.names.labels(nodes).to_pylist()
    marks = zip(coordinates.rows_of(nodes).tolist(), labels, strict=True)
    return [maps.Mark(node, label) for node, label in marks if node >= 0]
