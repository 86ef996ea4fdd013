"""Shortest paths by definition, sharing nothing with the product. Edges: (tail, head, weight)."""

import math

FIRST_EDGE_UUID = 101


def steps(edges, direction):
    """(from, to, weight, edge uuid) for each way that an edge with a weight may be followed."""
    for uuid, (tail, head, weight) in enumerate(edges, FIRST_EDGE_UUID):
        if weight is not None and direction != "in":
            yield tail, head, weight, uuid
        if weight is not None and direction != "out":
            yield head, tail, weight, uuid


def costs(edges, source, direction):
    """The least cost to each reached node, or None if a negative cycle can be reached."""
    best = {source: 0}
    for _ in range(2 * len(edges) + 2):
        before = dict(best)
        for start, end, weight, _uuid in steps(edges, direction):
            if start in best and best[start] + weight < best.get(end, math.inf):
                best[end] = best[start] + weight
        if best == before:
            return best
    return None


def paths(edges, source, direction):
    """Every simple path of least cost but the empty one, as (cost, [node, edge uuid, node...])."""
    best, found = costs(edges, source, direction), []

    def extend(path, cost):
        for start, end, weight, uuid in steps(edges, direction):
            if start == path[-1] and end not in path[::2] and cost + weight == best[end]:
                found.append((best[end], [*path, str(uuid), end]))
                extend(found[-1][1], best[end])

    extend([source], 0)
    return found
