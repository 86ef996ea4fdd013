"""Graphs whose answers are known without the product."""

import numpy as np
import pyarrow as pa
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

#: The options of every weighted search here.
WEIGHTED = {"direction": "out", "edge_schema_property": "w"}


def edge_table(tails, heads, **properties):
    ends = {"_from": pa.array(tails).cast(pa.string()), "_to": pa.array(heads).cast(pa.string())}
    return pa.table(ends | properties)


class Roads:
    """A ring with random chords and whole weights. scipy gives its distances."""

    def __init__(self, count, seed=0):
        chance = np.random.default_rng(seed)
        self.count = count
        tails = np.tile(np.arange(count), 3)
        steps = [np.ones(count, int), *(chance.integers(2, count // 2, (2, count)))]
        steps[2] += count // 2 - 1  # So that no two edges are parallel: scipy would add them up.
        heads = (tails + np.concatenate(steps)) % count
        weights = chance.integers(1, 100, len(tails))
        self.nodes = pa.table({"_id": [str(node) for node in range(count)]})
        self.edges = edge_table(tails, heads, w=weights)
        self._matrix = coo_array((weights, (tails, heads)), (count, count)).tocsr()

    def load(self, client, graph):
        """As the stored graph `graph`, and its HDC graph "roads"."""
        client.load(self.edges, self.nodes, graph=graph)
        client.create_hdc_graph("roads", graph=graph)

    def costs(self, source):
        """The rows of a search from `source`."""
        distances = dijkstra(self._matrix, indices=source).tolist()
        return [(str(node), cost) for node, cost in enumerate(distances) if node != source]

    def file(self, source):
        lines = (f"{node},{cost:.0f}\n" for node, cost in self.costs(source))
        return "_id,totalCost\n" + "".join(lines)


def count_nodes(client, graph=None):
    return client.query("find().nodes() as n return count(n)", graph=graph).rows()[0][0]


def endless_search(mark="0"):
    """Goes through the paths of 40 diamonds. `mark` tells it from others in `top()`."""
    call = 'algo(sssp).params({ids: "0", direction: "out", record_path: 1}).stream()'
    return f"exec{{{call} as r return max(r.totalCost) as mark{mark}}} on diamonds"


def start_long_job(client, graph=None):
    """Writes millions of the paths of 40 diamonds, which takes many seconds."""
    options = {"direction": "out", "record_path": True, "limit": 9_000_000, "graph": graph}
    return client.sssp_to_file("diamonds", "0", "paths.parquet", **options)


def process_ids(client, words):
    """The running statements that hold these words."""
    processes = client.query("top()").to_arrow().to_pylist()
    return [process["process_id"] for process in processes if words in process["process_query"]]
