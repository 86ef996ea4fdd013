"""Graphs with very many properties. benchmarks/wide.py has the ratios."""

import numpy as np
import pyarrow as pa
import pytest

import hdc_client
from tests.reliability.resources import MIB, capped

TYPES = ["INT64", "STRING", "DOUBLE", "TIMESTAMP", "STRING[]"] * 2


def declare_schemas(client, count):
    """Node schemas n0... and edge schemas e0..., each with the ten properties p0 to p9."""
    properties = "{" + ", ".join(f"p{i} {type}" for i, type in enumerate(TYPES)) + "}"
    for kind, shape in (("NODE", "n{} ({})"), ("EDGE", "e{} ()-[{}]->()")):
        listed = ", ".join(shape.format(number, properties) for number in range(count))
        client.query(f"ALTER GRAPH CURRENT_GRAPH ADD {kind} {{{listed}}}")


def columns(count, **more):
    return pa.table({**more, **{f"c{i}": [i, -i] for i in range(count)}})


@pytest.fixture
def wide(client):
    declare_schemas(client, 100)
    client.query("INSERT (:n1 {_id: 'a', p0: 1})-[:e1 {p0: 5}]->(:n2 {_id: 'b', p1: 'two'})")
    return client


def test_wide_graphs_fit_in_memory(serve, tmp_path, size):
    """The restart matters because a start reads every column."""
    flags, count = ("--data", tmp_path, "--max-memory-bytes", "1G"), size(1_433, 10_000)
    served = serve(*flags)
    with served.connect() as client:
        declare_schemas(client, 100)
        with capped(served, more_memory=250 * MIB, more_cpu_seconds=10):
            client.load(nodes=pa.table({"_id": np.arange(100_000), "x": np.arange(100_000)}))
            assert len(client.query("MATCH (n) RETURN n").to_arrow()) == 100_000
            assert client.create_hdc_graph("h").nodes == 100_000
        client.graph = "columns"
        with capped(served, more_memory=size(250, 700) * MIB, more_cpu_seconds=60):
            client.load(nodes=columns(count, _id=["a", "b"]))
            assert client.create_hdc_graph("h").nodes == 2
    served.process.kill()
    served.process.wait()
    with serve(*flags).connect(graph="columns") as client:
        assert client.query("exec{MATCH (n) RETURN n.c1432} on h").rows() == [(1432,), (-1432,)]


def test_schemas_with_no_elements_read_as_any_other(wide):
    empty = wide.query("MATCH (n:n7) RETURN n.p2 AS x").to_arrow()
    assert (len(empty), empty.field("x").type) == (0, pa.float64())
    assert wide.query("find().nodes({@n7.p0 > 0 || @n1.p0 > 0}) as n return n._id").rows() == [
        ("a",)
    ]
    assert wide.query("MATCH (n:n7) RETURN n").rows() == []
    assert wide.export("nodes", schema="n7").read().to_arrow().field("p0").type == pa.int64()
    with pytest.raises(hdc_client.NotFoundError, match="no property 'p10'"):
        wide.query("INSERT (:n7 {p10: 1})")
    wide.create_hdc_graph("h")
    assert wide.sssp("h", "a", edge_schema_property="p0").rows() == [("b", 5)]
    assert wide.sssp("h", "a", edge_schema_property="@e7.p0").rows() == []
    ((path,),) = wide.query("exec{MATCH p = ()-[]->{1,2}() RETURN p} on h").rows()
    assert [e["values"]["p0"] for e in (*path["nodes"], *path["edges"])] == [1, None, 5]


def test_a_schema_gets_its_columns_with_its_first_element(wide):
    wide.query("ALTER NODE n7 ADD CONSTRAINT UNIQUE ON p0")
    wide.query("ALTER NODE n7 DROP PROPERTY p9")
    first = "MATCH (a:n1) SET a.p0 = 2 INSERT (a)-[e:e7 {p0: 3}]->(c:n7 {p0: 4}) SET c.p1 = 'x'"
    ((a, e, c),) = wide.query(f"{first} RETURN a, e, c", dialect="v6").rows()
    assert [each["values"]["p0"] for each in (a, e, c)] == [2, 3, 4]
    with pytest.raises(hdc_client.AlreadyExistsError, match="both have p0 4"):
        wide.query("INSERT (:n7 {p0: 4})")
    wide.load(nodes=pa.table({"_id": ["d"], "p2": [0.5]}), schema="n8")
    found = wide.query("MATCH (n) RETURN table(n.p0, n.p1, n.p2)").rows()
    assert found == [(2, None, None), (None, "two", None), (4, "x", None), (None, None, 0.5)]


def test_an_element_with_a_label_carries_only_that_schema(wide):
    for pattern, schema in (("(x:n2)", "n2"), ("()-[x:e1]->()", "e1")):
        reply = wide.query(f"MATCH {pattern} RETURN x")
        assert reply.to_arrow().field("x").type.field("values").type.names == [schema]
        assert (
            reply.rows()[0]
            in wide.query(f"MATCH {pattern.replace(f':{schema}', '')} RETURN x").rows()
        )


def test_many_new_columns_keep_the_stored_rows(client):
    client.load(nodes=columns(2, _id=["a", "b"]))
    client.load(nodes=columns(300, _id=["c", "d"]))
    client.query(f"ALTER NODE default DROP PROPERTY {', '.join(f'c{i}' for i in range(2, 299))}")
    found = client.query("MATCH (n) RETURN table(n._uuid, n._id, n.c1, n.c299)").rows()
    assert found == [(1, "a", 1, None), (2, "b", -1, None), (3, "c", 1, 299), (4, "d", -1, -299)]
