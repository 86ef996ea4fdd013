"""Calls every public method of the v4 driver."""

import survey_older as older
from common import wait_for
from survey_older import EDGE, NODE, kms, names, sizes
from ultipa import GraphSet, InsertType, Property
from ultipa.types import types_request as requests


def calls(driver, slow_query, slow_job):
    yield "stopTask", lambda: driver.stop_and_wait(slow_job) == "TASK_STOP"
    yield from older.calls(driver, slow_query, (_definitions, _tasks, _changes))
    yield from _administration(driver.connection)


def _definitions(driver):
    conn, ok = driver.connection, driver.checked
    motto = Property("motto", "string", schema="city")

    def has(name):
        return name in names(conn.showNodeProperty("city"))

    yield "test", lambda: ok(conn.test())
    yield "getRaftLeader", lambda: ok(conn.getRaftLeader())
    yield "refreshRaftLeader", lambda: conn.refreshRaftLeader("", driver.config())
    yield (
        "alterGraph",
        lambda: (
            ok(conn.alterGraph(GraphSet("other"), GraphSet("third"))) and conn.hasGraph("third")
        ),
    )
    yield "createProperty", lambda: ok(conn.createProperty(NODE, "city", motto)) and has("motto")
    yield (
        "alterProperty",
        lambda: ok(conn.alterProperty(NODE, motto, Property("slogan"))) and has("slogan"),
    )
    yield (
        "dropProperty",
        lambda: ok(conn.dropProperty(NODE, "city", "slogan")) and not has("slogan"),
    )
    yield (
        "createPropertyIfNotExist",
        lambda: conn.createPropertyIfNotExist(NODE, "city", motto) and has("motto"),
    )


def _tasks(driver):
    conn = driver.connection
    started = driver.query('algo(sssp).params({ids: "a"}).write({file: {filename: "hops"}})')
    task = started["_task"][0][0]
    wait_for(lambda: driver.job_status(task) == "TASK_DONE")

    def download_all():
        chunks = []
        conn.downloadAllAlgoResultFile(task, lambda chunk, _name: chunks.append(chunk))
        return driver.joined(chunks)

    yield "showAlgo", lambda: "sssp" in names(conn.showAlgo())
    yield "showTask", lambda: conn.showTask("sssp")[-1].result["result_files"] == "hops"
    yield "downloadAlgoResultFile", lambda: driver.download(task, "hops") == "a,0\nb,1\nc,1\n"
    yield "downloadAllAlgoResultFile", lambda: download_all() == "a,0\nb,1\nc,1\n"
    yield "pauseTask", lambda: conn.pauseTask(task)
    yield "resumeTask", lambda: conn.resumeTask(task)
    yield "clearTask", lambda: driver.checked(conn.clearTask("sssp")) and not conn.showTask()


def _changes(driver):
    conn, ok = driver.connection, driver.checked
    config = driver.insert_config(InsertType.NORMAL)
    everything = requests.Return("x", allProperties=True)
    path = 'ab().src({_id == "a"}).dest({_id == "b"}).depth(1) as p return p{*}'
    find_nodes = requests.SearchNode(everything, filter="{@city.size == 2}")
    find_edges = requests.SearchEdge(everything, filter="{@road.km == 2}")
    grow = requests.UpdateNode({"size": 9}, filter="{@city.size == 3}")
    stretch = requests.UpdateEdge({"km": 9}, filter="{@road.km == 3}")
    yield "searchNode", lambda: ok(conn.searchNode(find_nodes)).alias("x").asNodes()[0].id == "b"
    yield "searchEdge", lambda: ok(conn.searchEdge(find_edges)).alias("x").asEdges()[0].to_id == "b"
    yield "updateNodes", lambda: ok(conn.updateNodes(grow)) and sizes(driver) == [1, 2, 9]
    yield "updateEdges", lambda: ok(conn.updateEdges(stretch)) and kms(driver) == [1, 2, 9]
    yield "uqlCreateSubgraph", lambda: conn.uqlCreateSubgraph(path, "third")
    yield (
        "deleteEdges",
        lambda: conn.deleteEdges("{@road.km > 2}", config) and kms(driver) == [1, 2],
    )
    yield (
        "deleteNodes",
        lambda: conn.deleteNodes("{@city.size > 2}", config) and sizes(driver) == [1, 2],
    )
    emptying = requests.Truncate("default", EDGE, "road")
    yield "truncate", lambda: ok(conn.truncate(emptying)) and not kms(driver)


def _administration(conn):
    def leaves(expected, _result):
        return older.indexed(conn.showIndex()) == expected

    conn.createIndex(EDGE, "km", "road")
    yield "createIndex", lambda: leaves(["city", "road"], conn.createIndex(NODE, "size", "city"))
    yield from older.index_listings(conn)
    yield "dropIndex", lambda: leaves(["road"], conn.dropIndex(NODE, "size", "city"))
    yield "stats", lambda: conn.stats().version
    for name in ("clusterInfo", "showExta", "getSelfInfo"):
        yield name, getattr(conn, name)
    yield "createUser", lambda: conn.createUser(requests.CreateUser("guest", "secret"))
    yield "alterUser", lambda: conn.alterUser(requests.AlterUser("guest", "secret"))
    yield "getUserSetting", lambda: conn.getUserSetting(requests.getUserSetting("root"))
    yield "setUserSetting", lambda: conn.setUserSetting(requests.setUserSetting("root"))
    yield "grantPolicy", lambda: conn.grantPolicy("guest", policies=["reader"])
    yield "revokePolicy", lambda: conn.revokePolicy("guest", policies=["reader"])
    yield "mountGraph", lambda: conn.mountGraph("default")
    yield "unmountGraph", lambda: conn.unmountGraph("default")
    yield "installAlgo", lambda: conn.installAlgo(__file__, __file__)
    yield "uninstallAlgo", lambda: conn.uninstallAlgo("sssp")
    yield "installExta", lambda: conn.installExta(__file__, __file__)
    yield "uninstallExta", lambda: conn.uninstallExta("extra")
