"""Our many-source algorithms in UQL and GQL, in every mode."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import hdc_client
from hdc_client import InvalidArgumentError, LimitExceededError
from hdc_server import Server

CASES = {
    "distance_matrix": (
        'sources: ["d", "b"], targets: ["e", "b"]',
        [("d", "e", 0.5), ("b", "e", 3.5), ("b", "b", 0)],
        (3, 3.5),
    ),
    "nearest_source": (
        'sources: ["b", "c"], max_cost: 2',
        [("b", "b", 0), ("c", "c", 0), ("d", "c", 2)],
        (3, 2),
    ),
    "shortest_path_tree": (
        'source: "c"',
        [("c", 0, None), ("d", 2, "c"), ("e", 2.5, "d")],
        (3, 2.5),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_every_mode(diamond, name, tmp_path):
    given, rows, stats = CASES[name]
    v5 = f'{{{given}, direction: "out", edge_schema_property: "w"}}'
    v6 = f'{{{given}, weight: "w"}}'
    for mode, expected in {"run": rows, "stream": rows, "stats": [stats]}.items():
        suffix = "" if mode == "run" else f".{mode}()"
        for text in (
            f"exec{{ algo({name}).params({v5}){suffix} as r return r }} on h",
            f'CALL algo.{name}.{mode}("h", {v5}) YIELD r RETURN r',
        ):
            assert diamond.query(text).rows() == expected
        assert diamond.query(f"CALL algo.{name}.{mode}({v6})", dialect="v6").rows() == expected
    file = '{file: {filename: "r.parquet"}}'
    for text in (
        f'CALL algo.{name}.write("h", {v5}, {file})',
        f"CALL algo.{name}.write({v6}, {file})",
    ):
        job = diamond.query(text, dialect="v6" if v6 in text else "v5").wait()
        written = pq.read_table(diamond.download(job.id, "r.parquet", tmp_path))
        assert [tuple(row.values()) for row in written.to_pylist()] == rows


def test_the_nearest_source_as_a_property(diamond):
    targets = {"db": {"property": {"source": "depot", "cost": "km"}}}
    diamond.run("nearest_source", sources=["b", "c"], weight="w", mode="write", options=targets)
    stored = diamond.query("MATCH (n) RETURN n.depot, n.km ORDER BY n._id").table().rows()
    assert stored == [(None, None), ("b", 0), ("c", 0), ("c", 2), ("c", 2.5)]


def test_a_matrix_is_sorted_cut_or_dense(diamond):
    def rows(**more):
        return diamond.run("distance_matrix", "h", sources=["d", "c"], weight="w", **more).rows()

    assert rows(order="desc", limit=2) == [("c", "e", 2.5), ("c", "d", 2)]
    assert (rows(limit=3), rows(limit=0)) == (rows()[:3], [])
    assert rows(dense=1, targets=["c", "e"], limit=1) == [("d", [float("inf"), 0.5])]
    with pytest.raises(InvalidArgumentError, match="'dense' or 'order'"):
        rows(dense=1, order="asc")


def test_a_matrix_too_large_to_hold_is_streamed_but_not_returned():
    leaves, limits = pa.arange(1, 3000), {"memory_bytes": 128 << 20}
    with Server(limits=limits) as server, hdc_client.connect(server.address) as client:
        client.load(pa.table({"_from": pa.repeat(0, len(leaves)), "_to": leaves}))
        call = {"sources": leaves.to_pylist(), "direction": "both"}
        with pytest.raises(LimitExceededError, match="2,999 sources by 3,000 targets, at 287,9"):
            client.run("distance_matrix", **call)
        assert len(client.run("distance_matrix", max_cost=1, **call).to_arrow()) == 2 * 2999
        assert len(client.run("distance_matrix", limit=5, **call).rows()) == 5
        few = call | {"sources": call["sources"][:1500], "order": "desc", "limit": 2}
        assert client.run("distance_matrix", **few).rows() == [("1", "2", 2), ("1", "3", 2)]
        with pytest.raises(LimitExceededError, match="rows or more"):
            client.run("distance_matrix", max_cost=2, order="asc", **call)
        text = (
            f"CALL algo.distance_matrix.stream({{sources: {call['sources']}, direction: 'both'}})"
        )
        assert sum(map(len, client.stream(text, dialect="v6"))) == 2999 * 3000
