"""Joins of more than one batch: in order while they can be sorted, and at once when they cannot."""

from itertools import islice, product

import pyarrow as pa
import pytest


@pytest.mark.parametrize("sides", [(7, 31, 151), (32, 32, 32), (3, 11, 993), (60, 50, 40)])
def test_a_product_comes_in_order_on_either_side_of_one_batch(client, sides):
    client.load(nodes=pa.table({"_id": range(1000), "v": range(1000)}))
    patterns = ", ".join(
        f"({n} WHERE {n}.v < {side})" for n, side in zip("abc", sides, strict=True)
    )
    found = client.query(f"MATCH {patterns} RETURN table(a.v, b.v, c.v)").rows()
    assert found == list(product(*map(range, sides)))


def test_a_large_insert_follows_the_order_of_its_records(client):
    client.load(nodes=pa.table({"_id": range(200)}))
    client.query("MATCH (a), (b) INSERT (a)-[:default]->(b)")
    edges = client.export("edges").read().to_arrow().sort_by("_uuid")
    ends = zip(edges["_from"].to_pylist(), edges["_to"].to_pylist(), strict=True)
    assert list(ends) == list(product(map(str, range(200)), repeat=2))


def test_a_vast_product_streams(client):
    client.load(nodes=pa.table({"_id": range(1000), "v": range(1000)}))
    with client.stream("MATCH (a), (b), (c), (d) RETURN table(a.v, b.v, c.v, d.v)") as stream:
        rows = [tuple(row.values()) for batch in islice(stream, 2) for row in batch.to_pylist()]
    assert len(set(rows)) == len(rows) > 1000
    assert {value for row in rows for value in row} <= set(range(1000))
