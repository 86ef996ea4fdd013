"""An oracle that lists every path of a small multigraph, and then picks among them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

FIRST_EDGE_UUID = 101


class Edge(NamedTuple):
    tail: str
    head: str
    weight: float | None
    rank: int | None


class Path(NamedTuple):
    nodes: tuple[str, ...]
    edges: tuple[int, ...]  # uuids

    @property
    def ends(self):
        return self.nodes[0], self.nodes[-1]


@dataclass(frozen=True)
class Multigraph:
    nodes: list[str]
    edges: list[Edge]

    @classmethod
    def random(
        cls, rng, weights=(0, 0, 1, 1, 2, 3, 7, None), min_nodes=2, max_nodes=11, max_edges=12
    ):
        """Loops, parallel edges, isolated nodes, zero weights and nulls are all likely."""
        nodes = [f"n{number}" for number in range(rng.randint(min_nodes, max_nodes))]
        edges = [
            Edge(*rng.choices(nodes, k=2), rng.choice(weights), rng.choice((1, 2, 3, 4, 5, None)))
            for _ in range(rng.randint(len(nodes) // 2, min(max_edges, 2 * len(nodes))))
        ]
        return cls(nodes, edges)

    def edge(self, uuid):
        return self.edges[uuid - FIRST_EDGE_UUID]

    def steps(self, node, direction):
        for uuid, edge in enumerate(self.edges, FIRST_EDGE_UUID):
            if direction != "in" and edge.tail == node:
                yield uuid, edge.head
            elif direction != "out" and edge.head == node:
                yield uuid, edge.tail

    def paths(self, sources, targets, hops, direction="both", mode="trail"):
        min_hops, max_hops = hops
        stack = [Path((source,), ()) for source in sources]
        found = []
        while stack:
            path = stack.pop()
            if not obeys(path, mode):
                continue
            if len(path.edges) >= min_hops and path.nodes[-1] in targets:
                found.append(path)
            if max_hops is None or len(path.edges) < max_hops:
                stack += [
                    Path((*path.nodes, node), (*path.edges, uuid))
                    for uuid, node in self.steps(path.nodes[-1], direction)
                ]
        return found

    def cost(self, path):
        """Summed from the source, one edge at a time. None if an edge has no weight."""
        total = 0.0
        for uuid in path.edges:
            if self.edge(uuid).weight is None:
                return None
            total += self.edge(uuid).weight
        return total

    def is_monotonic(self, path, sign):
        ranks = [self.edge(uuid).rank for uuid in path.edges]
        return None not in ranks and all(sign * a < sign * b for a, b in pairwise(ranks))


def obeys(path, mode):
    def is_distinct(items):
        return len(set(items)) == len(items)

    nodes, edges = path
    return {
        "walk": True,
        "trail": is_distinct(edges),
        "simple": is_distinct(edges) and is_distinct(nodes[1:]) and is_distinct(nodes[:-1]),
        "acyclic": is_distinct(nodes),
    }[mode]


def hops(path):
    return len(path.edges)


def by_pair(paths):
    pairs = {}
    for path in paths:
        pairs.setdefault(path.ends, []).append(path)
    return pairs


def shortest(paths, length=hops, groups=1):
    """For each pair of ends, the paths of the `groups` least lengths."""
    kept = []
    for candidates in by_pair(path for path in paths if length(path) is not None).values():
        lengths = sorted({length(path) for path in candidates})[:groups]
        kept += [path for path in candidates if length(path) in lengths]
    return kept


def assert_same(found, expected, per_pair=None):
    """With `per_pair`, any choice of so many paths will do, if no shorter one was passed over."""
    if per_pair is None:
        assert sorted(found) == sorted(expected)
        return
    assert len(set(found)) == len(found)
    assert set(found) <= set(expected)
    found_by_pair = by_pair(found)
    for ends, candidates in by_pair(expected).items():
        assert len(found_by_pair.get(ends, [])) == min(per_pair, len(candidates))
