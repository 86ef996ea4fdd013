"""A v6 session on a connection of its own, in this process. It is quick to make and to break."""

import grpc

from hdc_server.core.limits import Limits
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.unpacking import unpack

_REPLIES = {
    "SessionService/Login": pb.LoginReply,
    "AdminService/GetStatistics": pb.Statistics,
    "QueryService/Gql": pb.QueryReply,
    "TransactionService/Begin": pb.BeginReply,
    "TransactionService/ListTransactions": pb.TransactionList,
    "BulkImportService/StartBulkImport": pb.StartImportReply,
    "BulkImportService/EndBulkImport": pb.EndImportReply,
    "BulkImportService/AbortBulkImport": pb.AbortImportReply,
    "BulkImportService/GetBulkImportStatus": pb.ImportStatus,
    "LoaderService/LoadCsv": pb.LoadCsvReply,
}
_LIMITS = Limits()


class V6Error(Exception):
    """`status` is the name of gRPC's, and `code` Ultipa's number, or 0."""

    def __init__(self, error):
        super().__init__(error.details())
        trailer = dict(error.trailing_metadata() or ()).get("grpc-status-details-bin", b"")
        self.code = int(pb.ErrorTrailer.FromString(trailer).detail.info.metadata.get("code", 0))
        self.status = error.code().name


class V6Session:
    def __init__(self, address, graph="default", user="root"):
        self.connect(address)
        self.id = 0
        login = pb.LoginRequest(user=user, password="root", graph=graph)
        self.id = self.call("SessionService/Login", login).session_id

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.disconnect()

    def connect(self, address):
        self._channel = grpc.insecure_channel(address, [("grpc.use_local_subchannel_pool", 1)])

    def disconnect(self):
        self._channel.close()

    def call(self, method, *requests):
        send = self._channel.stream_unary(f"/gqldb.{method}")
        payloads = (request.SerializeToString() for request in requests)
        try:
            reply = send(payloads, metadata=[("session-id", str(self.id))], timeout=60)
        except grpc.RpcError as error:
            raise V6Error(error) from None
        return _REPLIES.get(method, pb.Done).FromString(reply)

    def reply(self, text, transaction=0, **options):
        request = pb.QueryRequest(text=text, transaction_id=transaction, **options)
        return self.call("QueryService/Gql", request)

    def rows(self, text, transaction=0, **options):
        rows = self.reply(text, transaction, **options).rows
        return [tuple(unpack("", value, _LIMITS) for value in row.values) for row in rows]

    def column(self, text, transaction=0):
        return [first for first, *_ in self.rows(text, transaction)]

    def begin(self, **options):
        return self.call("TransactionService/Begin", pb.BeginRequest(**options)).transaction_id

    def commit(self, transaction):
        self.call("TransactionService/Commit", pb.EndRequest(transaction_id=transaction))

    def rollback(self, transaction):
        self.call("TransactionService/Rollback", pb.EndRequest(transaction_id=transaction))
