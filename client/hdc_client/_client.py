"""The client's calls."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import EllipsisType
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack

import pyarrow as pa
from google.protobuf.message import Message

from hdc_client import _hdc_pb2 as pb
from hdc_client import _records as records
from hdc_client import _requests as requests
from hdc_client._download import save
from hdc_client._errors import (
    CancelledError,
    DeadlineExceededError,
    InvalidArgumentError,
    NotFoundError,
    error_of,
)
from hdc_client._graph import Graph
from hdc_client._records import HdcGraph, Job, LoadSummary, SsspStats
from hdc_client._remote_graph import RemoteGraph
from hdc_client._replies import Reply, Stream
from hdc_client._requests import PairOptions, QueryOptions, SsspOptions, build

if TYPE_CHECKING:
    from hdc_client._channel import Channel


def connect(
    address: str = "127.0.0.1:60061",
    *,
    graph: str = "default",
    password: str | None = None,
    tls_ca: str | os.PathLike[str] | None = None,
) -> Client:
    """A client of the server at "HOST:PORT". Nothing is sent before its first call.

    The password is `password`, else that of the embedded server whose `address` this is, else
    `HDC_PASSWORD`, else "root". `tls_ca`, a PEM file of the certificates to trust, turns on TLS.

    >>> with hdc_client.connect(server.address) as other:
    ...     other.query("RETURN 1 + 1").rows()
    [(2,)]
    """
    from hdc_client._channel import Channel  # `hdc_server.graph` uses this package without gRPC.

    return Client(Channel(address, password, tls_ca), graph)


class Client:
    """Made by `connect`. Threads may share it, and every failure is an `HdcError`.

    Calls go to `self.graph` unless they are given a `graph`. A `timeout` is in seconds, covers
    reading the rows, and stops the work on the server.
    """

    def __init__(self, channel: Channel, graph: str) -> None:
        self._channel = channel
        self.graph = graph

    def close(self) -> None:
        """Close the connection, which cancels any call in progress. Jobs go on.

        >>> hdc_client.connect(server.address).close()
        """
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<hdc_client.Client of {self._channel.address}, graph {self.graph!r}>"

    # Statements

    def query(self, text: str, **options: Unpack[QueryOptions]) -> Reply:
        """Run one UQL or GQL statement. `parameters` gives the values of its `$names`.

        >>> client.query("RETURN $n + 1", parameters={"n": 2}).rows()
        [(3,)]
        """
        return self.stream(text, **options).read()

    def stream(self, text: str, **options: Unpack[QueryOptions]) -> Stream:
        """As `query`, but rows are fetched as they are read.

        >>> sum(len(batch) for batch in client.stream("MATCH (n) RETURN n._id"))
        3
        """
        request = requests.execute(text, **self._fields(options))
        return self._rows("Execute", request, options.get("timeout"))

    # Bulk data

    def load(
        self,
        edges: Any = None,
        nodes: Any = None,
        *,
        schema: str = "default",
        graph: str | None = None,
        timeout: float | None = None,
    ) -> LoadSummary:
        """Add edges (`_from`, `_to`, properties) and nodes (`_id`, properties), all or nothing.

        Either may be an Arrow table or a pandas or Polars frame, and `edges` a scipy sparse matrix
        or a networkx graph. The graph, schemas, properties and end nodes are created as needed.
        `schema` is for rows that have no `_schema`.

        >>> client.load(pa.table({"_from": ["c"], "_to": ["d"], "km": [1]})).edges
        1
        """
        if edges is None and nodes is None:
            raise InvalidArgumentError("load needs edges, nodes or both")
        if not all(isinstance(data, pa.Table | None) for data in (edges, nodes)):
            from hdc_client._frames import to_tables

            edges, nodes = to_tables(edges, nodes)
        first = build(pb.LoadRequest, graph=graph or self.graph, schema=schema)
        pieces = requests.load(first, nodes, edges)
        return records.load_summary(self._channel.upload("Load", pieces, pb.LoadSummary, timeout))

    def export(
        self,
        kind: Literal["nodes", "edges"],
        *,
        schema: str | None = None,
        hdc_graph: str | None = None,
        graph: str | None = None,
        timeout: float | None = None,
    ) -> Stream:
        """Every node or edge as one table; or those of one schema, or of one HDC graph.

        >>> client.export("edges").read().to_arrow()["km"].to_pylist()
        [2, 3, 9]
        """
        request = build(
            pb.ExportRequest,
            graph=graph or self.graph,
            kind=kind,
            schema=schema,
            hdc_graph=hdc_graph,
        )
        return self._rows("Export", request, timeout)

    # HDC graphs

    def create_hdc_graph(
        self,
        name: str,
        *,
        nodes: Mapping[str, Sequence[str]] | None = None,
        edges: Mapping[str, Sequence[str]] | None = None,
        direction: Literal["in", "out", "undirected"] | None = None,
        load_id: bool | None = None,
        update: Literal["static", "sync"] | None = None,
        default: bool = False,
        server: str | None = None,
        distributed: bool = False,
        graph: str | None = None,
    ) -> HdcGraph:
        """Build an HDC graph, and wait until it is ready.

        `nodes` and `edges` map schemas to the properties to hold; by default, all of both.

        >>> client.create_hdc_graph("live", edges={"*": ["km"]}, update="sync").edges
        3
        """
        request = build(
            pb.CreateHdcGraphRequest,
            graph=graph or self.graph,
            name=name,
            nodes=requests.held(nodes),
            edges=requests.held(edges),
            direction=direction,
            load_id=load_id,
            update=update,
            default=default,
            server=server,
            distributed=distributed,
        )
        self.wait(self._channel.call("CreateHdcGraph", request, pb.Job).id)
        if found := self._find_hdc_graph(name, graph or self.graph):
            return found
        raise NotFoundError(f"the HDC graph {name!r} was dropped as soon as it was built")

    def hdc_graphs(self, *, graph: str | None = None) -> list[HdcGraph]:
        """The HDC graphs and distributed projections of a graph.

        >>> [found.name for found in client.hdc_graphs()]
        ['roads']
        """
        request = build(pb.GraphRef, graph=graph or self.graph)
        found = self._channel.call("ListHdcGraphs", request, pb.HdcGraphList)
        return [records.hdc_graph(message) for message in found.hdc_graphs]

    def hdc_graph(
        self,
        name: str | HdcGraph,
        *,
        weight: str | EllipsisType | None = ...,
        directed: bool = True,
        id_type: type[str] | type[int] = str,
        graph: str | None = None,
        timeout: float | None = None,
    ) -> Graph:
        """An HDC graph, with the calls and the defaults of `hdc_server.graph`.

        The weight is the property `weight`; by default, one named weight. With none, or with
        `weight=None`, costs count hops. A server's ids are text: `id_type=int` gives them back as
        integers. `timeout` is for each call.

        >>> client.hdc_graph("roads", weight="km").path("a", "c")
        ['a', 'b', 'c']
        """
        if id_type not in (str, int):
            raise InvalidArgumentError(f"id_type is str or int, not {id_type!r}")
        place = self._fields({"graph": graph}, name)
        found = self._find_hdc_graph(place["hdc_graph"], place["graph"])
        if found is None:
            known = [other.name for other in self.hdc_graphs(graph=place["graph"])]
            raise NotFoundError(
                f"graph {place['graph']!r} has no HDC graph {place['hdc_graph']!r}; "
                f"it has {known or 'none'}"
            )
        return RemoteGraph(self, found, weight, directed, id_type, timeout)

    def drop_hdc_graph(self, name: str, *, graph: str | None = None) -> None:
        """Drop an HDC graph or a distributed projection.

        >>> client.drop_hdc_graph("roads")
        """
        request = build(pb.HdcGraphRef, graph=graph or self.graph, name=name)
        self._channel.call("DropHdcGraph", request, pb.Empty)

    # Algorithms

    def run(
        self,
        algorithm: str,
        hdc_graph: str | HdcGraph | None = None,
        *,
        mode: Literal["run", "stream", "stats", "write"] = "run",
        options: Mapping[str, object] | None = None,
        dialect: Literal["v4", "v5", "v6"] | None = None,
        graph: str | None = None,
        timeout: float | None = None,
        **parameters: object,
    ) -> Reply:
        """Run any algorithm on an HDC graph; with none, on the graph that the dialect would use.

        The other keywords are the algorithm's parameters. Names, defaults and columns are those of
        v6, unless `dialect` is given, or only v5 has the algorithm, the parameters or the options.
        `options` are the mode's own: `{"mode": 2}` for a stream, or the targets of a write.

        >>> client.run("pagerank", "roads", order="desc", limit=1).rows()
        [('c', 0.52...)]
        >>> client.run("louvain", mode="write", options={"db": {"property": "group"}}).wait().status
        'FINISHED'
        """
        place = self._fields({"graph": graph}, hdc_graph)
        call = {"mode": mode, "dialect": dialect, **place}
        return self._run(algorithm, parameters, options, timeout, **call).read()

    def sssp(
        self,
        hdc_graph: str | HdcGraph,
        source: str | int | None = None,
        **options: Unpack[SsspOptions],
    ) -> Reply:
        """Shortest paths from the node whose `_id` is `source`, or else from `source_uuid`.

        The options are the parameters of `algo(sssp)`. Rows name nodes as the source is named.
        With `trace`, they describe the search's buckets instead. The defaults are Ultipa's: edges
        are followed both ways, and costs count hops. `hdc_graph` has scipy's, and more calls.

        >>> client.sssp("roads", "a", edge_schema_property="km").rows()
        [('b', 2.0), ('c', 5.0)]
        """
        mode = "MODE_STATS" if options.get("trace") else "MODE_FULL"
        return self._sssp(hdc_graph, source, options, mode=mode).read()

    def sssp_stream(
        self,
        hdc_graph: str | HdcGraph,
        source: str | int | None = None,
        **options: Unpack[SsspOptions],
    ) -> Stream:
        """As `sssp`, with no limit on the number of paths.

        >>> sum(len(batch) for batch in client.sssp_stream("roads", "a", record_path=True))
        2
        """
        return self._sssp(hdc_graph, source, options, mode="MODE_STREAM")

    def sssp_stats(
        self,
        hdc_graph: str | HdcGraph,
        source: str | int | None = None,
        **options: Unpack[SsspOptions],
    ) -> SsspStats:
        """As `sssp`, but only a summary leaves the server.

        >>> client.sssp_stats("roads", "a", edge_schema_property="km")
        SsspStats(nodes_reached=3, max_distance=5.0)
        """
        table = self._sssp(hdc_graph, source, options, mode="MODE_STATS").read().to_arrow()
        return SsspStats(table["nodesReached"][0].as_py(), table["maxDistance"][0].as_py())

    def sssp_to_file(
        self,
        hdc_graph: str | HdcGraph,
        source: str | int | None,
        filename: str,
        **options: Unpack[SsspOptions],
    ) -> Job:
        """Start a job that writes the rows of `sssp` on the server. `wait`, then `download`.

        >>> client.wait(client.sssp_to_file("roads", "a", "costs.csv").id).files
        ('costs.csv',)
        """
        reply = self._sssp(hdc_graph, source, options, mode="MODE_FILE", filename=filename).read()
        return self.job(str(reply.job_id))

    def pair_paths(
        self,
        hdc_graph: str | HdcGraph,
        source: str | int,
        target: str | int,
        **options: Unpack[PairOptions],
    ) -> Reply:
        """All shortest paths between the nodes with these `_id`s.

        >>> client.pair_paths("roads", "a", "c", edge_schema_property="km").rows()
        [(5.0, ['a', '101', 'b', '102', 'c'])]
        """
        return self._pair_paths(hdc_graph, source, target, options, stream=False).read()

    def pair_paths_stream(
        self,
        hdc_graph: str | HdcGraph,
        source: str | int,
        target: str | int,
        **options: Unpack[PairOptions],
    ) -> Stream:
        """As `pair_paths`, with no limit on the number of paths.

        >>> sum(len(batch) for batch in client.pair_paths_stream("roads", "a", "c"))
        1
        """
        return self._pair_paths(hdc_graph, source, target, options, stream=True)

    # Jobs

    def jobs(self, *, graph: str | None = None) -> list[Job]:
        """The jobs of a graph, oldest first, until they are cleared.

        >>> [job.type for job in client.jobs()]
        ['CREATE_HDC_GRAPH']
        """
        request = build(pb.GraphRef, graph=graph or self.graph)
        found = self._channel.call("ListJobs", request, pb.JobList)
        return [records.job(message) for message in found.jobs]

    def job(self, job_id: str) -> Job:
        """A job as it is now.

        >>> client.job(client.jobs()[0].id).status
        'FINISHED'
        """
        return self._job_by(job_id, deadline=0)

    def wait(self, job_id: str, timeout: float | None = None) -> Job:
        """Return the job once it has finished. If it failed or was stopped, raise why.

        The job goes on after a `timeout`.

        >>> client.wait(client.sssp_to_file("roads", "a", "costs.csv").id).status
        'FINISHED'
        """
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while (job := self._job_by(job_id, deadline)).status in ("RUNNING", "STOPPING"):
            if time.monotonic() >= deadline:
                raise DeadlineExceededError(f"job {job_id} is still running")
        if job.status == "STOPPED":
            raise CancelledError(f"job {job_id} was stopped")
        if job.status == "FAILED":
            raise error_of(job.error_code, f"job {job_id} failed: {job.error}")
        return job

    def stop_job(self, job_id: str) -> Job:
        """Tell a job to stop. One that has ended stays as it is.

        >>> client.stop_job(client.jobs()[0].id).status
        'FINISHED'
        """
        return records.job(self._channel.call("StopJob", build(pb.JobRef, id=str(job_id)), pb.Job))

    def clear_job(self, job_id: str) -> None:
        """Forget a job that has ended, and delete its files.

        >>> client.clear_job(client.jobs()[0].id)
        """
        self._channel.call("ClearJob", build(pb.JobRef, id=str(job_id)), pb.Empty)

    def download(self, job_id: str, name: str, directory: str | os.PathLike[str] = ".") -> Path:
        """Save one of a job's `files` in `directory`, whole or not at all.

        >>> job = client.wait(client.sssp_to_file("roads", "a", "costs.csv").id)
        >>> client.download(job.id, "costs.csv").read_text().split()
        ['_id,totalCost', 'b,1', 'c,1']
        """
        request = build(pb.DownloadRequest, job_id=str(job_id), name=name)
        pieces = self._channel.stream("Download", request, pb.FilePiece, None)
        return save((piece.data for piece in pieces), Path(directory), name)

    def _find_hdc_graph(self, name: str, graph: str) -> HdcGraph | None:
        """An older server lists them all, whichever is asked for."""
        request = build(pb.GraphRef, graph=graph, hdc_graph=name)
        listed = self._channel.call("ListHdcGraphs", request, pb.HdcGraphList).hdc_graphs
        return next((records.hdc_graph(each) for each in listed if each.name == name), None)

    def _fields(
        self, options: Mapping[str, Any], hdc_graph: str | HdcGraph | None = None
    ) -> dict[str, Any]:
        """The options that go into a request. An `HdcGraph` knows the graph that it belongs to."""
        graph = self.graph
        if isinstance(hdc_graph, HdcGraph):
            graph, hdc_graph = hdc_graph.graph, hdc_graph.name
        fields = {**options, "graph": options.get("graph") or graph}
        fields.pop("timeout", None)
        return fields if hdc_graph is None else {**fields, "hdc_graph": hdc_graph}

    def _rows(self, method: str, request: Message, timeout: float | None) -> Stream:
        return Stream(self._channel.stream(method, request, pb.Reply, timeout), self.wait)

    def _run(
        self,
        algorithm: str,
        parameters: Mapping[str, object],
        options: Mapping[str, object] | None = None,
        timeout: float | None = None,
        **fields: Any,
    ) -> Stream:
        request = build(
            pb.RunAlgorithmRequest,
            algorithm=algorithm,
            parameters_json=requests.json_object(parameters, "parameters"),
            options_json=requests.json_object(options, "options"),
            **fields,
        )
        return self._rows("RunAlgorithm", request, timeout)

    def _sssp(
        self, hdc_graph: str | HdcGraph, source: str | int | None, options: SsspOptions, **mode: str
    ) -> Stream:
        requests.check_search("sssp", SsspOptions, options, source)
        request = requests.sssp(source, **mode, **self._fields(options, hdc_graph))
        return self._rows("Sssp", request, options.get("timeout"))

    def _pair_paths(
        self,
        hdc_graph: str | HdcGraph,
        source: object,
        target: object,
        options: PairOptions,
        *,
        stream: bool,
    ) -> Stream:
        requests.check_search("pair_paths", PairOptions, options, source, target)
        request = requests.search(
            pb.PairPathsRequest,
            source=requests.node_id(source),
            target=requests.node_id(target),
            stream=stream,
            **self._fields(options, hdc_graph),
        )
        return self._rows("PairPaths", request, options.get("timeout"))

    def _job_by(self, job_id: str, deadline: float) -> Job:
        """The job once it has ended; or as it is at `deadline`, or if the server answers early."""
        seconds = max(deadline - time.monotonic(), 0)
        request = build(pb.GetJobRequest, id=str(job_id), wait_seconds=seconds)
        return records.job(self._channel.call("GetJob", request, pb.Job))
