"""Random writes and reads, each in either language, against a graph kept in plain Python."""

import json
import operator
import random
from collections import Counter
from dataclasses import dataclass, field

import pytest

import hdc_client

IDS = ["a", "A", "b", "c", "d'", "e"]
SCHEMAS = ["person", "Person"]
VALUES = {"age": [None, -1, 0, 1, 2, 7], "name": [None, "", "x", "X", "it's"]}
COMPARISONS = {"<": operator.lt, ">=": operator.ge, "!=": operator.ne, "=": operator.eq}
STEPS = 70


class RefusedError(Exception):
    """The model's verdict that a statement must fail and change nothing."""


@dataclass
class Model:
    #: By `_id`: the schema, under "@", and the properties.
    nodes: dict = field(default_factory=dict)
    #: (from, to, weight)
    edges: list = field(default_factory=list)

    def put(self, mode, schema, rows):
        nodes = dict(self.nodes)
        for row in rows:
            old = nodes.get(row["_id"])
            if old and (mode == "insert" or old["@"] != schema):
                raise RefusedError
            kept = old if old and mode == "upsert" else dict.fromkeys(VALUES)
            nodes[row["_id"]] = kept | row | {"@": schema}
        self.nodes = nodes

    def link(self, edges):
        if any(end not in self.nodes for edge in edges for end in edge[:2]):
            raise RefusedError
        self.edges += edges

    def remove(self, doomed, detach):
        kept = [edge for edge in self.edges if not doomed & set(edge[:2])]
        if kept != self.edges and not detach:
            raise RefusedError
        self.edges = kept
        self.nodes = {key: node for key, node in self.nodes.items() if key not in doomed}

    def where(self, condition):
        return [node for node in self.nodes.values() if condition.holds(node)]


@dataclass
class Condition:
    """The same test in UQL, in GQL (of `n`) and in Python, where None is unknown."""

    uql: str
    gql: str
    holds: object


def random_condition(rng, depth=2):
    if depth == 0 or rng.random() < 0.4:
        return random_test(rng)
    left, right = random_condition(rng, depth - 1), random_condition(rng, depth - 1)
    if rng.random() < 0.25:
        negated = {True: False, False: True, None: None}
        return Condition(f"!({left.uql})", f"NOT ({left.gql})", lambda n: negated[left.holds(n)])
    sign, word, decisive = rng.choice([("&&", "AND", False), ("||", "OR", True)])

    def holds(node):
        sides = left.holds(node), right.holds(node)
        return decisive if decisive in sides else None if None in sides else not decisive

    return Condition(f"({left.uql} {sign} {right.uql})", f"({left.gql} {word} {right.gql})", holds)


def random_test(rng):
    key = rng.choice(list(VALUES))
    value, schema, ids = rng.choice(VALUES[key]), rng.choice(SCHEMAS), rng.sample(IDS, 3)
    sign, compare = rng.choice(list(COMPARISONS.items()))
    comparison = Condition(
        f"{key} {'==' if sign == '=' else sign} {json.dumps(value)}",
        f"n.{key} {sign} {json.dumps(value)}",
        lambda n: None if None in (n[key], value) else compare(n[key], value),
    )
    others = [
        Condition(f"{key} is null", f"n.{key} IS NULL", lambda n: n[key] is None),
        Condition(f"@{schema}", f"n:{schema}", lambda n: n["@"] == schema),
        Condition(f"_id in {ids}", f"n._id IN {ids}", lambda n: n["_id"] in ids),
    ]
    return rng.choice([comparison, comparison, *others])


