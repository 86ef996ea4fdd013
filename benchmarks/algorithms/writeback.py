"""Storing a score for every node, against DuckDB's own update of a table as wide."""

from __future__ import annotations

from collections.abc import Iterator

import duckdb
import numpy as np
import pyarrow as pa

from benchmarks.algorithms.subject import Settings, require
from benchmarks.common.graphs import SEED, load
from benchmarks.common.report import Figure
from benchmarks.common.served import THREADS, served
from benchmarks.common.timing import median_seconds
from hdc_server.formats import generators

_NODES = (
    "CREATE TABLE nodes AS SELECT range::UBIGINT AS uuid, range::VARCHAR AS id, 1 AS schema, "
    "NULL::DOUBLE AS score FROM range(1, ? + 1)"
)
_UPDATE = "UPDATE nodes SET score = changes.score FROM changes WHERE nodes.uuid = changes.uuid"


def figures(settings: Settings) -> Iterator[Figure]:
    """Ours is a whole job from the client, the count of the degrees included."""
    count = 1 << settings.scale
    graph = generators.uniform(count, count, seed=SEED)
    degrees = np.bincount(np.append(graph.tails, graph.heads), minlength=count).astype(float)
    with served() as server:
        client, targets = server.client, {"db": {"property": "score"}}
        load(client, graph)
        client.create_hdc_graph("h")
        ours = median_seconds(
            lambda: client.run("degree", "h", dialect="v5", mode="write", options=targets).wait(),
            settings.repeats,
        )
        stored = client.query("MATCH (n) RETURN sum(n.score * n._uuid)", dialect="v5").rows()
    uuids = np.arange(1, count + 1, dtype=np.uint64)
    require(stored == [((degrees * uuids).sum(),)], "the stored degrees")
    with duckdb.connect(config={"threads": THREADS}) as database:
        database.execute(_NODES, [count])
        database.register("changes", pa.table({"uuid": uuids, "score": degrees}))
        theirs = median_seconds(lambda: database.execute(_UPDATE), settings.repeats)
    yield Figure(f"Writeback of {count:,} nodes", ours, "DuckDB's update", theirs, within=2)
