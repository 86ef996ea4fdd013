"""The v5 driver behind the interface that the tests use."""

from older import OlderDriver
from ultipa import Edge, ExportRequest, InsertRequestConfig, RequestConfig
from ultipa.types.types_response import QueryResponseListener


class Driver(OlderDriver):
    listener = QueryResponseListener

    def code_name(self, code):
        return code.name

    def config(self, zone=None, offset=None, timeout=None):
        return RequestConfig(self.graph, timeout, None, None, zone, offset)

    def insert_config(self, mode):
        return InsertRequestConfig(mode, self.graph, silent=False)

    def export_request(self, kind, schema, properties, limit):
        return ExportRequest(kind, schema, properties, self.graph, limit)

    def edge(self, tail, head, values):
        return Edge(fromId=tail, toId=head, values=values)

    def ends(self, edge):
        return {"_from": edge.fromId, "_to": edge.toId}

    def steps(self, path):
        first, *others = (path.nodes[uuid].id for uuid in path.nodeUuids)
        pairs = zip(path.edgeUuids, others, strict=True)
        return [first, *(step for pair in pairs for step in pair)]

    def outcome(self, response):
        return response.uuids, {row: code.value for row, code in response.errorItems.items()}

    def processes(self):
        return {p.processQuery: p.processId for p in self.connection.top(self.config())}

    def stop(self, job_id):
        self.checked(self.connection.stopJob(job_id, self.config()))

    def job_status(self, job_id):
        (job,) = self.connection.showJob(job_id, self.config())
        return job.status

    def download(self, job_id, name):
        chunks = []
        self.connection.downloadAlgoResultFile(f"{job_id}/{name}", chunks.append, self.config())
        return self.joined(chunks)

    def query_own_server(self, statements):
        """Start a server in this very process. Returns the last statement's result."""
        import google.protobuf
        import grpc

        import hdc_server

        with hdc_server.Server() as server:
            self.connect(str(server.address), password=server.password)
            results = [self.query(text) for text in statements]
        return results[-1], grpc.__version__, google.protobuf.__version__
