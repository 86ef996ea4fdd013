"""How each generation of Ultipa spells the single-source algorithms, and what it returns.

The manual (github.com/ultipa/ultipa-docs) has them under `pathfinding/`, in `delta-stepping-sssp`,
`dijkstra-sssp` and `spfa`, on the branches `v4`, `v5` and `main`.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from hdc_server.algorithms.framework.declaration import Algorithm, Call
from hdc_server.algorithms.framework.parameters import (
    FLAG,
    NODE_ID,
    NODE_UUID,
    POSITIVE_NUMBER,
    PROPERTY,
    Arguments,
    Parameter,
    integer,
    one_of,
    several,
    single,
)
from hdc_server.algorithms.pathfinding.paths.columns import Form
from hdc_server.algorithms.pathfinding.single_source.search import Method
from hdc_server.algorithms.pathfinding.spfa import Spfa
from hdc_server.algorithms.pathfinding.sssp import Layout, Question, SingleSource
from hdc_server.algorithms.pathfinding.sssp_rows import COST, ID, UUID, Order
from hdc_server.core.enums import Dialect, Direction
from hdc_server.core.errors import InvalidArgumentError

_DELTA = Parameter(
    "delta", POSITIVE_NUMBER, "The width of a bucket in delta-stepping; unset, it fits the graph."
)
_SSSP_PARAMETERS = (
    Parameter("ids", single(NODE_ID), "The source; give this or uuids."),
    Parameter("uuids", single(NODE_UUID), "The source; give this or ids."),
    Parameter(
        "direction",
        one_of(Direction.IN, Direction.OUT),
        "Follow only incoming or only outgoing edges; unset, follow both.",
    ),
    Parameter(
        "edge_schema_property",
        several(PROPERTY),
        "The numeric properties whose sum is an edge's weight; unset, count hops.",
    ),
    _DELTA,
    Parameter("record_path", FLAG, "1 returns every shortest path.", 0),
    Parameter("order", one_of(*Order), "Sort by cost; unset, by node _uuid."),
    Parameter("limit", integer(-1), "The most rows to return, after sorting; -1 is all.", -1),
    Parameter("paths_per_node", integer(1), "The most tied paths to one node; unset, all. Ours."),
    Parameter("trace", FLAG, "1 has stats mode return a row for each bucket. Ours.", 0),
)
_V6_SOURCE = Parameter("source", NODE_ID, "The source.", required=True)
_V6_DIRECTION = Parameter("direction", one_of(*Direction), "The edges to follow.", "out")
_V6_WEIGHT = Parameter("weight", PROPERTY, "The edges' weight; unset, count hops.")

_V4_RETURNED = Layout(costs={"_uuid": UUID, "totalCost": COST}, paths={"path": Form.POSITIONS})
_V4_WRITTEN = Layout(costs={"_id": ID, "totalCost": COST}, paths={"path": Form.ID_TEXT})
_V6_RETURNED = Layout(costs={"nodeId": ID, "distance": COST}, paths={})

#: The names of a node that each value of `return_id_uuid` asks for.
_V5_NAMES = {"uuid": ("_uuid",), "id": ("_id",), "both": ("_id", "_uuid")}
_V5_NODES = {"_id": ID, "_uuid": UUID}
_V5_RETURNED_PATHS = {"_id": Form.ID_LIST, "_uuid": Form.UUID_LIST}
_V5_WRITTEN_PATHS = {"_id": Form.ID_TEXT, "_uuid": Form.UUID_TEXT}


def _bind_v4(given: Arguments) -> Call:
    return SingleSource(
        question=_sssp_question(given, needs_lte=True),
        returned=_V4_RETURNED,
        written=_V4_WRITTEN,
        includes_source=True,
        file_header=False,
        **_sssp_options(given, given["sssp_type"]),
    )


def _bind_v5(given: Arguments) -> Call:
    names = _V5_NAMES[given["return_id_uuid"]]
    returned, written = (
        Layout(
            costs={name: _V5_NODES[name] for name in names} | {"totalCost": COST},
            paths={"totalCost": Form.COST} | {f"{name}s": forms[name] for name in names},
        )
        for forms in (_V5_RETURNED_PATHS, _V5_WRITTEN_PATHS)
    )
    return SingleSource(
        question=_sssp_question(given, needs_ids="_id" in names),
        returned=returned,
        written=written,
        includes_source=False,
        **_sssp_options(given, given["impl_type"]),
    )


def _bind_deltastepping(given: Arguments) -> Call:
    return SingleSource(
        question=_v6_question(given),
        method=Method.DELTA_STEPPING,
        delta=given["delta"],
        returned=_V6_RETURNED,
        written=_V6_RETURNED,
        includes_source=True,
    )


def _sssp_question(given: Arguments, **needs: bool) -> Question:
    sources = [given[name] for name in ("ids", "uuids") if given[name] is not None]
    if len(sources) != 1:
        raise InvalidArgumentError("sssp needs exactly one source, in either 'ids' or 'uuids'")
    weights = given["edge_schema_property"] or ()
    return Question(source=sources[0], direction=given["direction"], weights=weights, **needs)


def _sssp_options(given: Arguments, method: Method) -> dict[str, Any]:
    if given["trace"] and method in (Method.DIJKSTRA, Method.SPFA):
        raise InvalidArgumentError(
            f"parameter 'trace' of sssp lists buckets, and {method} has none"
        )
    return {
        "method": method,
        "delta": given["delta"] if method is Method.DELTA_STEPPING else None,
        "limit": None if given["limit"] == -1 else given["limit"],
        **{name: given[name] for name in ("record_path", "paths_per_node", "order", "trace")},
    }


def _v6_question(given: Arguments) -> Question:
    weights = (given["weight"],) if given["weight"] else ()
    return Question(
        source=given["source"], direction=given["direction"], weights=weights, needs_ids=True
    )


SSSP_V5 = Algorithm(
    name="sssp",
    dialect=Dialect.V5,
    description="Shortest paths from one source to every node that it reaches.",
    parameters=(
        *_SSSP_PARAMETERS,
        Parameter("impl_type", one_of(*Method), "The method; beta picks the fastest.", "beta"),
        Parameter("return_id_uuid", one_of(*_V5_NAMES), "How rows name a node.", "uuid"),
    ),
    returns="`_id` and/or `_uuid`, then `totalCost`. With paths: `totalCost`, then `_ids` and/or "
    "`_uuids`. The source has no row. Stats: `nodesReached`, `maxDistance`.",
    bind=_bind_v5,
    modes=("run", "stream", "stats", "write"),
)
SSSP_V4 = replace(
    SSSP_V5,
    dialect=Dialect.V4,
    parameters=(
        *_SSSP_PARAMETERS,
        Parameter(
            "sssp_type",
            one_of(Method.DIJKSTRA, Method.DELTA_STEPPING, Method.SPFA),
            "The method.",
            "dijkstra",
        ),
    ),
    returns="`_uuid`, `totalCost`; or, with paths, a path a row. The source has a row. Files have "
    "no header, and `_id` in place of `_uuid`. Stats: `nodesReached`, `maxDistance`.",
    bind=_bind_v4,
)
DELTASTEPPING = Algorithm(
    name="deltastepping",
    dialect=Dialect.V6,
    description="Least costs from one source, by parallel delta-stepping.",
    parameters=(replace(_V6_SOURCE, aliases=("startNode",)), _DELTA, _V6_DIRECTION, _V6_WEIGHT),
    returns="`nodeId`, `distance`. The source has a row. Stats: `nodesReached`, `maxDistance`.",
    bind=_bind_deltastepping,
)
SPFA = Algorithm(
    name="spfa",
    dialect=Dialect.V6,
    description="Least costs from one source, where weights may be negative.",
    parameters=(_V6_SOURCE, _V6_DIRECTION, _V6_WEIGHT),
    returns="`nodeId`, `distance`, `predecessor`. The source has a row. Stats: `nodeCount`, "
    "`maxDistance`, `hasNegativeCycle`.",
    bind=lambda given: Spfa(_v6_question(given)),
)
