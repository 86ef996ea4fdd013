"""Calls every public method of the v5 driver."""

import survey_older as older
from common import wait_for
from survey_older import EDGE, NODE, kms, names
from ultipa import GraphSet, Property, TruncateParams, User
from ultipa.types.types import HDCBuilder

HOST = "hdc-server-1"


def calls(driver, slow_query, slow_job):
    yield "stopJob", lambda: driver.stop_and_wait(slow_job) == "STOPPED"
    yield from older.calls(driver, slow_query, (_definitions, _gql, _jobs, _indexes))
    yield from _administration(driver.connection)


def _definitions(driver):
    conn, ok = driver.connection, driver.checked
    motto, slogan = (Property(name, "string", schema="city") for name in ("motto", "slogan"))

    def has(name):
        return name in names(conn.showNodeProperty("city"))

    yield "test", conn.test
    yield (
        "alterGraph",
        lambda: ok(conn.alterGraph("other", GraphSet("third"))) and conn.hasGraph("third"),
    )
    yield "createProperty", lambda: ok(conn.createProperty(NODE, motto)) and has("motto")
    yield "alterProperty", lambda: ok(conn.alterProperty(NODE, motto, slogan)) and has("slogan")
    yield "dropProperty", lambda: ok(conn.dropProperty(NODE, slogan)) and not has("slogan")
    yield (
        "createPropertyIfNotExist",
        lambda: conn.createPropertyIfNotExist(NODE, motto) and has("motto"),
    )


def _gql(driver):
    conn, text = driver.connection, "MATCH (n:city) RETURN n"

    def streamed():
        nodes = []
        listener = driver.listener()
        listener.on("start", lambda _: None)
        listener.on("end", lambda _: None)
        listener.on("data", lambda reply, _: nodes.extend(reply.alias("n").asNodes()))
        conn.gqlStream(text, listener)
        return nodes

    yield "gql", lambda: [node["_id"] for node in driver.query(text, "gql")["n"]] == list("abc")
    yield "gqlStream", lambda: [node.id for node in streamed()] == list("abc")


def _jobs(driver):
    conn, ok = driver.connection, driver.checked
    builder = HDCBuilder("roads", [{"city": ["*"]}], [{"road": ["km"]}], HOST)

    def finishes(job):
        return wait_for(lambda: driver.job_status(job) == "FINISHED")

    yield "createHDCGraphBySchema", lambda: finishes(ok(conn.createHDCGraphBySchema(builder)).jobId)
    yield "showHDCGraph", lambda: "roads" in names(conn.showHDCGraph())
    yield "showHDCAlgo", lambda: "sssp" in names(conn.showHDCAlgo(HOST))
    started = driver.query(
        'algo(sssp).params({project: "roads", ids: "a", return_id_uuid: "id"})'
        '.write({file: {filename: "hops"}})'
    )
    job = started["_job"][0][0]
    yield "showJob", lambda: finishes(job) and "output_file" in conn.showJob(job)[0].result
    yield "downloadAlgoResultFile", lambda: driver.download(job, "hops").endswith("b,1\nc,1\n")
    yield "downloadAllAlgoResultFile", lambda: conn.downloadAllAlgoResultFile(print, job)
    yield "clearJob", lambda: ok(conn.clearJob(job)) and job not in [j.id for j in conn.showJob()]
    yield (
        "dropHDCGraph",
        lambda: ok(conn.dropHDCGraph("roads")) and "roads" not in names(conn.showHDCGraph()),
    )
    emptying = TruncateParams("default", EDGE, "road")
    yield "truncate", lambda: ok(conn.truncate(emptying)) and not kms(driver)


def _indexes(driver):
    conn = driver.connection

    def leaves(expected, _result):
        return older.indexed(conn.showIndex()) == expected

    yield "createIndex", lambda: leaves(["city"], conn.createIndex(NODE, "@city.size", "by_size"))
    yield "dropIndex", lambda: leaves([], conn.dropIndex(NODE, "by_size"))
    yield "createEdgeIndex", lambda: leaves(["road"], conn.createEdgeIndex("@road.km", "by_km"))
    both = ["city", "road"]
    yield "createNodeIndex", lambda: leaves(both, conn.createNodeIndex("@city.size", "by_size"))
    yield from older.index_listings(conn)
    yield "dropNodeIndex", lambda: leaves(["road"], conn.dropNodeIndex("by_size"))
    yield "dropEdgeIndex", lambda: leaves([], conn.dropEdgeIndex("by_km"))


def _administration(conn):
    yield "createUser", lambda: conn.createUser(User("guest", "secret"))
    yield "alterUser", lambda: conn.alterUser(User("guest", "secret"))
    yield "createNodeFulltext", lambda: conn.createNodeFulltext("city", "motto", "by_motto")
    yield "createEdgeFulltext", lambda: conn.createEdgeFulltext("road", "km", "by_km")
    yield "installHDCAlgo", lambda: conn.installHDCAlgo([__file__], HOST)
    yield "uninstallHDCAlgo", lambda: conn.uninstallHDCAlgo("sssp", HOST)
    yield "rollbackHDCAlgo", lambda: conn.rollbackHDCAlgo("sssp", HOST)
