"""Calls every public method of the v6 driver.

Each name comes with a call that returns whether it had the right effect. Later calls build on
earlier ones.
"""

import warnings
from functools import partial

from gqldb import DBType, EdgeData, GqldbClient, NodeData
from gqldb.types import ConvPropertyDef, IndexProperty

NODE, EDGE = DBType.NODE, DBType.EDGE


def calls(driver, slow_query, slow_job):
    warnings.simplefilter("ignore", DeprecationWarning)
    client = driver.connection
    yield "stop_task", lambda: driver.stop_and_wait(slow_job) == "cancelled"
    yield "show_tasks", lambda: [task.algo_name for task in client.show_tasks()] == ["sssp"]
    yield "delete_task", lambda: _done(client.delete_task(slow_job)) and not client.show_tasks()
    yield "kill", lambda: driver.can_kill(slow_query)
    yield from _sessions(GqldbClient(driver.settings))
    yield from _graphs(client)
    yield from _labels(client)
    yield from _properties(client)
    yield from _data(driver)
    yield from _administration(client)


def _done(_result):
    """This driver raises when a call fails."""
    return True


def _names(listed):
    return [entry.name for entry in listed]


def _sessions(client):
    def watched():
        def leave(status):
            raise StopIteration(status.name)

        try:
            client.watch("", leave)
        except StopIteration as seen:
            return seen.value

    yield "login", lambda: client.login("root", "root").id
    yield "is_logged_in", client.is_logged_in
    yield "get_session", lambda: client.get_session().server_version
    yield "ping", lambda: client.ping() >= 0
    yield "test", lambda: client.test() >= 0
    yield "health_check", lambda: client.health_check().name == "SERVING"
    yield "watch", lambda: watched() == "SERVING"
    yield "watch_iter", lambda: next(client.watch_iter()).name == "SERVING"
    yield "top", lambda: [process.query_text for process in client.top()] == ["TOP"]
    yield "show_algos", lambda: "deltastepping" in _names(client.show_algos())
    yield "logout", lambda: _done(client.logout()) and not client.is_logged_in()
    yield "close", lambda: _done(client.close())


def _graphs(client):
    """Leaves the client in the closed graph `shut`."""

    def mode(name):
        return client.get_graph_info(name).graph_type.name

    yield "has_graph", lambda: client.has_graph("default") and not client.has_graph("new")
    yield "create_graph", lambda: _done(client.create_graph("new")) and mode("new") == "OPEN"
    yield "create_graph_if_not_exist", lambda: not client.create_graph_if_not_exist("new")
    yield "alter_graph", lambda: _done(client.alter_graph("new", "old")) and client.has_graph("old")
    yield "list_graphs", lambda: _names(client.list_graphs()) == ["default", "old"]
    yield "get_graph_info", lambda: client.get_graph_info("old").node_count == 0
    yield "drop_graph", lambda: _done(client.drop_graph("old")) and not client.has_graph("old")
    yield "create_open_graph", lambda: client.create_open_graph("free") and mode("free") == "OPEN"
    yield (
        "create_closed_graph",
        lambda: _done(client.create_closed_graph("shut")) and mode("shut") == "CLOSED",
    )
    yield (
        "use_graph",
        lambda: _done(client.use_graph("shut")) and not client.gql("MATCH (n) RETURN n").rows,
    )


def _labels(client):
    """Leaves the node label `city`, with `size`, and the edge label `road`, with `km`."""
    size, km = [ConvPropertyDef("size", "INT32")], [ConvPropertyDef("km", "DOUBLE")]

    def labels(listed):
        return [label for entry in listed for label in entry.labels if label != "default"]

    def leaves(expected, _result):
        return labels(client.show_labels()) == expected

    yield "create_node_label", lambda: leaves(["town"], client.create_node_label("town", size))
    yield "alter_node_label", lambda: leaves(["city"], client.alter_node_label("town", "city"))
    yield "create_edge_label", lambda: leaves(["city", "way"], client.create_edge_label("way", km))
    both = ["city", "road"]
    yield "alter_edge_label", lambda: leaves(both, client.alter_edge_label("way", "road"))
    yield "show_labels", lambda: labels(client.show_labels()) == both
    yield "show_node_labels", lambda: labels(client.show_node_labels()) == ["city"]
    yield "show_edge_labels", lambda: labels(client.show_edge_labels()) == ["road"]
    yield "show_node_types", lambda: _names(client.show_node_types()) == ["default", "city"]
    yield "show_edge_types", lambda: _names(client.show_edge_types()) == ["default", "road"]
    yield "get_label", lambda: client.get_label("road").type == "EDGE"
    yield "get_node_label", lambda: client.get_node_label("city").properties == size
    yield "get_edge_label", lambda: client.get_edge_label("road").properties == km
    yield (
        "create_label_if_not_exist",
        lambda: leaves([*both, "spare"], client.create_label_if_not_exist(NODE, "spare")),
    )
    yield "drop_node_label", lambda: leaves(both, client.drop_node_label("spare"))
    client.create_edge_label("spare")
    yield "drop_edge_label", lambda: leaves(both, client.drop_edge_label("spare"))


