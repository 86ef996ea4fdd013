"""Seeded random graphs, as lists of nodes and of (tail, head, weight)."""

import random

import networkx as nx


def messy(seed):
    """It has loops, parallel edges, isolated nodes, and weights that are 0 or null."""
    draw = random.Random(seed)
    nodes = [f"n{number}" for number in range(draw.randint(4, 30))]
    ends, weights = nodes[:-1], [None, 0.0, 0.25, 1.0, 1.0, 2.5, 7.0]
    edges = [
        (draw.choice(ends), draw.choice(ends), draw.choice(weights))
        for _ in range(draw.randint(1, 3 * len(nodes)))
    ]
    return nodes, [*edges, edges[0], (ends[0], ends[0], 1.0)]


def clustered(seed, groups, size, inner=6, outer=1):
    """Each node has `inner` edges within its group, and `outer` to anywhere. It has no loops."""
    draw, count = random.Random(seed), groups * size
    pairs = [
        (node, node - node % size + draw.randrange(size) if k < inner else draw.randrange(count))
        for node in range(count)
        for k in range(inner + outer)
    ]
    edges = [(f"n{a}", f"n{b}", 0.5 + draw.random()) for a, b in pairs if a != b]
    return [f"n{number}" for number in range(count)], edges


def as_followed(nodes, edges, direction, weight=None):
    """The arcs that a search may follow, in networkx. Each has a `weight`."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(nodes)
    for tail, head, value in edges:
        arcs = {"out": [(tail, head)], "in": [(head, tail)]}
        if value is not None or not weight:
            for arc in arcs.get(direction, {(tail, head), (head, tail)}):
                graph.add_edge(*arc, weight=value if weight else 1)
    return graph
