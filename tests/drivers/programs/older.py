"""What the v4 and v5 drivers have in common."""

import io
from contextlib import redirect_stdout

from common import BaseDriver, RefusedError
from ultipa import Connection, DBType, Edge, InsertType, Node, Property, Schema, UltipaConfig
from ultipa.utils.format import FormatType

KINDS = {"nodes": DBType.DBNODE, "edges": DBType.DBEDGE}


def properties_of(row):
    return {name: value for name, value in row.items() if not name.startswith("_")}


class OlderDriver(BaseDriver):
    def __init__(self):
        self.complaints = []
        read_status = FormatType.status

        def overhear(status, host=None):
            if status.error_code:
                self.complaints.append(status.msg)
            return read_status(status, host)

        FormatType.status = staticmethod(overhear)

    def connect(self, address, graph="default", password="root"):
        self.graph = graph
        self.settings = UltipaConfig(
            hosts=[address], username="root", password=password, defaultGraph="default"
        )
        # v4's heartbeat is on by default, and would go on calling a server that has closed.
        self.settings.heartBeat = 0
        with redirect_stdout(io.StringIO()) as printed:
            try:
                self.connection = Connection.NewConnection(self.settings)
            except Exception as error:
                raise RefusedError(type(error).__name__, f"{printed.getvalue()}{error}") from None

    def checked(self, response):
        if (code := self.code_name(response.status.code)) != "SUCCESS":
            raise RefusedError(code, response.status.message)
        return response

    def query(self, text, language="uql", **options):
        response = self.checked(getattr(self.connection, language)(text, self.config(**options)))
        return {alias: self.rows(item) for alias, item in (response.items or {}).items()}

    def rows(self, item):
        found = item.asAny()
        if hasattr(found, "headers"):
            return [tuple(row) for row in found.rows]
        if hasattr(found, "values"):
            return self.plain(found.values)
        return self.plain(found if isinstance(found, list) else item.asPaths())

    def plain(self, value):
        if isinstance(value, list):
            return [self.plain(item) for item in value]
        if isinstance(value, Node | Edge) and value.values is None:
            return value.uuid
        if isinstance(value, Node):
            return {"_id": value.id, **value.values}
        if isinstance(value, Edge):
            return {**self.ends(value), **value.values}
        return self.steps(value) if hasattr(value, "edges") else value

    def affected(self, text):
        statistics = self.checked(self.connection.uql(text, self.config())).statistics
        return statistics.nodeAffected, statistics.edgeAffected

    def stream_sizes(self, text):
        """How many rows each message of a streamed reply has."""
        sizes = []
        listener = self.listener()
        listener.on("start", lambda _: None)
        listener.on("end", lambda _: None)
        listener.on("data", lambda reply, _: sizes.append(len(self.rows(reply.alias("r")))))
        self.connection.uqlStream(text, listener, self.config())
        return sizes

    def insert(self, kind, schema, rows, types=(), mode="normal", **options):
        """A batch insert. Returns the uuids given out, and the code of each rejected row."""
        declared = [Property(name) for name in types]
        for known in declared:
            known.setTypeInt(types[known.name])
        layout = Schema(name=schema, dbType=KINDS[kind], properties=declared)
        config = self.insert_config(InsertType[mode.upper()], **options)
        if kind == "nodes":
            nodes = [
                Node(id=row.get("_id"), uuid=row.get("_uuid"), values=properties_of(row))
                for row in rows
            ]
            response = self.connection.insertNodesBatchBySchema(layout, nodes, config)
        else:
            edges = [self.edge(row["_from"], row["_to"], properties_of(row)) for row in rows]
            response = self.connection.insertEdgesBatchBySchema(layout, edges, config)
        return self.outcome(self.checked(response))

    def export(self, kind, schema, properties, limit=-1):
        exported = []
        request = self.export_request(KINDS[kind], schema, properties, limit)
        self.connection.export(request, lambda n, e: exported.extend(n or e), self.config())
        return self.plain(exported)

    def has_graph(self, name):
        return self.connection.hasGraph(name, self.config())

    def kill(self, process_id):
        self.checked(self.connection.kill(process_id, self.config()))

    def joined(self, chunks):
        for chunk in chunks:
            if not isinstance(chunk, bytes):
                self.checked(chunk)
        return b"".join(chunks).decode()
