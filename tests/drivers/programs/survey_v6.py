"""Calls every public method of the v6 driver.

Each name comes with a call that returns whether it had the right effect. Later calls build on
earlier ones.
"""

import tempfile
import warnings
from contextlib import suppress
from functools import partial

from gqldb import DBType, EdgeData, GqldbClient, GqldbError, NodeData, QueryConfig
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
    for part in (_transactions, _imports, _plans_and_statistics, _indexes_and_constraints):
        yield from part(client)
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
        return [label for entry in listed for label in entry.labels]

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
    yield "show_node_types", lambda: _names(client.show_node_types()) == ["city"]
    yield "show_edge_types", lambda: _names(client.show_edge_types()) == ["road"]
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


def _ids(client):
    return "".join(row[0] for row in client.gql("MATCH (n) RETURN n._id ORDER BY n._id").rows)


def _transactions(client):
    """Leaves the cities a, b and c."""

    def insert(name, transaction_id):
        client.gql(f"INSERT (:city {{_id: '{name}'}})", QueryConfig(transaction_id=transaction_id))
        return transaction_id

    def begun(name):
        return insert(name, client.begin_transaction("shut").id)

    def leaves(expected, _result):
        return not client.list_transactions() and _ids(client) == expected

    def shown():
        return [row.transaction_id for row in client.show_transactions()]

    yield "begin_transaction", lambda: begun("a")
    (listed,) = client.list_transactions()
    yield "list_transactions", lambda: listed.graph_name == "shut" and not listed.read_only
    yield "show_transactions", lambda: shown() == [listed.internal_tx_id]
    yield "commit", lambda: leaves("a", client.commit(listed.transaction_id))
    yield "commit_with_result", lambda: leaves("ab", client.commit_with_result(begun("b")))
    yield "rollback", lambda: leaves("ab", client.rollback(begun("x")))
    yield "kill_transaction", lambda: begun("x") and leaves("ab", client.kill_transaction(*shown()))
    yield "reset_transactions", lambda: begun("x") and leaves("ab", client.reset_transactions())
    yield (
        "with_transaction",
        lambda: leaves("abc", client.with_transaction("shut", partial(insert, "c"))),
    )


def _imports(client):
    """Leaves the cities a to f."""

    def started(name):
        id = client.start_bulk_import("shut").session_id
        client.insert_nodes("shut", [NodeData(name, ["city"])], bulk_import_session_id=id)
        return id

    def from_file():
        with tempfile.NamedTemporaryFile(buffering=0) as file:
            file.write(b"_id,size\nf,6\n")
            return client.load_csv_file(file.name, label="city").imported == 1

    ids = []
    yield "start_bulk_import", lambda: ids.append(started("d")) is None
    yield "get_bulk_import_status", lambda: client.get_bulk_import_status(*ids).record_count == 1
    yield "end_bulk_import", lambda: client.end_bulk_import(*ids).success and _ids(client) == "abcd"
    yield "abort_bulk_import", lambda: client.abort_bulk_import(started("x")).nodes_removed == 1
    yield "load_csv", lambda: client.load_csv(b"_id,size\ne,5\n", label="city").imported == 1
    yield "load_csv_file", lambda: from_file() and _ids(client) == "abcdef"


def _plans_and_statistics(client):
    yield "explain", lambda: "Scan(" in client.explain("MATCH (n) RETURN n")
    yield "profile", lambda: "Rows Returned: 6" in client.profile("MATCH (n) RETURN n")
    yield "stats", lambda: client.stats().node_count == 6
    yield "get_statistics", lambda: client.get_statistics("shut").label_counts == {"city": 6}


def _indexes_and_constraints(client):
    def indexes(expected, _result=None):
        return sorted(index.index_name for index in client.show_index()) == expected

    def takes(properties, _result):
        with suppress(GqldbError):
            return client.gql(f"INSERT (:city {{{properties}}})").dml_stats.inserted_nodes == 1

    size, km = [IndexProperty("size")], [IndexProperty("km")]
    yield "create_node_index", lambda: indexes(["nn"], client.create_node_index("nn", "city", size))
    yield (
        "create_edge_index",
        lambda: indexes(["ee", "nn"], client.create_edge_index("ee", "road", km)),
    )
    yield "show_index", lambda: indexes(["ee", "nn"])
    yield "show_node_index", lambda: [i.index_name for i in client.show_node_index()] == ["nn"]
    yield "show_edge_index", lambda: [i.index_name for i in client.show_edge_index()] == ["ee"]
    yield "drop_node_index", lambda: indexes(["ee"], client.drop_node_index("nn"))
    yield "drop_edge_index", lambda: indexes([], client.drop_edge_index("ee"))
    client.gql("MATCH (n) WHERE n.size IS NULL DELETE n")
    on = (NODE, "city", "size")
    yield (
        "create_unique_constraint",
        lambda: not takes("size: 5", client.create_unique_constraint(*on)),
    )
    yield "drop_unique_constraint", lambda: takes("size: 5", client.drop_unique_constraint(*on))
    yield (
        "create_not_null_constraint",
        lambda: not takes("", client.create_not_null_constraint(*on)),
    )
    yield "drop_not_null_constraint", lambda: takes("", client.drop_not_null_constraint(*on))


def _administration(client):
    by_arguments = {
        (): "clear_cache compact get_cache_stats get_loader_capabilities get_system_metrics "
        "invalidate_permission_cache load_prefix show_edge_fulltext show_fulltext "
        "show_node_fulltext",
        (1,): "warmup_parser",
        ("shut",): "ai_gql ai_read drop_edge_fulltext drop_node_fulltext load_data_from_source "
        "load_ontology_from_source",
        (b"",): "load_data load_ontology",
        ("words", "city", ("size",)): "create_edge_fulltext create_node_fulltext",
    }
    for arguments, methods in by_arguments.items():
        for name in methods.split():
            yield name, partial(getattr(client, name), *arguments)
    for name in ("load_data_file", "load_ontology_file"):
        yield name, partial(getattr(client, name), __file__, format="TURTLE")
    yield "checkpoint", lambda: "removed" not in client.checkpoint("1").message
