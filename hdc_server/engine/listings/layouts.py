"""Which tables each generation returns for a topic, and which columns they have."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from hdc_server.core.enums import Dialect, Kind
from hdc_server.engine.listings import activity, facts
from hdc_server.language.statements import Topic

V4, V5, V6 = Dialect.V4, Dialect.V5, Dialect.V6


@dataclass(frozen=True)
class Layout:
    """One table. With a `kind`, it lists that kind alone, and is left out if the other is asked.

    `heading` names the columns. `column=key` fills one from a fact's key of another name.
    """

    name: str
    facts: Callable[[facts.Inquiry], list[facts.Fact]]
    heading: str
    kind: Kind | None = None

    @property
    def columns(self) -> dict[str, str]:
        return {word.split("=")[0]: word.split("=")[-1] for word in self.heading.split()}


_V5_SCHEMA = "id name description status properties"
_PROPERTY = "id name type lte read write schema description encrypt"
_HDC_GRAPHS = Layout(
    "_hdcGraphList",
    facts.hdc_graphs,
    "name graph_name status stats is_default hdc_server_name hdc_server_status config",
)
_V5_ALGORITHMS = Layout(
    "_algoList",
    facts.algorithms,
    "name type description params write_support_type can_rollback config_context",
)

#: A generation that is not named answers as v5 does.
LAYOUTS: Mapping[Topic, Mapping[Dialect, list[Layout]]] = {
    Topic.GRAPHS: {
        V4: [
            Layout(
                "_graph",
                facts.graphs,
                "id name totalNodes=nodes totalEdges=edges description status=mounted",
            )
        ],
        V5: [
            Layout(
                "_graph",
                facts.graphs,
                "id name total_nodes=nodes total_edges=edges description status "
                "shards slot_num partition_by meta_version schema_free",
            )
        ],
        V6: [
            Layout(
                "_graph",
                facts.graphs,
                "graph_id=id graph_name=name current graph_mode=mode node_count=nodes "
                "edge_count=edges node_label_count edge_label_count comment=description",
            )
        ],
    },
    Topic.SCHEMAS: {
        V4: [
            Layout(
                "_nodeSchema",
                facts.schemas,
                "name description properties totalNodes=total",
                Kind.NODE,
            ),
            Layout(
                "_edgeSchema",
                facts.schemas,
                "name description properties totalEdges=total",
                Kind.EDGE,
            ),
        ],
        V5: [
            Layout("_nodeSchema", facts.schemas, _V5_SCHEMA, Kind.NODE),
            Layout("_edgeSchema", facts.schemas, _V5_SCHEMA, Kind.EDGE),
            Layout("_graphCount", facts.schema_counts, "type schema from_schema to_schema count"),
        ],
        V6: [Layout("_types", facts.schemas, "type=kind name properties=definitions")],
    },
    Topic.PROPERTIES: {
        V5: [
            Layout("_nodeProperty", facts.properties, _PROPERTY, Kind.NODE),
            Layout("_edgeProperty", facts.properties, _PROPERTY, Kind.EDGE),
        ],
        V6: [Layout("_properties", facts.properties, "label=schema name type")],
    },
    Topic.LABELS: {
        V5: [
            Layout("_nodeLabel", facts.schemas, "label_name=name label_id=id", Kind.NODE),
            Layout("_edgeLabel", facts.schemas, "label_name=name label_id=id", Kind.EDGE),
        ],
        V6: [Layout("_labels", facts.schemas, "label=name type=kind")],
    },
    Topic.HDC_GRAPHS: {V5: [_HDC_GRAPHS]},
    Topic.HDC_SERVERS: {
        V5: [Layout("_hdc", facts.hdc_servers, "name addr status"), _HDC_GRAPHS, _V5_ALGORITHMS]
    },
    Topic.PROJECTIONS: {
        V5: [
            Layout(
                "_projectionList",
                facts.distributed_projections,
                "name graph_name status stats=shards config",
            )
        ]
    },
    Topic.ALGORITHMS: {
        V4: [Layout("_algoList", facts.algorithms, "name param")],
        V5: [_V5_ALGORITHMS],
        V6: [Layout("_algoList", facts.algorithms, "algorithm")],
    },
    Topic.JOBS: {
        V5: [
            Layout(
                "_job",
                activity.jobs,
                "job_id graph_name type query status err_msg result start_time end_time progress",
            )
        ]
    },
    Topic.TASKS: {
        # The manual lists all but the last of these columns; the driver reads only the last.
        V5: [
            Layout(
                "_task",
                activity.tasks,
                "id=job_id name=algorithm params=parameters start=start_time totalTime=seconds "
                "result status=v4_status taskJson",
            )
        ],
        V6: [
            Layout(
                "_task",
                activity.tasks,
                "task_id=job_id type query algo_name=algorithm status=v6_status "
                "started_at=start_time progress parameters",
            )
        ],
    },
    Topic.PROCESSES: {
        V4: [Layout("_top", activity.processes, "process_id=id process_uql=query duration status")],
        # The v5 driver reads process_query in `top()` and process_uql in `asProcesses()`.
        V5: [
            Layout(
                "_top",
                activity.processes,
                "process_id=id process_query=query process_uql=query duration status",
            )
        ],
        V6: [
            Layout(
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