class Machine:
    """Each step sends one statement, in a language chosen at random, and updates the model."""

    def __init__(self, rows, seed):
        self.rows = rows
        self.rng = random.Random(seed)
        self.model = Model()

    def write(self, uql, gql, change):
        text = self.rng.choice([uql, gql])
        print(text)
        try:
            change()
        except RefusedError:
            with pytest.raises(hdc_client.HdcError) as raised:
                self.rows(text)
            assert raised.value.code not in ("INTERNAL", "SYNTAX_ERROR", "NOT_SUPPORTED")
        else:
            self.rows(text)
        self.compare_everything()

    def read(self, uql, gql):
        text = self.rng.choice([uql, gql])
        print(text)
        return self.rows(text)

    def compare_everything(self):
        nodes = self.read("find().nodes() as n return n{*}", "MATCH (n) RETURN n")
        found = [{"_id": n["_id"], "@": n["schema"], **n["values"]} for (n,) in nodes]
        by_id = operator.itemgetter("_id")
        assert sorted(found, key=by_id) == sorted(self.model.nodes.values(), key=by_id)
        edges = self.read(
            "find().edges() as e return e._from, e._to, e.weight",
            "MATCH (a)-[e]->(b) RETURN a._id, b._id, e.weight",
        )
        assert Counter(edges) == Counter(self.model.edges)

    def some_values(self):
        keys = self.rng.sample(list(VALUES), self.rng.randint(1, 2))
        return {key: self.rng.choice(VALUES[key]) for key in keys}

    def put_nodes(self):
        mode, uql, gql = self.rng.choice(
            [
                ("insert", "insert()", "INSERT"),
                ("overwrite", "insert().overwrite()", "INSERT OVERWRITE"),
                ("upsert", "upsert()", "UPSERT"),
            ]
        )
        schema = self.rng.choice(SCHEMAS)
        ids = self.rng.sample(IDS, self.rng.randint(1, 2))
        rows = [{"_id": key} | self.some_values() for key in ids]
        self.write(
            f"{uql}.into(@{schema}).nodes({rows})",
            f"{gql} " + ", ".join(f"(:{schema} {json.dumps(row)})" for row in rows),
            lambda: self.model.put(mode, schema, rows),
        )

    def add_edge(self):
        tail, head = self.rng.choices(IDS, k=2)
        weight = self.rng.randrange(4)
        uql = f"insert().into(@link).edges({{_from: {tail!r}, _to: {head!r}, weight: {weight}}})"
        gql = f"MATCH (a {{_id: {tail!r}}}), (b {{_id: {head!r}}})"
        gql += f" INSERT (b)<-[:link {{weight: {weight}}}]-(a)"
        # With an end missing, GQL's MATCH finds nothing and succeeds, where UQL fails.
        both_exist = {tail, head} <= self.model.nodes.keys()
        self.write(uql, gql if both_exist else uql, lambda: self.model.link([(tail, head, weight)]))

    def set_values(self):
        condition, values = random_condition(self.rng), self.some_values()
        settings = ", ".join(f"n.{key} = {json.dumps(value)}" for key, value in values.items())
        self.write(
            f"update().nodes({{{condition.uql}}}).set({values})",
            f"MATCH (n) WHERE {condition.gql} SET {settings}",
            lambda: [node.update(values) for node in self.model.where(condition)],
        )

    def add_to_ages(self):
        condition = random_condition(self.rng)

        def change():
            for node in self.model.where(condition):
                node["age"] = None if node["age"] is None else node["age"] + 1

        self.write(
            f"find().nodes({{{condition.uql}}}) as n update().nodes(n).set({{age: age + 1}})",
            f"MATCH (n WHERE {condition.gql}) SET n.age = n.age + 1",
            change,
        )

    def delete_nodes(self):
        condition, detach = random_condition(self.rng), self.rng.random() < 0.4
        self.write(
            f"delete().nodes({{{condition.uql}}})" + ".detach()" * detach,
            f"MATCH (n) FILTER {condition.gql} {'DETACH' * detach} DELETE n",
            lambda: self.model.remove({n["_id"] for n in self.model.where(condition)}, detach),
        )

    def delete_edges(self):
        weight = self.rng.randrange(4)

        def change():
            self.model.edges = [edge for edge in self.model.edges if edge[2] != weight]

        self.write(
            f"delete().edges({{weight == {weight}}})",
            f"MATCH ()-[e {{weight: {weight}}}]-() DELETE e",
            change,
        )

    def read_a_page(self):
        condition, skip = random_condition(self.rng), self.rng.randrange(2)
        rest = f"n._id skip {skip} limit 3"
        found = self.read(
            f"find().nodes({{{condition.uql}}}) as n order by n.age desc, {rest} return n._id",
            f"MATCH (n) WHERE {condition.gql} RETURN n._id order by n.age desc nulls last, {rest}",
        )
        nodes = self.model.where(condition)
        nodes.sort(key=lambda n: (n["age"] is None, -(n["age"] or 0), n["_id"]))
        assert found == [(node["_id"],) for node in nodes[skip : skip + 3]]

    def read_groups(self):
        items = "n.name, count(n), max(n.age)"
        found = self.read(
            f"find().nodes() as n group by n.name return {items}",
            f"MATCH (n) RETURN {items} GROUP BY n.name",
        )
        ages = {}
        for node in self.model.nodes.values():
            ages.setdefault(node["name"], []).append(node["age"])
        assert Counter(found) == Counter(
            (name, len(group), max(set(group) - {None}, default=None))
            for name, group in ages.items()
        )

    def read_two_hops(self):
        found = self.read(
            "ab().src().dest().depth(2).direction(right) as p return pnodeIds(p)",
            "MATCH p = ()->()-[:link]->() RETURN pnodeIds(p)",
        )
        edges = list(enumerate(self.model.edges))
        assert Counter(tuple(ids) for (ids,) in found) == Counter(
            (first[0], first[1], second[1])
            for i, first in edges
            for j, second in edges
            if i != j and first[1] == second[0]
        )


WEIGHTS = {
    Machine.put_nodes: 6,
    Machine.add_edge: 6,
    Machine.set_values: 2,
    Machine.add_to_ages: 1,
    Machine.delete_nodes: 2,
    Machine.delete_edges: 1,
    Machine.read_a_page: 3,
    Machine.read_groups: 1,
    Machine.read_two_hops: 1,
}


@pytest.mark.parametrize("seed", range(3))
def test_the_server_agrees_with_the_model(client, rows, seed):
    client.query('create().node_schema("person").node_schema("Person").edge_schema("link")')
    client.query('create().node_property(@*, "age", int32).node_property(@*, "name")')
    client.query("ALTER EDGE link ADD PROPERTY {weight INT64}")
    machine = Machine(rows, seed)
    for step in machine.rng.choices(list(WEIGHTS), list(WEIGHTS.values()), k=STEPS):
        step(machine)
