from tests.drivers.environments import EARLY_V5


def test_the_early_v5_driver_queries_and_lists(connect, client):
    client.query('create().node_property(@default, "size", int32)')
    client.query("INSERT (:default {size: 1})-[:default]->(:default {size: 2})")
    driver, nodes = connect(EARLY_V5), [{"size": 1}, {"size": 2}]
    assert driver.values("gql", "MATCH (n) RETURN n") == nodes
    assert driver.values("uql", "find().nodes() as n return n{*}") == nodes
    assert driver.schemas() == (["default", "default"], "2", "1")
    assert driver.node_counts()[client.graph] == 2
