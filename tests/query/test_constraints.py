"""NOT NULL, UNIQUE and keys, on each way of writing. tests/drivers has the batches."""

import random

import pyarrow as pa
import pytest
from pyarrow import flight

import hdc_client
from hdc_client import (
    AlreadyExistsError,
    FailedPreconditionError,
    InvalidArgumentError,
    NotFoundError,
    UnsupportedError,
)
from hdc_server import Server

TYPES = """{
    NODE User ({name STRING NOT NULL UNIQUE, uid INT32, city STRING}),
    NODE Club ({name STRING}),
    EDGE Follows ()-[{weight INT32, tag STRING}]->(),
    EDGE Joins ()-[]->()
} EDGE KEY eid INT64"""
ELEMENTS = """INSERT (a:User {_id: 'a', name: 'Ann', uid: 1}),
    (b:User {_id: 'b', name: 'Bob', uid: 2}),
    (k:Club {_id: 'k', name: 'Ann'}),
    (a)-[:Follows {eid: 1, weight: 5, tag: 'old'}]->(b), (a)-[:Joins {eid: 2}]->(k)"""
PAIR = "MATCH (a {_id: 'a'}), (b {_id: 'b'})"


@pytest.fixture
def users(client):
    client.query(f"CREATE GRAPH {client.graph}_typed {TYPES}")
    client.graph += "_typed"
    client.query(ELEMENTS)
    return client


def contents(client):
    listings = [client.query(text) for text in ("show().property()", "show().constraint()")]
    return [
        *(client.export(kind).read().to_arrow().to_pylist() for kind in ("nodes", "edges")),
        *(result.rows() for listing in listings for result in listing.results),
    ]


def refusal(client, error, text, **options):
    with pytest.raises(error) as caught:
        client.query(text, **options)
    return str(caught.value)


BROKEN = {
    "INSERT (:User {_id: 'c', name: 'Cy'}), (:User {_id: 'd'})": "node 'd' has no value for 'name'",
    "INSERT (:User {_id: 'c', name: 'Ann'})": "node 'a' and node 'c' both have name 'Ann'",
    "FOR i IN ['c', 'd'] INSERT (:User {_id: i, name: 'Cy'})": "node 'c' and node 'd' both",
    "INSERT OVERWRITE (:User {_id: 'a', uid: 3})": "node 'a' has no value",
    "UPSERT (:User {_id: 'b', name: 'Ann'})": "node 'a' and node 'b' both",
    "MATCH (n:User) SET n.name = 'Eve'": "both have name 'Eve'",
    "MATCH (n {_id: 'b'}) REMOVE n.name": "node 'b' has no value",
    "MATCH (n {_id: 'b'}) SET n = {uid: 3}": "node 'b' has no value",
    "MERGE (n:User {_id: 'c'})": "node 'c' has no value",
    "CALL { INSERT (:User {_id: 'c'}) } RETURN 1": "node 'c' has no value",
    "update().nodes({@User}).set({name: null})": "node 'a' has no value",
    f"{PAIR} INSERT (b)-[:Follows]->(a)": "edge 103 ('b' -> 'a') has no value for 'eid'",
    f"{PAIR} INSERT (b)-[:Follows {{eid: 2}}]->(a)": "edge 102 ('a' -> 'k') and edge 103",
    f"{PAIR} UPSERT (a)-[:Follows]->(b)": "has no value for 'eid'",
    f"{PAIR} UPSERT (b)-[:Follows {{eid: 1}}]->(a)": "eid 1 already exists, with another _from",
    f"{PAIR} UPSERT (a)-[:Joins {{eid: 1}}]->(b)": "eid 1 already exists, with another schema",
    "MATCH ()-[e:Joins]->() SET e.eid = 1": "both have eid 1",
    "ALTER NODE User ADD CONSTRAINT NOT NULL ON city": "node 'a' has no value for 'city'",
    "ALTER NODE User ADD PROPERTY {age INT32 NOT NULL}": "node 'a' has no value for 'age'",
    "CREATE CONSTRAINT FOR (n:User|Club) REQUIRE n.name IS UNIQUE": "node 'a' and node 'k'",
    "CREATE CONSTRAINT FOR (n:%) REQUIRE n.uid IS KEY": "node 'k' has no value for 'uid'",
    "ALTER EDGE * ADD CONSTRAINT EDGE KEY ON tag": "a graph has one EDGE KEY",
    "ALTER NODE User DROP PROPERTY name": "cannot be dropped while",
    "ALTER EDGE Joins eid RENAME TO other": "cannot be renamed while",
    "ALTER NODE User ADD CONSTRAINT UNIQUE ON name": "'User_name_unique' already exists",
    "ALTER NODE User ADD CONSTRAINT UNIQUE ON nmae": "did you mean 'name'",
    "ALTER NODE User ADD CONSTRAINT UNIQUE ON _id": "'_id' cannot have a constraint",
    "ALTER NODE User ADD CONSTRAINT NOT NULL ON name, uid": "takes one property",
    "ALTER NODE Club DROP CONSTRAINT User_name_unique": "'Club' has no constraint",
    "CREATE CONSTRAINT c FOR (n:User) REQUIRE m.uid IS UNIQUE": "'m' is not declared",
    "CREATE CONSTRAINT c FOR ()-[e:Joins]->() REQUIRE e.eid IS KEY": "are for nodes",
}


