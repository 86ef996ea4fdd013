"""Constraints on the drivers' batches."""

import random

import pytest

from tests.drivers.remote import RefusedError

NOT_NULL, UNIQUE, KEY = 10006, 10007, 10012


@pytest.fixture(autouse=True)
def _schemas(client):
    client.query("CREATE NODE thing ({x INT32 NOT NULL, y INT32, z INT32 UNIQUE})")
    client.query("ALTER NODE thing ADD CONSTRAINT UNIQUE ON x, y")
    client.query("ALTER EDGE * ADD CONSTRAINT EDGE KEY ON ref INT32")
    client.query("CREATE EDGE link ()-[{w INT32}]->()")
    client.query(
        "INSERT (:thing {_id: 'a', x: 1})-[:link {ref: 1, w: 1}]->(:thing {_id: 'b', x: 2})"
    )


def things(client):
    return {node["_id"]: node["values"] for (node,) in client.query("MATCH (n) RETURN n").rows()}


def links(client):
    return client.query("MATCH ()-[e]->() RETURN table(e.ref, e.w) ORDER BY e.ref").rows()


def violation(nodes):
    keys = [key for n in nodes.values() for key in ((n["x"], n["y"]), (n["z"],)) if None not in key]
    if not all(node["x"] for node in nodes.values()):
        return NOT_NULL
    return UNIQUE if len(set(keys)) < len(keys) else None


def test_each_row_is_judged_after_the_accepted_rows_before_it(v5, client):
    rng, model, seen = random.Random(2), things(client), set()
    for _ in range(20):
        mode, names = rng.choice(["upsert", "overwrite"]), rng.sample("xyz", rng.randint(1, 3))
        rows = [
            {"_id": key, **{name: rng.choice([None, 1, 2, 3]) for name in names}}
            for key in rng.choices("abcdefgh", k=6)
        ]
        expected = {}
        for place, row in enumerate(rows):
            kept = model.get(row["_id"], {}) if mode == "upsert" else {}
            after = model | {row["_id"]: dict.fromkeys("xyz") | kept | {n: row[n] for n in names}}
            if code := violation(after):
                expected[place] = code
            else:
                model = after
        assert v5.insert("nodes", "thing", rows, dict.fromkeys(names, "int32"), mode)[1] == expected
        assert things(client) == model
        seen |= set(expected.values())
    assert seen == {NOT_NULL, UNIQUE}


@pytest.mark.parametrize(
    ("mode", "rejected", "stored"),
    [
        ("normal", {0: KEY, 1: NOT_NULL, 3: KEY, 4: KEY}, [(1, 1), (2, 7)]),
        ("upsert", {1: NOT_NULL, 4: KEY}, [(1, 5), (2, 8)]),
    ],
)
def test_the_edge_key_in_a_batch(older, client, mode, rejected, stored):
    edges = [("ab", 1, 5), ("ab", None, 6), ("ba", 2, 7), ("ba", 2, 8), ("bb", 1, 9)]
    rows = [{"_from": ends[0], "_to": ends[1], "ref": ref, "w": w} for ends, ref, w in edges]
    assert older.insert("edges", "link", rows, {"ref": "int32", "w": "int32"}, mode)[1] == rejected
    assert links(client) == stored


def test_a_v6_batch_goes_in_whole_or_not_at_all(v6, client):
    rows = [{"_id": "c", "x": 3, "z": 1}, {"_id": "d", "x": 4, "z": 1}]
    with pytest.raises(RefusedError, match=r"nothing was inserted: row 1.* both have z 1"):
        v6.insert("nodes", "thing", rows, {"x": "int32", "z": "int32"})
    assert list(things(client)) == ["a", "b"]


def test_a_batch_compares_numbers_of_unlike_types_exactly(v5, client):
    client.query("CREATE NODE rough ({z FLOAT})")
    client.query("CREATE NODE exact ({z INT64})")
    client.query("CREATE CONSTRAINT FOR (n:rough|exact) REQUIRE n.z IS UNIQUE")
    client.query(f"INSERT (:rough {{z: {2**24}}})")
    rows = [{"_id": f"n{more}", "z": 2**24 + more} for more in range(2)]
    assert v5.insert("nodes", "exact", rows, {"z": "int64"}, "normal")[1] == {0: UNIQUE}