def _properties(client):
    def text(name):
        return [ConvPropertyDef(name, "STRING")]

    def city(expected, _result):
        return _names(client.show_node_property("city")) == ["size", *expected]

    def road(expected, _result):
        return _names(client.show_edge_property("road")) == ["km", *expected]

    yield "show_property", lambda: _names(client.show_property(NODE, "city")) == ["size"]
    yield "show_node_property", lambda: _names(client.show_node_property("city")) == ["size"]
    yield "show_edge_property", lambda: _names(client.show_edge_property("road")) == ["km"]
    yield "get_property", lambda: client.get_property(NODE, "city", "size").type == "INT32"
    yield "get_node_property", lambda: client.get_node_property("city", "size").type == "INT32"
    yield "get_edge_property", lambda: client.get_edge_property("road", "km").type == "DOUBLE"
    yield "create_property", lambda: city("p", client.create_property(NODE, "city", text("p")))
    yield "create_node_property", lambda: city("pq", client.create_node_property("city", text("q")))
    yield "drop_property", lambda: city("q", client.drop_property(NODE, "city", "p"))
    yield "drop_node_property", lambda: city("", client.drop_node_property("city", "q"))
    yield "create_edge_property", lambda: road("p", client.create_edge_property("road", text("p")))
    yield (
        "create_property_if_not_exist",
        lambda: road("pq", client.create_property_if_not_exist(EDGE, "road", text("q"))),
    )
    yield "drop_edge_property", lambda: road("", client.drop_edge_property("road", "p", "q"))


def _data(driver):
    client, driver.graph = driver.connection, "shut"
    a, *others = (NodeData(name, ["city"], {"size": i}) for i, name in enumerate("abcd", 1))
    first, *rest = (EdgeData("", "road", "a", to, {"km": i}) for i, to in enumerate("bcd", 1))

    def sizes(expected, _result=None):
        return driver.query("MATCH (n:city) RETURN n.size AS x")["x"] == expected

    def kms(expected, _result):
        return driver.query("MATCH ()-[e:road]->() RETURN e.km AS x")["x"] == expected

    yield "insert_nodes", lambda: sizes([1], client.insert_nodes([a]))
    yield (
        "insert_nodes_batch_auto",
        lambda: sizes([1, 2, 3, 4], client.insert_nodes_batch_auto("shut", others)),
    )
    yield "insert_edges", lambda: kms([1], client.insert_edges([first]))
    yield (
        "insert_edges_batch_auto",
        lambda: kms([1, 2, 3], client.insert_edges_batch_auto("shut", rest)),
    )
    yield "gql", lambda: sizes([1, 2, 3, 4])
    yield "gql_stream", lambda: driver.stream_sizes("MATCH (n) RETURN n") == [4]
    yield "export", lambda: len(driver.export(export_nodes=True, export_edges=True)) == 7
    yield "export_nodes", lambda: client.export_nodes("shut")
    yield "export_edges", lambda: client.export_edges("shut")
    yield "delete_edges_by_ids", lambda: kms([2, 3], client.delete_edges_by_ids(["101"]))
    yield (
        "delete_edges_by_condition",
        lambda: kms([3], client.delete_edges_by_condition("road", "e.km = 2")),
    )
    yield "delete_nodes_by_ids", lambda: sizes([1, 2, 3], client.delete_nodes_by_ids(["d"]))
    yield (
        "delete_nodes_by_condition",
        lambda: sizes([1], client.delete_nodes_by_condition(["city"], "n.size > 1", limit=5)),
    )
    yield "truncate", lambda: sizes([], client.truncate("shut"))


def _administration(client):
    by_arguments = {
        (): "clear_cache compact get_cache_stats get_loader_capabilities get_statistics "
        "get_system_metrics invalidate_permission_cache list_transactions load_prefix "
        "reset_transactions show_edge_fulltext show_edge_index show_fulltext show_index "
        "show_node_fulltext show_node_index show_transactions stats",
        (1,): "commit commit_with_result kill_transaction rollback warmup_parser",
        ("shut",): "abort_bulk_import ai_gql ai_read begin_transaction "
        "drop_edge_fulltext drop_edge_index drop_node_fulltext drop_node_index end_bulk_import "
        "get_bulk_import_status load_data_from_source load_ontology_from_source start_bulk_import",
        ("RETURN 1",): "explain profile",
        (b"",): "load_data load_ontology",
        ("shut", print): "with_transaction",
        (NODE, "city", "size"): "create_not_null_constraint create_unique_constraint "
        "drop_not_null_constraint drop_unique_constraint",
        ("words", "city", ("size",)): "create_edge_fulltext create_node_fulltext",
    }
    for arguments, methods in by_arguments.items():
        for name in methods.split():
            yield name, partial(getattr(client, name), *arguments)
    for name in ("create_node_index", "create_edge_index"):
        yield name, partial(getattr(client, name), "by_size", "city", [IndexProperty("size")])
    for name in ("load_data_file", "load_ontology_file"):
        yield name, partial(getattr(client, name), __file__, format="TURTLE")
    yield "checkpoint", lambda: "removed" not in client.checkpoint("1").message
    yield "load_csv", lambda: client.load_csv(b"", label="city")
    yield "load_csv_file", lambda: client.load_csv_file(__file__, label="city")
