"""Random path patterns, written in both languages, and an oracle that matches them by recursion."""

import json
from dataclasses import dataclass, replace

from tests.paths.brute_force import Path, obeys

ARROWS = {"both": "-[{}]-", "out": "-[{}]->", "in": "<-[{}]-"}
WORDS = {"both": "e", "out": "re", "in": "le"}


@dataclass(frozen=True)
class Nodes:
    """A filter: the nodes that are listed, or those that are not. With no `ids`, all."""

    ids: tuple[str, ...] = ()
    are_listed: bool = True

    @classmethod
    def random(cls, rng, graph):
        some = tuple(rng.sample(graph.nodes, rng.choice([1, 2])))
        return rng.choice([cls(), cls(), cls(), cls(some, False), cls(some, False), cls(some)])

    def __contains__(self, node):
        return not self.ids or (node in self.ids) == self.are_listed

    @property
    def uql(self):
        return f"{{_id {'in' if self.are_listed else 'nin'} {json.dumps(self.ids)}}}" * bool(
            self.ids
        )

    def gql(self, name):
        test = f" WHERE {'' if self.are_listed else 'NOT '}{name}._id IN {json.dumps(self.ids)}"
        return f"({name}{test * bool(self.ids)})"


@dataclass(frozen=True)
class Step:
    """With `is_light`, only edges whose weight is below 3. With `rises`, each outranks the last."""

    direction: str
    node: Nodes
    hops: tuple[int, int] | None = None
    is_light: bool = False
    inner: Nodes = Nodes()
    rises: bool = False

    @classmethod
    def random(cls, rng, graph):
        hops = rng.choice([None, None, None, (0, 1), (1, 2), (2, 2), (0, 2), (1, 4)])
        direction = rng.choice(["both", "both", "out", "in"])
        return cls(direction, Nodes.random(rng, graph), hops, rng.random() < 0.25)

    def with_inner(self, rng, graph):
        return replace(self, inner=Nodes.random(rng, graph)) if self.hops else self

    @property
    def uql(self):
        tests = " && ".join(["w < 3"] * self.is_light + ["r > prev_e.r"] * self.rises)
        inner = f".nf({self.inner.uql})" * bool(self.inner.ids)
        hops = "[{}:{}]".format(*self.hops) if self.hops else ""
        return f".{WORDS[self.direction]}({{{tests}}}){inner}{hops}.n({self.node.uql})"

    def gql(self, name, cost=""):
        edge = f"e{name}{cost}" + f" WHERE e{name}.w < 3" * self.is_light
        hops = "{{{},{}}}".format(*self.hops) if self.hops else ""
        return ARROWS[self.direction].format(edge) + hops + self.node.gql(f"n{name}")

    def arcs(self, graph, node):
        arcs = graph.steps(node, self.direction)
        return [a for a in arcs if not self.is_light or graph.edge(a[0]).weight in (0, 1, 2)]

    def walks(self, graph, path, taken=0):
        least, most = self.hops or (1, 1)
        if taken >= least and path.nodes[-1] in self.node:
            yield path
        if taken < most and (not taken or path.nodes[-1] in self.inner):
            for uuid, node in self.arcs(graph, path.nodes[-1]):
                last = Path((), (*path.edges[-1:], uuid))
                if not (self.rises and path.edges) or graph.is_monotonic(last, 1):
                    longer = Path((*path.nodes, node), (*path.edges, uuid))
                    yield from self.walks(graph, longer, taken + 1)


@dataclass(frozen=True)
class Pattern:
    start: Nodes
    steps: tuple[Step, ...]
    repeats: tuple[int, int] = (1, 1)

    @classmethod
    def random(cls, rng, graph):
        """It has at most six edges, or the oracle would be slow."""
        while True:
            steps = tuple(Step.random(rng, graph) for _ in range(rng.randint(1, 3)))
            if sum(step.hops[1] if step.hops else 1 for step in steps) <= 6:
                listed = Nodes(tuple(rng.sample(graph.nodes, 2)))
                return cls(rng.choice([listed, Nodes.random(rng, graph)]), steps)

    @property
    def uql(self):
        return f"n({self.start.uql})" + "".join(step.uql for step in self.steps)

    def gql(self, *, has_costs=False):
        steps = (
            step.gql(name, f" COST e{name}.w" * has_costs) for name, step in enumerate(self.steps)
        )
        chain = self.start.gql("first") + "".join(steps)
        return chain if self.repeats == (1, 1) else "()({}){{{},{}}}()".format(chain, *self.repeats)

    def paths(self, graph, mode="trail"):
        """A path is listed once for each way in which it matches."""
        paths, found = [Path((node,), ()) for node in graph.nodes], []
        for count in range(self.repeats[1] + 1):
            if count:
                paths = [path for path in paths if path.nodes[-1] in self.start]
                for step in self.steps:
                    walks = (walk for path in paths for walk in step.walks(graph, path))
                    paths = [walk for walk in walks if obeys(walk, mode)]
            found += paths if count >= self.repeats[0] else []
        return found
