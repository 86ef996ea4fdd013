"""The part of the survey that the v4 and v5 drivers share.

A survey yields each method's name with a call, which returns whether it had the right effect.
Later calls build on earlier ones.
"""

import schedule
from ultipa import Connection, DBType, GraphSet, InsertType, Node, Policy, Property, Schema
from ultipa.utils import UQLMAKER, CommandList

NODE, EDGE = DBType.DBNODE, DBType.DBEDGE


def names(listed):
    return [entry.name for entry in (listed if isinstance(listed, list) else [listed])]


def calls(driver, slow_query, own_parts):
    """`own_parts` are a dialect's own surveys. They find the graph as `data` leaves it."""
    yield "kill", lambda: driver.can_kill(slow_query)
    for part in (connecting, graphs, schemas, data, *own_parts, administration):
        yield from part(driver)


def connecting(driver):
    conn = driver.connection
    listing = UQLMAKER(command=CommandList.showGraph, commonParams=driver.config())

    def starts_heartbeat(start):
        start(60)
        return not conn.runSchedule.is_set()

    def stops_heartbeat(stop):
        stop()
        schedule.clear()  # The driver leaves its job behind, for any later heartbeat to run.
        return conn.runSchedule.is_set()

    yield "NewConnection", lambda: Connection.NewConnection(driver.settings).hasGraph("default")
    yield "GetConnection", lambda: Connection.GetConnection(driver.settings).hasGraph("default")
    yield "RunHeartBeat", lambda: starts_heartbeat(conn.RunHeartBeat)
    yield "StopHeartBeat", lambda: stops_heartbeat(conn.StopHeartBeat)
    yield "keepConnectionAlive", lambda: starts_heartbeat(conn.keepConnectionAlive)
    yield "stopConnectionAlive", lambda: stops_heartbeat(conn.stopConnectionAlive)
    yield "getClientInfo", lambda: conn.getClientInfo().host == conn.host
    yield "getGraphSetName", lambda: conn.getGraphSetName("") == "default"
    yield "getTimeout", lambda: conn.getTimeout(5) == 5
    yield "uqlSingle", lambda: conn.uqlSingle(listing).alias("_graph").asTable().rows
    yield "UqlListSimple", lambda: "default" in names(conn.UqlListSimple(listing).data)
    yield "UqlUpdateSimple", lambda: driver.checked(conn.UqlUpdateSimple(listing))


def graphs(driver):
    conn, ok = driver.connection, driver.checked
    yield "hasGraph", lambda: conn.hasGraph("default") and not conn.hasGraph("new")
    yield "createGraph", lambda: ok(conn.createGraph(GraphSet("new"))) and conn.hasGraph("new")
    yield "showGraph", lambda: names(conn.showGraph()) == ["default", "new"]
    yield "getGraph", lambda: conn.getGraph("new").totalNodes == 0 and not conn.getGraph("none")
    yield "dropGraph", lambda: ok(conn.dropGraph("new")) and not conn.hasGraph("new")
    yield (
        "createGraphIfNotExist",
        lambda: conn.createGraphIfNotExist(GraphSet("other")) and conn.hasGraph("other"),
    )


def schemas(driver):
    """Leaves the node schema `city`, with `size`, and the edge schema `road`, with `km`."""
    conn, ok = driver.connection, driver.checked
    town = Schema("town", NODE, properties=[Property("size", "int32")])
    road = Schema("road", EDGE, properties=[Property("km", "double")])
    yield "createSchema", lambda: ok(conn.createSchema(town, True)) and conn.getNodeSchema("town")
    yield (
        "createSchemaIfNotExist",
        lambda: conn.createSchemaIfNotExist(road, True) and conn.getEdgeSchema("road"),
    )
    yield (
        "alterSchema",
        lambda: ok(conn.alterSchema(town, Schema("city", NODE))) and conn.getNodeSchema("city"),
    )
    yield "showSchema", lambda: names(conn.showSchema()) == ["default", "city", "default", "road"]
    yield "showNodeSchema", lambda: names(conn.showNodeSchema()) == ["default", "city"]
    yield "showEdgeSchema", lambda: names(conn.showEdgeSchema()) == ["default", "road"]
    yield "getSchema", lambda: names(conn.getSchema("city", NODE).properties) == ["size"]
    yield "getNodeSchema", lambda: conn.getNodeSchema("city").name == "city"
    yield "getEdgeSchema", lambda: conn.getEdgeSchema("road").name == "road"
    yield "showProperty", lambda: names(conn.showProperty(NODE, "city")) == ["size"]
    yield "showNodeProperty", lambda: names(conn.showNodeProperty("city")) == ["size"]
    yield "showEdgeProperty", lambda: names(conn.showEdgeProperty("road")) == ["km"]
    yield "getProperty", lambda: conn.getProperty(NODE, "size", "city").name == "size"
    yield "getNodeProperty", lambda: conn.getNodeProperty("size", "city").name == "size"
    yield "getEdgeProperty", lambda: conn.getEdgeProperty("km", "road").name == "km"
    yield "lte", lambda: ok(conn.lte(EDGE, "km", "road")) and conn.showEdgeProperty("road")[0].lte
    yield "ufe", lambda: ok(conn.ufe(EDGE, "km")) and not conn.showEdgeProperty("road")[0].lte


