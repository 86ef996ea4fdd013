"""Clients that change a graph of their own, and know what it must hold after each change.

`plan` picks a change: it returns what to call, and the state that the call leads to.
`observe` reads the state from the server.
"""

import random
from functools import partial

import numpy as np
import pyarrow.compute as pc

import hdc_client
from tests.reliability.graphs import edge_table


class Writer:
    def __init__(self, graph, seed):
        self.graph = graph
        self.chance = random.Random(f"{graph} {seed}")
        self.state = self.intended = self.FIRST
        self.changes = 0

    def set_up(self, client):
        client.query(f'create().graph("{self.graph}")')

    def step(self, client):
        call, self.intended = self.plan(client)
        call()
        self.state = self.intended
        self.changes += 1

    def check(self, client):
        """Tell what became of an unanswered change: None if there was none, else if it is there."""
        found, was_pending = self.observe(client), self.intended != self.state
        assert found in (self.state, self.intended), f"{self.graph}: lost, or half applied"
        is_there = found == self.intended
        self.state = self.intended = found
        return is_there if was_pending else None

    def query(self, client, text):
        return partial(client.query, text, graph=self.graph)

    def export(self, client, kind, **options):
        return client.export(kind, graph=self.graph, **options).read().to_arrow()


class Rows(Writer):
    """Inserts, updates and deletes of many nodes at once. The state is their values by id."""

    FIRST = ()

    def set_up(self, client):
        super().set_up(client)
        self.query(client, 'create().node_property(@default, "v", int64)')()

    def plan(self, client):
        rows, bound = dict(self.state), self.chance.randrange(1000)
        match self.chance.choice(["insert"] * (len(rows) < 300) + ["upsert", "update", "delete"]):
            case "insert" | "upsert" as verb:
                free = [n for n in range(500) if verb == "upsert" or f"n{n}" not in rows]
                new = {f"n{n}": bound + n for n in self.chance.sample(free, min(len(free), 20))}
                listed = ", ".join(f'{{_id: "{id}", v: {v}}}' for id, v in new.items())
                text, rows = f"{verb}().into(@default).nodes([{listed}])", rows | new
            case "update":
                text = "MATCH (n) SET n.v = n.v + 1"
                rows = {id: v + 1 for id, v in rows.items()}
            case _:
                text = f"delete().nodes({{v >= {bound} && v < {bound + 200}}})"
                rows = {id: v for id, v in rows.items() if not bound <= v < bound + 200}
        return self.query(client, text), tuple(sorted(rows.items()))

    def observe(self, client):
        nodes = self.export(client, "nodes")
        return tuple(sorted(zip(nodes["_id"].to_pylist(), nodes["v"].to_pylist(), strict=True)))


class Schemas(Writer):
    """Changes to the catalogue. The state is each schema's properties and number of nodes."""

    FIRST = ()
    NAMES = ("red", "green", "blue")

    def plan(self, client):
        schemas = dict(self.state)
        name, other = self.chance.sample(self.NAMES, 2)
        key = self.chance.choice("xyz")
        properties, count = schemas.get(name, (None, 0))
        change = self.chance.choice(["property", "property", "insert", "rename", "drop"])
        if properties is None:
            text = f"ALTER GRAPH {self.graph} ADD NODE {{ {name} ({{{key} INT32, u TEXT}}) }}"
            schemas[name] = ({key, "u"}, 0)
        elif change == "property":
            text = f'create().node_property(@{name}, "{key}", int32)'
            text = f"drop().node_property(@{name}.{key})" if key in properties else text
            schemas[name] = (properties ^ {key}, count)
        elif change == "rename" and other not in schemas:
            text = f'alter().node_schema(@{name}).set({{name: "{other}"}})'
            schemas[other] = schemas.pop(name)
        elif change == "drop":
            text = f"drop().node_schema(@{name})"
            del schemas[name]
        else:
            text = f'insert().into(@{name}).nodes([{{u: "one"}}, {{u: "two"}}])'
            schemas[name] = (properties, count + 2)
        return self.query(client, text), tuple(sorted(schemas.items()))

    def observe(self, client):
        schemas = {}
        for name in self.NAMES:
            try:
                nodes = self.export(client, "nodes", schema=name)
            except hdc_client.NotFoundError:
                continue
            schemas[name] = ({key for key in nodes.column_names if key[0] != "_"}, len(nodes))
        assert len(self.export(client, "nodes")) == sum(count for _, count in schemas.values())
        return tuple(sorted(schemas.items()))


class Loads(Writer):
    """Loads, each of which brings a property and end nodes, into a graph that comes and goes.

    The state is the number of nodes, then the count and sum of each property; or None.
    """

    FIRST = None

    def __init__(self, graph, seed, sizes):
        super().__init__(graph, seed)
        self._sizes = sizes

    def set_up(self, client):
        """The first load creates the graph."""

    def plan(self, client):
        nodes, *properties = self.state or (0,)
        if properties and self.chance.randrange(4) < len(properties):
            return self.query(client, f'drop().graph("{self.graph}")'), None
        count, name = self.chance.choice(self._sizes), f"w{len(properties)}"
        chance = np.random.default_rng(self.chance.getrandbits(32))
        tails = nodes + np.arange(count) % 50
        weights = chance.integers(0, 2**40, count)
        edges = edge_table(tails, chance.permutation(tails), **{name: weights})
        state = (nodes + 50, *properties, (name, count, int(weights.sum())))
        return partial(client.load, edges, graph=self.graph), state

    def observe(self, client):
        try:
            nodes, edges = self.export(client, "nodes"), self.export(client, "edges")
        except hdc_client.NotFoundError:
            return None
        names = sorted(name for name in edges.column_names if name[0] != "_")
        sums = [(n, pc.count(edges[n]).as_py(), pc.sum(edges[n]).as_py()) for n in names]
        assert len(edges) == sum(count for _, count, _ in sums)
        return (len(nodes), *sums)


class HdcGraphs(Writer):
    """HDC graphs that come and go. The state is their names."""

    FIRST = frozenset()

    def set_up(self, client):
        client.load(edge_table(["a", "b"], ["b", "c"], w=[2, 3]), graph=self.graph)

    def plan(self, client):
        name = self.chance.choice(["one", "two", "three"])
        change = client.drop_hdc_graph if name in self.state else client.create_hdc_graph
        return partial(change, name, graph=self.graph), self.state ^ {name}

    def observe(self, client):
        names = frozenset(held.name for held in client.hdc_graphs(graph=self.graph))
        for name in names:
            assert self.export(client, "edges", hdc_graph=name)["w"].to_pylist() == [2, 3]
        self.query(client, "clear().job()")()
        return names
