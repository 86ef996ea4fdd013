"""Which tables each dialect returns for a topic, and which columns they have."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from hdc_server.core.enums import Dialect, Kind
from hdc_server.engine.listings import activity, constraints, graphs, server
from hdc_server.language.statements import Topic

V4, V5, V6 = Dialect.V4, Dialect.V5, Dialect.V6
Rows = Callable[[graphs.ShowRequest], list[graphs.Row]]


@dataclass(frozen=True)
class Listing:
    """One table. With a `kind`, it lists that kind alone, and is left out if the other is asked.

    `heading` names the columns. `column=key` fills one from a row's key of another name.
    """

    name: str
    rows: Rows
    heading: str
    kind: Kind | None = None

    @property
    def columns(self) -> dict[str, str]:
        return {word.split("=")[0]: word.split("=")[-1] for word in self.heading.split()}


def _for_each_kind(noun: str, rows: Rows, heading: str) -> list[Listing]:
    return [Listing(f"_{kind}{noun}", rows, heading, kind) for kind in Kind]


_V5_SCHEMA = "id name description status properties"
_HDC_GRAPHS = Listing(
    "_hdcGraphList",
    graphs.hdc_graphs,
    "name graph_name status stats is_default hdc_server_name hdc_server_status config",
)
_V5_ALGORITHMS = Listing(
    "_algoList",
    graphs.algorithms,
    "name type description params write_support_type can_rollback config_context",
)

#: A dialect that is not named answers as v5 does.
LISTINGS: Mapping[Topic, Mapping[Dialect, list[Listing]]] = {
    Topic.GRAPHS: {
        V4: [
            Listing(
                "_graph",
                graphs.graphs,
                "id name totalNodes=nodes totalEdges=edges description status=mounted",
            )
        ],
        V5: [
            Listing(
                "_graph",
                graphs.graphs,
                "id name total_nodes=nodes total_edges=edges description status "
                "shards slot_num replica_num partition_by meta_version schema_free",
            )
        ],
        V6: [
            Listing(
                "_graph",
                graphs.graphs,
                "graph_id=id graph_name=name current graph_mode=mode node_count=nodes "
                "edge_count=edges node_label_count edge_label_count comment=description",
            )
        ],
    },
    Topic.SCHEMAS: {
        V4: [
            Listing(
                "_nodeSchema",
                graphs.schemas,
                "name description properties totalNodes=total",
                Kind.NODE,
            ),
            Listing(
                "_edgeSchema",
                graphs.schemas,
                "name description properties totalEdges=total",
                Kind.EDGE,
            ),
        ],
        V5: [
            Listing("_nodeSchema", graphs.schemas, _V5_SCHEMA, Kind.NODE),
            Listing("_edgeSchema", graphs.schemas, _V5_SCHEMA, Kind.EDGE),
            Listing("_graphCount", graphs.schema_counts, "type schema from_schema to_schema count"),
        ],
        V6: [Listing("_types", graphs.labels, "type=kind name properties=definitions")],
    },
    Topic.PROPERTIES: {
        V5: _for_each_kind(
            "Property", graphs.properties, "id name type lte read write schema description encrypt"
        ),
        V6: [Listing("_properties", graphs.properties, "label=schema name type")],
    },
    Topic.LABELS: {
        V5: _for_each_kind("Label", graphs.labels, "label_name=name label_id=id"),
        V6: [Listing("_labels", graphs.labels, "label=name type=kind")],
    },
    Topic.CONSTRAINTS: {
        V5: _for_each_kind(
            "Constraint", constraints.constraints, "name type schema properties status"
        ),
        V6: [
            Listing(
                "_constraints",
                constraints.constraints,
                "name type=v6_kind matchers constraint_type=v6_type",
            )
        ],
    },
    Topic.INDEXES: {
        V4: _for_each_kind(
            "Index", constraints.indexes, "name properties schema status=v4_status size=zero"
        ),
        V5: _for_each_kind("Index", constraints.indexes, "id name properties schema status"),
        V6: [
            Listing(
                "_indexes",
                constraints.indexes,
                "index_name=name entity_type=kind label=schema property=properties prefix_length "
                "status=v6_status progress indexed_count=zero total_count=zero build_skipped=zero "
                "propagation_failures=zero dangling_pointers=zero error comment",
            )
        ],
    },
    Topic.CACHE: {V5: [Listing("_cache_shard_1", server.cache, "status cache_size")]},
    Topic.SERVER: {
        V4: [
            Listing(
                "_statistic",
                server.usage,
                "cpuUsage=cpu memUsage=memory expiredDate=blank cpuCores=cores company=blank "
                "serverType=type version",
            )
        ],
        V5: [
            Listing(
                "license",
                server.identity,
                "limited_hdc=blank limited_shard=blank expired_date=blank",
            ),
            Listing("version", server.identity, "type identifier version"),
        ],
    },
    Topic.HDC_GRAPHS: {V5: [_HDC_GRAPHS]},
    Topic.HDC_SERVERS: {
        V5: [Listing("_hdc", graphs.hdc_servers, "name addr status"), _HDC_GRAPHS, _V5_ALGORITHMS]
    },
    Topic.PROJECTIONS: {
        V5: [
            Listing(
                "_projectionList",
                graphs.distributed_projections,
                "name graph_name status stats=shards config",
            )
        ]
    },
    Topic.ALGORITHMS: {
        V4: [Listing("_algoList", graphs.algorithms, "name param")],
        V5: [_V5_ALGORITHMS],
        V6: [Listing("_algoList", graphs.algorithms, "algorithm")],
    },
    Topic.JOBS: {
        V5: [
            Listing(
                "_job",
                activity.jobs,
                "job_id graph_name type query status err_msg result start_time end_time progress",
            )
        ]
    },
    Topic.TASKS: {
        # The manual lists all but the last of these columns; the driver reads only the last.
        V5: [
            Listing(
                "_task",
                activity.tasks,
                "id=job_id name=algorithm params=parameters start=start_time totalTime=seconds "
                "result status=v4_status taskJson",
            )
        ],
        V6: [
            Listing(
                "_task",
                activity.tasks,
                "task_id=job_id type query algo_name=algorithm status=v6_status "
                "started_at=start_time progress parameters",
            )
        ],
    },
    Topic.PROCESSES: {
        V4: [
            Listing("_top", activity.processes, "process_id=id process_uql=query duration status")
        ],
        # The v5 driver reads process_query in `top()` and process_uql in `asProcesses()`.
        V5: [
            Listing(
                "_top",
                activity.processes,
                "process_id=id process_query=query process_uql=query duration status",
            )
        ],
        V6: [
            Listing(
                "_top",
                activity.processes,
                "query_id=id query_text=query start_time duration_ms status=v6_status",
            )
        ],
    },
}

#: The table and the column that hold the id of a job just started.
STARTED_JOB: Mapping[Dialect, tuple[str, str]] = {
    V4: ("_task", "task_id"),
    V5: ("_job", "new_job_id"),
    V6: ("_task", "task_id"),
}