def data(driver):
    """Leaves the cities a, b and c, of sizes 1, 2 and 3, and roads of as many km from a to each."""
    conn, config = driver.connection, driver.insert_config(InsertType.NORMAL)

    def city(name, size):
        return Node(id=name, schema="city", values={"size": size})

    def road(head, km):
        edge = driver.edge("a", head, {"km": km})
        edge.schema = "road"
        return edge

    def exported(method):
        found = []
        request = driver.export_request(NODE, "city", ["size"], -1)
        method(request, lambda nodes, _: found.extend(nodes), driver.config())
        return [node.values["size"] for node in found] == [1, 2, 3]

    yield "insertNodes", lambda: conn.insertNodes([city("a", 1)], "city", config) and sizes(driver)
    yield (
        "insertNodesBatchAuto",
        lambda: conn.insertNodesBatchAuto([city("b", 2)], config) and sizes(driver) == [1, 2],
    )
    yield (
        "insertNodesBatchBySchema",
        lambda: driver.insert("nodes", "city", [{"_id": "c", "size": 3}], {"size": "int32"})[0],
    )
    yield "insertEdges", lambda: conn.insertEdges([road("a", 1.0)], "road", config) and kms(driver)
    yield (
        "insertEdgesBatchAuto",
        lambda: conn.insertEdgesBatchAuto([road("b", 2.0)], config) and kms(driver) == [1, 2],
    )
    last = {"_from": "a", "_to": "c", "km": 3.0}
    yield (
        "insertEdgesBatchBySchema",
        lambda: driver.insert("edges", "road", [last], {"km": "double"})[0],
    )
    yield "uql", lambda: sizes(driver) == kms(driver) == [1, 2, 3]
    yield "uqlStream", lambda: driver.stream_sizes("find().nodes({@city}) as r return r") == [3]
    yield "export", lambda: exported(conn.export)
    yield "exportData", lambda: exported(conn.exportData)
    yield "top", lambda: "top()" in driver.processes()
    yield (
        "dropSchema",
        lambda: (
            conn.createSchema(spare := Schema("spare", NODE))
            and driver.checked(conn.dropSchema(spare))
            and not conn.getNodeSchema("spare")
        ),
    )


def sizes(driver):
    return driver.query("find().nodes({@city}) as n return n.size").get("n.size", [])


def kms(driver):
    return driver.query("find().edges({@road}) as e return e.km").get("e.km", [])


def indexed(listed):
    """The schemas of the indexes that a `show` method returned."""
    return [index.schema for index in listed or ()]


def index_listings(conn):
    """For when `city` and `road` have one index each."""
    yield "showIndex", lambda: indexed(conn.showIndex()) == ["city", "road"]
    yield "showNodeIndex", lambda: indexed(conn.showNodeIndex()) == ["city"]
    yield "showEdgeIndex", lambda: indexed(conn.showEdgeIndex()) == ["road"]


def administration(driver):
    conn = driver.connection
    for name in ("showFulltext", "showNodeFulltext", "showEdgeFulltext"):
        yield name, getattr(conn, name)
    for name in ("showUser", "showPolicy", "showPrivilege"):
        yield name, getattr(conn, name)
    yield "getUser", lambda: conn.getUser("root")
    yield "dropUser", lambda: conn.dropUser("guest")
    yield "createPolicy", lambda: conn.createPolicy(Policy("reader"))
    yield "alterPolicy", lambda: conn.alterPolicy(Policy("reader", systemPrivileges=["TOP"]))
    yield "getPolicy", lambda: conn.getPolicy("reader")
    yield "dropPolicy", lambda: conn.dropPolicy("reader")
    yield "createFulltext", lambda: conn.createFulltext(NODE, "city", "size", "by_size")
    yield "dropFulltext", lambda: conn.dropFulltext(NODE, "by_size")
    yield "compact", lambda: conn.compact("default")
