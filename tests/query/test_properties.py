"""Which properties an element has: its own schema's and, in an open graph, only those not null."""

from datetime import datetime
from functools import partial

import pytest


@pytest.fixture
def ask_open(client, ask):
    ask(f"CREATE GRAPH {client.graph}_open ANY")
    run = partial(ask, graph=f"{client.graph}_open")
    run("INSERT (:A {x: 1, z: 'z'})-[:E {w: 2}]->(:B {y: 2}), (:A {x: 3})")
    return run


def test_properties_are_those_of_the_elements_own_schema(club, ask):
    users = {"age": 10, "share": None, "tags": None}
    text = 'MATCH (n) WHERE n._id IN ["b", "k"] RETURN properties(n), keys(n)'
    assert ask(text) == [(users, [*users]), ({"age": "old"}, ["age"])]
    assert ask("MATCH (n:club) RETURN properties(n)") == [{"age": "old"}]
    assert ask('MATCH (n {_id: "c"}) RETURN property_exists(n, age)') == [True]
    assert ask('OPTIONAL MATCH (n:club {_id: "z"}) RETURN properties(n), keys(n)') == [(None, None)]


def test_in_an_open_graph_an_omitted_property_is_absent(ask_open):
    assert ask_open("MATCH (n) RETURN properties(n), keys(n), property_exists(n, z)") == [
        ({"x": 1, "z": "z"}, ["x", "z"], True),
        ({"y": 2}, ["y"], False),
        ({"x": 3}, ["x"], False),
    ]
    assert ask_open("MATCH (n:A) RETURN properties(n).x + 1, cardinality(properties(n))") == [
        (2, 2),
        (4, 1),
    ]
    merged = "MATCH (a)-[e]->(b) RETURN properties(e) + properties(b) + {y: 5}"
    assert ask_open(merged, dialect="v6") == [{"w": 2, "y": 5}]


@pytest.mark.parametrize("change", ["REMOVE n.z", "SET n.z = null", "SET n = {x: 1}"])
def test_in_an_open_graph_a_removed_property_is_absent(ask_open, change):
    text = f"MATCH (n {{x: 1}}) {change} RETURN n, properties(n), property_exists(n, z)"
    ((node, properties, exists),) = ask_open(text)
    assert (node["values"], properties, exists) == ({"x": 1}, {"x": 1}, False)


def test_properties_of_several_schemas_keep_their_values(club, ask):
    ask('create().node_property(@user, "born", datetime)')
    ask('MATCH (n {_id: "a"}) SET n.born = "2020-1-2 03:04:05"')
    text = 'MATCH (n {_id: "a"}) LET p = properties(n) RETURN p, p.born, p.share'
    ((properties, born, share),) = ask(text)
    assert (properties["share"], born, share) == (0.1, datetime(2020, 1, 2, 3, 4, 5), 0.1)


def test_in_an_open_graph_properties_keep_their_types(ask_open):
    ask_open("INSERT (:C {at: local_datetime('2020-01-02 03:04:05')})")
    everything = [{"x": 1, "z": "z"}, {"y": 2}, {"x": 3}, {"at": datetime(2020, 1, 2, 3, 4, 5)}]
    assert ask_open("MATCH (n) RETURN properties(n)") == everything
    assert ask_open("MATCH (n) RETURN collect_list(properties(n))") == [everything]
    assert ask_open("MATCH (n) FILTER properties(n) = {x: 3} RETURN n.x") == [3]
    union = "MATCH (n:A) RETURN properties(n) AS p UNION RETURN {x: 3, z: null} AS p"
    assert ask_open(union) == [{"x": 1, "z": "z"}, {"x": 3}, {"x": 3, "z": None}]


def test_a_float_among_mixed_values_equals_itself_and_its_decimal(club, ask):
    ask('create().node_property(@club, "share")')
    assert ask("MATCH (a), (b:user) FILTER a.share = b.share RETURN a._id, b._id") == [("a", "a")]
    assert ask("MATCH (a) FILTER a.share = 0.1 RETURN a._id, a.share") == [("a", 0.1)]
