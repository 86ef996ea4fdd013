"""One server, one graph, and the drivers of all three dialects."""

import random

import networkx as nx
import pytest

from hdc_server import Server
from tests.drivers.remote import RefusedError

RANDOM = random.Random(7)
NODES = [f"n{number}" for number in range(30)]
EDGES = [
    {"_from": RANDOM.choice(NODES), "_to": RANDOM.choice(NODES), "km": RANDOM.randint(1, 40) / 4}
    for _ in range(90)
]


@pytest.mark.parametrize("writer", ["v4", "v5", "v6"])
def test_a_graph_written_by_one_driver_gives_the_same_costs_to_all(client, v4, v5, v6, writer):
    driver = {"v4": v4, "v5": v5, "v6": v6}[writer]
    client.query('create().edge_property(@default, "km", double)')
    driver.insert("nodes", "default", [{"_id": node} for node in NODES])
    driver.insert("edges", "default", EDGES, {"km": "double"})
    oracle = nx.MultiDiGraph((edge["_from"], edge["_to"], edge) for edge in EDGES)
    expected = nx.single_source_dijkstra_path_length(oracle, "n0", weight="km")
    without_source = {node: cost for node, cost in expected.items() if node != "n0"}
    assert len(expected) > 20
    search = 'algo(sssp).params({ids: "n0", direction: "out", edge_schema_property: "km"%s}) as r'

    v4.query("LTE().edge_property(@default.km)")
    rows = v4.query(search % "" + " return r")["r"]
    assert {NODES[uuid - 1]: cost for uuid, cost in rows} == expected

    client.create_hdc_graph("h")
    by_id = search % ', return_id_uuid: "id"'
    assert dict(v5.query(f"exec{{{by_id} return r}} on h")["r"]) == without_source
    ours = client.sssp("h", "n0", direction="out", edge_schema_property="km")
    assert dict(ours.rows()) == without_source

    found = v6.query(
        'CALL algo.deltastepping({source: "n0", weight: "km", direction: "out"}) '
        "YIELD nodeId, distance"
    )
    assert dict(zip(found["nodeId"], found["distance"], strict=True)) == expected


def test_has_graph_works_while_there_is_only_one(driver):
    with Server(password="root") as fresh:
        driver.connect(str(fresh.address))
        assert (driver.has_graph("default"), driver.has_graph("other")) == (True, False)


def test_use_graph_changes_the_graph_of_a_v6_session(v6, client):
    v6.query("INSERT (:default)")
    v6.query("// Back to the first.\nUSE /* the */ GRAPH default")
    assert v6.query("SHOW GRAPHS")["current"][0] is True
    v6.query(f"USE `{client.graph}`;")
    assert v6.query("MATCH (n) RETURN count(n) AS n") == {"n": [1]}


def test_the_server_runs_in_the_v5_drivers_process_on_its_pinned_libraries(v5):
    last, grpcio, protobuf = v5.query_own_server(
        [
            'insert().into(@default).nodes([{_id: "a"}, {_id: "b"}])',
            'insert().into(@default).edges({_from: "a", _to: "b"})',
            'hdc.graph.create("h", {nodes: {"*": ["*"]}, edges: {"*": ["*"]}}).to("hdc-server-1")',
            'exec{algo(sssp).params({ids: "a", return_id_uuid: "id"}) as r return r} on h',
        ]
    )
    assert (last, grpcio, protobuf) == ({"r": [("b", 1)]}, "1.62.3", "4.25.3")


def test_a_request_may_hold_several_statements(driver):
    if driver.dialect == "v6":
        insert, count = 'INSERT (:default {_id: "%s"})', "MATCH (x) RETURN count(x) AS n"
    else:
        insert = 'insert().into(@default).nodes({_id: "%s"})'
        count = "find().nodes() as x return count(x) as n"
    assert driver.query(f"{insert % 'a;'}; {insert % 'b'};\n{count};") == {"n": [2]}
    with pytest.raises(RefusedError, match="statement 2 of 3"):
        driver.query(f"{insert % 'c'}; {insert % 'b'}; {insert % 'd'}")
    assert driver.query(count) == {"n": [3]}