def test_a_broken_constraint_names_the_element_and_applies_nothing(users):
    before = contents(users)
    for text, message in BROKEN.items():
        assert message in refusal(users, hdc_client.HdcError, text), text
    assert contents(users) == before


def test_only_the_end_of_a_statement_counts(users, ask):
    ask(f"{PAIR} SET a.name = b.name, b.name = a.name")
    ask("MERGE (n:User {_id: 'c'}) ON CREATE SET n.name = 'Cy'")
    ask("MATCH (n {_id: 'c'}) DELETE n INSERT (:User {_id: 'd', name: 'Cy'})")
    assert ask("MATCH (n:User) RETURN n._id, n.name") == [("a", "Bob"), ("b", "Ann"), ("d", "Cy")]


def test_a_null_never_repeats(users, ask):
    ask("ALTER NODE User ADD CONSTRAINT UNIQUE ON uid, city")
    ask("INSERT (:User {name: 'Cy', uid: 1}), (:User {name: 'Di', uid: 1, city: 'Lima'})")
    message = refusal(users, AlreadyExistsError, "MATCH (n {_id: 'a'}) SET n.city = 'Lima'")
    assert "both have uid 1, city 'Lima'" in message


@pytest.mark.parametrize(("verb", "tag"), [("upsert()", "old"), ("insert().overwrite()", None)])
def test_edges_are_found_by_their_key(users, ask, verb, tag):
    rows = [("a", "b", 1, 6), ("b", "a", 7, 1), ("b", "b", 8, 1), ("b", "a", 7, 2)]
    listed = ", ".join("{{_from: '{}', _to: '{}', eid: {}, weight: {}}}".format(*r) for r in rows)
    assert ask(f"{verb}.into(@Follows).edges([{listed}]) as e return e._uuid") == [
        101,
        103,
        104,
        103,
    ]
    found = ask("MATCH ()-[e:Follows]->() RETURN e.eid, e.weight, e.tag ORDER BY e.eid")
    assert found == [(1, 6, tag), (7, 2, None), (8, 1, None)]
    ask("ALTER EDGE * DROP EDGE KEY")
    message = refusal(users, UnsupportedError, f"{verb}.into(@Follows).edges([{listed}])")
    assert "needs an EDGE KEY" in message


def test_an_edge_key_needs_its_properties_and_gives_them_to_new_schemas(client, ask):
    ask('create().edge_schema("road").edge_schema("rail").edge_property(@road, "ref", int32)')
    key = "ALTER EDGE * ADD CONSTRAINT EDGE KEY ON ref"
    assert "'road' has it as int32" in refusal(client, FailedPreconditionError, key)
    assert "'rail' lacks it" in refusal(client, FailedPreconditionError, f"{key} INT32")
    assert "a list cannot" in refusal(client, InvalidArgumentError, f"{key} INT32[]")
    ask('create().edge_property(@rail, "ref", int32)')
    ask(f"{key} INT32")
    ask('create().edge_schema("sea").edge_schema("air").edge_property(@air, "ref", int32)')
    listed = client.query("show().edge_property()").to_arrow().select(["schema", "name", "type"])
    schemas = ("default", "road", "rail", "sea", "air")
    assert listed.to_pylist() == [{"schema": s, "name": "ref", "type": "int32"} for s in schemas]


