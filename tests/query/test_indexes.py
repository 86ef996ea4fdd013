"""Indexes and caches, which are declared and listed, and the figures about a graph."""

import os

import psutil
import pytest

import hdc_client


def test_indexes_are_listed_in_each_dialect_and_follow_their_properties(club, ask):
    made = 'create().node_index(@user.age, "by_age").node_index(@club(age(8)), "by_era")'
    assert club.query(made).wait().type == "CREATE_INDEX"
    ask("CREATE INDEX ON EDGE knows (abs(w), w)", dialect="v6")
    ask('alter().node_property(@user.age).set({name: "years"})')
    ask("ALTER INDEX by_era RENAME TO era COMMENT 'old'")
    ask("ALTER INDEX era REBUILD")
    assert [row[1:] for row in ask("show().node_index()")] == [
        ("by_age", "years", "user", "DONE"),
        ("era", "age", "club", "DONE"),
    ]
    assert [(*row[:6], row[-1]) for row in ask("SHOW INDEXES", dialect="v6")] == [
        ("by_age", "NODE", "user", "years", None, "ready", ""),
        ("era", "NODE", "club", "age", 8, "ready", "old"),
        ("idx_knows_w_w", "EDGE", "knows", "abs(w), w", None, "ready", ""),
    ]
    ask('drop().node_schema(@club).node_index("by_age")')
    ask("DROP INDEX idx_knows_w_w")
    ask("DROP INDEX IF EXISTS idx_knows_w_w")
    assert ask("SHOW INDEXES", dialect="v6") == []


def test_a_v4_index_has_its_propertys_name_and_goes_with_it(club, ask):
    ask("create().node_index(@*.age).node_index(@user.share)")
    ask("drop().node_index(@club.age)")
    with pytest.raises(hdc_client.FailedPreconditionError, match="while the index 'share'"):
        ask("drop().node_property(@user.share)", dialect="v5")
    ask("drop().node_property(@user.share)", dialect="v4")
    assert ask("show().node_index()", dialect="v4") == [("age", "age", "user", "done", "0")]


def test_a_wrong_index_or_cache_is_refused(club, ask):
    ask("CREATE INDEX one ON NODE user (age)")
    for text, message in {
        "CREATE INDEX one ON NODE user (share)": "'one' already exists",
        "CREATE INDEX two ON NODE user (age)": "already exists on @user.age",
        "CREATE INDEX two ON NODE user (agee)": "did you mean 'age'",
        "CREATE INDEX two ON NODE user (_id)": "cannot have a constraint or an index",
        "CREATE INDEX two ON NODE user (share, share)": "lists a property twice",
        "CREATE INDEX two ON NODE user (share(4))": "a length does not apply to the float",
        "CREATE INDEX two ON NODE user (lower(age))": "does not apply to the int32",
        "CREATE INDEX two ON NODE user (sqrt(age))": "cannot use 'sqrt'",
        'create().node_index(@*.age, "two")': "one schema",
        "drop().node_index(@user.share)": "has no index",
        "DROP EDGE INDEX one": "has no edge index 'one'",
        "cache.nodes.status()": "did you mean 'node'",
        "cache.edge.warmup()": "the edge cache is off",
    }.items():
        with pytest.raises(hdc_client.HdcError, match=message):
            ask(text)
    assert len(ask("SHOW NODE INDEX")) == 1


def test_db_stats_counts_what_the_query_sees(club, ask):
    (stats,) = ask("INSERT ({_id: 'u'}) RETURN db.stats()")
    assert stats == {
        "graphName": club.graph,
        "nodeCount": 5,
        "labelCounts": {"user": 3, "club": 1},
        "nodePropertyStats": {"user": {"age": 2, "share": 1, "tags": 1}, "club": {"age": 1}},
        "unlabeledNodeCount": 1,
        "unlabeledNodePropertyStats": {},
        "edgeCount": 4,
        "edgeLabelCounts": {"knows": 4},
        "edgePropertyStats": {"knows": {"w": 4}},
        "unlabeledEdgeCount": 0,
        "unlabeledEdgePropertyStats": {},
        "statsReady": True,
    }
    assert ask("RETURN db.stats().labelCounts.user, db.version()") == [(3, "6.2.0-hdc-emulator")]


def test_db_overview_and_the_labels(club, ask):
    ask("MATCH (a {_id: 'a'}), (k:club) INSERT (a)-[:knows]->(k)")
    (overview,) = ask("RETURN db.overview()")
    assert [tuple(row.values()) for rows in overview.values() for row in rows] == [
        ("user", 3, "node"),
        ("club", 1, "node"),
        ("knows", 5, "edge"),
        ("user", "knows", "user", 4),
        ("user", "knows", "club", 1),
    ]
    assert ask("RETURN db.node_labels(), db.edge_labels()") == [(["user", "club"], ["knows"])]
    assert ask("RETURN db.label_property().club") == [{"type": "node", "properties": ["age"]}]
    counts = club.query("show().schema()")["_graphCount"].rows()
    assert counts[-2:] == [("total_nodes", "", "", "", "4"), ("total_edges", "", "", "", "5")]


def test_an_open_graph_lists_the_label_default_only_if_it_is_used(client, ask):
    ask(f"CREATE GRAPH {client.graph}_open ANY")
    client.graph += "_open"
    assert ask("RETURN db.overview(), db.node_labels()") == [
        ({"labelCounts": [], "edgePatterns": []}, [])
    ]
    ask("INSERT (:A)-[]->(:A)")
    assert ask("SHOW LABELS", dialect="v6") == [("default", "EDGE"), ("A", "NODE")]
    assert [name for name, _ in ask("SHOW NODE LABEL", dialect="v5")] == ["A"]
    (graph,) = client.query(f"DESCRIBE GRAPH {client.graph}").to_arrow().to_pylist()
    assert (graph["node_label_count"], graph["edge_label_count"]) == (1, 1)


def test_v4_stats_are_those_of_the_process(client):
    (stats,) = client.query("stats()", dialect="v4").to_arrow().to_pylist()
    resident = psutil.Process().memory_info().rss / 2**20
    assert float(stats["memUsage"]) == pytest.approx(resident, rel=0.2)
    assert 1 <= int(stats["cpuCores"]) <= os.cpu_count()
    assert 0 <= float(stats["cpuUsage"]) <= 110 * os.cpu_count()
