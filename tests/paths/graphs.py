"""Graphs for the tests of paths, and ways to read paths from a reply."""

from itertools import combinations

import pyarrow as pa

from tests.diamonds import diamond_edges
from tests.paths.brute_force import Edge, Multigraph, Path


def load(client, graph, **hdc_options):
    """Store `graph`, with its weights as `w` and its ranks as `r`, and project it as "h"."""
    tails, heads, weights, ranks = zip(*graph.edges, strict=True)
    edges = {
        "_from": tails,
        "_to": heads,
        "w": pa.array(weights, pa.float64()),
        "r": pa.array(ranks, pa.int32()),
    }
    client.load(nodes=pa.table({"_id": graph.nodes}), edges=pa.table(edges))
    client.create_hdc_graph("h", **hdc_options)


def of(*edges):
    """A graph of (tail, head, weight) triples."""
    nodes = dict.fromkeys(end for edge in edges for end in edge[:2])
    return Multigraph(list(nodes), [Edge(*edge, rank=1) for edge in edges])


def diamonds(count, weight=1):
    """There are 2 ** count shortest paths from d0 to the last node, d<count>."""
    return [(f"d{tail}", f"d{head}", weight) for tail, head in diamond_edges(count)]


def clique(names, weight):
    return [(tail, head, weight) for tail, head in combinations(names, 2)]


def numbered(prefix, count):
    return [f"{prefix}{number}" for number in range(count)]


def query_paths(client, text, **options):
    """The paths that a statement returns."""
    return [
        Path(
            tuple(node["_id"] for node in path["nodes"]),
            tuple(int(edge["_uuid"]) for edge in path["edges"]),
        )
        for (path,) in client.query(text, **options).rows()
    ]


def costed_paths(reply):
    """The (totalCost, path) rows of sssp or pair_paths."""
    return [(cost, Path(tuple(ids[::2]), tuple(map(int, ids[1::2])))) for cost, ids in reply.rows()]