def test_constraints_follow_renames_and_go_with_their_schema(users, ask):
    ask("ALTER NODE User name RENAME TO nick")
    ask("ALTER NODE User RENAME TO Person")
    refusal(users, AlreadyExistsError, "INSERT (:Person {nick: 'Ann'})")
    ask(f"CREATE GRAPH {users.graph}_copy LIKE {users.graph}")
    refusal(users, InvalidArgumentError, "INSERT (:Person)", graph=f"{users.graph}_copy")
    assert ask("SHOW NODE CONSTRAINT") == [
        ("User_name_not_null", "NOT NULL", "Person", "nick", "DONE"),
        ("User_name_unique", "UNIQUE", "Person", "nick", "DONE"),
    ]
    ask("DROP NODE Person CASCADE")
    assert ask("SHOW CONSTRAINTS", dialect="v6") == [
        ("eid_edge_key", "wildcard", ["%.eid"], "EDGE KEY")
    ]


def test_creating_and_dropping_by_name(users, ask):
    scope = "FOR (n:User) REQUIRE (n.uid, n.name) IS"
    job = users.query(f"CREATE CONSTRAINT pair {scope} UNIQUE").wait()
    assert (job.type, job.status) == ("CREATE_CONSTRAINT", "FINISHED")
    refusal(users, AlreadyExistsError, f"CREATE CONSTRAINT pair {scope} KEY")
    ask(f"CREATE CONSTRAINT IF NOT EXISTS pair {scope} KEY")
    assert ask("DESCRIBE CONSTRAINT pair") == [("pair", "node", ["User.(uid, name)"], "UNIQUE")]
    ask(f"CREATE OR REPLACE CONSTRAINT pair {scope} KEY")
    ask("ALTER NODE User DROP CONSTRAINT UNIQUE ON name")
    ask("ALTER NODE User DROP CONSTRAINT User_name_not_null")
    assert ask("SHOW CONSTRAINTS ON (:User)") == [("pair", "node", ["User.(uid, name)"], "KEY")]
    assert ask("SHOW CONSTRAINTS ON (:Club)") == []
    ask("DROP CONSTRAINT pair")
    ask("DROP CONSTRAINT IF EXISTS pair")
    refusal(users, NotFoundError, "DROP CONSTRAINT pair")
    ask("INSERT (:User {uid: 1, name: 'Ann'}), (:User)")


def test_an_open_graph_keeps_constraints_on_names_that_it_has_yet_to_make(client):
    client.query(f"CREATE GRAPH {client.graph}_open ANY")
    client.graph += "_open"
    client.query("CREATE CONSTRAINT FOR (n:A|B|C) REQUIRE n.code IS UNIQUE")
    client.query("CREATE CONSTRAINT FOR (n:Z) REQUIRE n.code IS NOT NULL")
    client.query("INSERT (:A {code: 1}), (:B {code: '1'}), (:Y {other: 2}), (:Y {other: 2})")
    assert "both have code 1" in refusal(client, AlreadyExistsError, "INSERT (:C {code: 1.0})")
    refusal(client, InvalidArgumentError, "INSERT (:Z)")
    refusal(client, FailedPreconditionError, "ALTER NODE Y RENAME TO Z")
    client.query("ALTER NODE Y RENAME TO C")
    refusal(client, FailedPreconditionError, "ALTER NODE C other RENAME TO code")


def test_loads_are_checked(users, ask):
    ask("ALTER NODE default ADD PROPERTY {name STRING NOT NULL}")
    before = contents(users)
    loads = {
        "node 'a' and node 'd'": {"nodes": {"_id": ["c", "d"], "name": ["Cy", "Ann"]}},
        "node 'c' has no value": {"nodes": {"_id": ["c"], "new": [1]}},
        "both have eid 9": {"edges": {"_from": ["a", "b"], "_to": ["b", "a"], "eid": [9, 9]}},
        "no value for 'eid'": {"edges": {"_from": ["a"], "_to": ["b"]}},
        "node 'z' has no value": {"edges": {"_from": ["a"], "_to": ["z"], "eid": [9]}},
    }
    for message, tables in loads.items():
        with pytest.raises(hdc_client.HdcError, match=message):
            users.load(**{kind: pa.table(rows) for kind, rows in tables.items()}, schema="User")
    assert contents(users) == before


