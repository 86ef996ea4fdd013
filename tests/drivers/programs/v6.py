"""The v6 driver behind the interface that the tests use."""

import json
from contextlib import contextmanager, suppress
from datetime import date, datetime
from decimal import Decimal

from common import BaseDriver, RefusedError, wait_for
from gqldb import (
    EdgeData,
    GqldbClient,
    GqldbConfig,
    GqldbDate,
    GqldbDecimal,
    GqldbError,
    GqldbLocalDateTime,
    InsertType,
    NodeData,
    QueryConfig,
)
from gqldb.response import ExportConfig
from gqldb.types import BulkCreateEdgesOptions, BulkCreateNodesOptions


@contextmanager
def refusals():
    try:
        yield
    except GqldbError as error:
        raise RefusedError(error.cause.code().name, error.cause.details()) from None


def plain(value):
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(member) for key, member in value.items()}
    if isinstance(value, GqldbLocalDateTime):
        clock = (value.hour, value.minute, value.second, value.nanosecond // 1000)
        return datetime(value.year, value.month, value.day, *clock)
    if isinstance(value, GqldbDate):
        return date(value.year, value.month, value.day)
    if isinstance(value, GqldbDecimal):
        return Decimal(value.value)
    if hasattr(value, "labels"):
        return {"_id": value.id, **plain(value.properties)}
    if hasattr(value, "label"):
        return {"_from": value.from_node_id, "_to": value.to_node_id, **plain(value.properties)}
    if hasattr(value, "edges"):
        pairs = zip(value.edges, value.nodes[1:], strict=True)
        return [value.nodes[0].id, *(s for edge, node in pairs for s in (int(edge.id), node.id))]
    return value


class Driver(BaseDriver):
    def __init__(self):
        self.complaints = []

    @refusals()
    def connect(self, address, graph="default", password="root"):
        self.graph = graph
        self.settings = GqldbConfig(hosts=[address], default_graph=graph, timeout=200)
        self.connection = GqldbClient(self.settings)
        self.connection.login("root", password)

    def await_server(self):
        def is_up():
            with suppress(GqldbError):
                return self.connection.health_check()

        wait_for(is_up)

    @refusals()
    def query(self, text, **options):
        response = self.connection.gql(text, QueryConfig(**options))
        assert response.row_count == len(response.rows)
        return {name: [plain(row[name]) for row in response.rows] for name in response.columns}

    @refusals()
    def affected(self, text):
        return self.connection.gql(text).rows_affected

    @refusals()
    def stream_sizes(self, text):
        parts = []
        self.connection.gql_stream(text, None, parts.append)
        assert [part.has_more for part in parts] == [True] * (len(parts) - 1) + [False]
        return [len(part.rows) for part in parts]

    @refusals()
    def insert(self, kind, schema, rows, types=(), mode="normal", skip_invalid_nodes=False):
        """A batch insert; a row may have its own `_label`. Returns the ids and the message."""
        mode = InsertType[mode.upper()]
        labels = [row.get("_label", schema) for row in rows]
        values = [{name: v for name, v in row.items() if name[0] != "_"} for row in rows]
        described = list(zip(rows, labels, values, strict=True))
        if kind == "nodes":
            nodes = [NodeData(row.get("_id", ""), [label], own) for row, label, own in described]
            options = BulkCreateNodesOptions(mode=mode)
            result = self.connection.insert_nodes_batch_auto(self.graph, nodes, options)
            return result.node_ids, result.message
        edges = [
            EdgeData("", label, row["_from"], row["_to"], own) for row, label, own in described
        ]
        options = BulkCreateEdgesOptions(skip_invalid_nodes=skip_invalid_nodes, mode=mode)
        result = self.connection.insert_edges_batch_auto(self.graph, edges, options)
        return result.edge_ids, result.message

    @refusals()
    def export(self, **options):
        chunks = []
        self.connection.export(ExportConfig(graph_name=self.graph, **options), chunks.append)
        assert chunks[-1].is_final
        return [json.loads(line) for chunk in chunks for line in chunk.data.splitlines()]

    def written(self, text):
        stats = self.connection.gql(text).dml_stats
        return stats and {name: count for name, count in vars(stats).items() if count}

    def error_code(self, text, **options):
        try:
            self.connection.gql(text, QueryConfig(**options))
        except GqldbError as error:
            return error.code

    def attempts_beside(self, text):
        """Read and then run `text` in a transaction, which another client's write spoils once."""
        attempts = []

        def work(transaction_id):
            attempts.append(transaction_id)
            self.connection.gql("MATCH (n) RETURN n", QueryConfig(transaction_id=transaction_id))
            if len(attempts) == 1:
                with GqldbClient(self.settings) as other:
                    other.login("root", "root")
                    other.gql(text)
            self.connection.gql(text, QueryConfig(transaction_id=transaction_id))

        self.connection.with_transaction(self.graph, work, retry_on_conflict=3)
        return len(attempts)

    def has_graph(self, name):
        return self.connection.has_graph(name)

    def processes(self):
        return {process.query_text: process.query_id for process in self.connection.top()}

    @refusals()
    def kill(self, process_id):
        self.connection.kill(process_id)

    @refusals()
    def stop(self, job_id):
        self.connection.stop_task(job_id)

    def job_status(self, job_id):
        return {task.task_id: task.status for task in self.connection.show_tasks()}.get(job_id)
