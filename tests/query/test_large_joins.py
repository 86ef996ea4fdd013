"""Joins of many records, or of many tables."""

from itertools import islice, pairwise, product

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


def test_a_long_pattern_goes_once_round_a_ring(client):
    """Its edges point either way, and no part of the pattern may use another part's again."""
    size = 35
    pairs = [(str(n), str((n + 1) % size))[:: 1 if n % 3 else -1] for n in range(size)]
    client.load(pa.table(list(zip(*pairs, strict=True)), ["_from", "_to"]))

    def ends_along(steps):
        found = client.query(f"MATCH p = ({{_id: '0'}}){'-[]-()' * steps} RETURN p").to_arrow()
        return [[(e["_from"], e["_to"]) for e in path["edges"]] for path in found[0].to_pylist()]

    assert ends_along(size) == [pairs, pairs[::-1]]
    assert ends_along(size + 1) == []


def test_a_pattern_of_32_steps_may_be_anchored_at_its_far_end(client):
    """From the near end, the other nodes alone have 4^32 ways to go on."""
    pairs = [(100 + n // 4, 100 + n % 1000) for n in range(4000)] + [*pairwise(range(41))]
    client.load(pa.table(list(zip(*pairs, strict=True)), ["_from", "_to"]))
    text = f"MATCH (a){'-[]->()' * 31}-[]->({{_id: '40'}}) RETURN a._id"
    assert client.query(text).rows() == [("8",)]


def test_one_edge_cannot_be_two_steps_except_in_a_walk(diamond):
    steps = "(a)" + "-[e]-()" * 100
    assert diamond.query(f"MATCH {steps} RETURN count(a)").rows() == [(0,)]
    assert diamond.query("MATCH WALK (a)-[e]-()-[e]-(a) RETURN count(a)").rows() == [(10,)]