def test_flight_uploads_are_checked():
    with Server(flight_port=0, password="secret") as server:
        client = hdc_client.connect(server.address)
        client.query("CREATE CONSTRAINT FOR (n:%) REQUIRE n.name IS UNIQUE", dialect="v6")
        with client, flight.connect(f"grpc://{server.flight_address}") as line:
            options = flight.FlightCallOptions(
                headers=[line.authenticate_basic_token("root", "secret")]
            )
            rows = pa.table({"_id": ["a", "b"], "name": ["Ann", "Ann"]})
            descriptor = flight.FlightDescriptor.for_path("default", "nodes")
            writer, _ = line.do_put(descriptor, rows.schema, options)
            with pytest.raises(pa.ArrowException, match="node 'a' and node 'b' both have"):
                writer.write_table(rows)
                writer.close()
            assert client.query("MATCH (n) RETURN count(n)").rows() == [(0,)]


def test_writeback_is_checked(client, ask):
    client.load(edges=pa.table({"_from": ["a", "a"], "_to": ["b", "c"]}))
    ask("ALTER NODE default ADD PROPERTY {rank DOUBLE UNIQUE}")
    write = "CALL algo.pagerank.write({}, {db: {property: 'rank'}})"
    assert "node 'b' and node 'c' both" in refusal(client, AlreadyExistsError, write, dialect="v6")
    assert ask("MATCH (n) RETURN n.rank") == [None] * 3


def test_random_writes_agree_with_a_model(client, ask):
    ask("CREATE NODE N ({x INT32 NOT NULL, y INT32, z INT32 UNIQUE})")
    ask("ALTER NODE N ADD CONSTRAINT UNIQUE ON x, y")
    rng, model, verdicts = random.Random(1), {}, set()
    for _ in range(40):
        after, rows = dict(model), []
        verb = rng.choice(["upsert()", "insert().overwrite()"])
        for key in rng.choices("abcde", k=rng.randint(1, 3)):
            values = {name: rng.choice([None, 1, 2, 3, 4]) for name in rng.sample("xxyz", 3)}
            kept = after.get(key, {}) if verb == "upsert()" else {}
            after[key] = dict.fromkeys("xyz") | kept | values
            rows.append({"_id": key, **values})
        keys = [(n["x"], n["y"]) for n in after.values()] + [(n["z"],) for n in after.values()]
        keys = [key for key in keys if None not in key]
        holds = len(set(keys)) == len(keys) and all(n["x"] for n in after.values())
        verdicts.add(holds)
        if holds:
            ask(f"{verb}.into(@N).nodes({rows})")
            model = after
        else:
            assert "constraint" in refusal(
                client, hdc_client.HdcError, f"{verb}.into(@N).nodes({rows})"
            )
    assert verdicts == {True, False}
    assert {node["_id"]: node["values"] for node in ask("MATCH (n) RETURN n")} == model


@pytest.mark.parametrize("other", ["FLOAT", "DOUBLE", "DECIMAL(38,30)"])
def test_numbers_of_unlike_types_repeat_only_if_they_are_equal(client, other):
    types = f"NODE A ({{p INT64}}), NODE B ({{p {other}}}), NODE C ({{p DOUBLE}})"
    client.query(f"CREATE GRAPH {client.graph}_numbers {{{types}}}")
    client.graph += "_numbers"
    client.query("CREATE CONSTRAINT FOR (n:A|B|C) REQUIRE n.p IS UNIQUE")
    client.query(f"INSERT (:A {{p: {2**53}}}), (:A {{p: {2**53 + 1}}}), (:B {{p: 70}})")
    client.query("INSERT (:B {p: -0.5}), (:B {p: 0}), (:A {p: 7})")
    for repeat in ("A {p: 70}", "C {p: -0.5}", "C {p: -0.0}", f"C {{p: {2**53}.0}}"):
        assert "both have p" in refusal(client, AlreadyExistsError, f"INSERT (:{repeat})")
