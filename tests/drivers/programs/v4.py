"""The v4 driver behind the interface that the tests use."""

from older import OlderDriver
from ultipa import Edge, Export
from ultipa.configuration.InsertRequestConfig import InsertRequestConfig
from ultipa.configuration.RequestConfig import RequestConfig
from ultipa.types.types import Code
from ultipa.types.types_response import UQLResponseStream

_CODE_NAMES = {code: name for name, code in vars(Code).items() if name.isupper()}


class Driver(OlderDriver):
    listener = UQLResponseStream
    code_name = staticmethod(_CODE_NAMES.get)

    def connect(self, *arguments, **options):
        super().connect(*arguments, **options)
        self.checked(self.connection.getRaftLeader())

    def config(self, zone=None, offset=None, timeout=None):
        return RequestConfig(self.graph, timeout, timeZone=zone, timeZoneOffset=offset)

    def insert_config(self, mode, create_nodes=False):
        return InsertRequestConfig(
            mode, self.graph, CreateNodeIfNotExist=create_nodes, silent=False
        )

    def export_request(self, kind, schema, properties, limit):
        return Export(kind, limit, schema, properties)

    def edge(self, tail, head, values):
        if isinstance(tail, int):
            return Edge(values, from_uuid=tail, to_uuid=head)
        return Edge(values, from_id=tail, to_id=head)

    def ends(self, edge):
        return {"_from": edge.from_id, "_to": edge.to_id}

    def steps(self, path):
        pairs = zip(path.edges, path.nodes[1:], strict=True)
        return [path.nodes[0].id, *(step for edge, node in pairs for step in (edge.uuid, node.id))]

    def outcome(self, response):
        return response.data.uuids, response.data.errorItem

    def processes(self):
        return {p.process_uql: p.process_id for p in self.connection.top(self.config()) or ()}

    def stop(self, job_id):
        self.checked(self.connection.stopTask(job_id, self.config()))

    def job_status(self, job_id):
        (task,) = self.connection.showTask(int(job_id), config=self.config())
        return task.task_info.status_code

    def download(self, job_id, name):
        chunks = []
        self.connection.downloadAlgoResultFile(name, job_id, chunks.append, self.config())
        return self.joined(chunks)
