"""What each parameter of v5's sssp does, and what a bad one is told."""

import pyarrow as pa
import pytest

from hdc_client import InvalidArgumentError, NotFoundError, UnsupportedError


def sssp(client, parameters, mode=""):
    return client.query(f"exec{{algo(sssp).params({{{parameters}}}){mode} as r return r}} on h")


@pytest.mark.parametrize(
    ("parameters", "columns", "first"),
    [
        ("", ["_uuid", "totalCost"], (2, 1)),
        (", return_id_uuid: 'id'", ["_id", "totalCost"], ("b", 1)),
        (", return_id_uuid: 'both'", ["_id", "_uuid", "totalCost"], ("b", 2, 1)),
        (", record_path: 1", ["totalCost", "_uuids"], (1, ["1", "101", "2"])),
        (
            ", record_path: 1, return_id_uuid: 'both'",
            ["totalCost", "_ids", "_uuids"],
            (1, ["a", "101", "b"], ["1", "101", "2"]),
        ),
    ],
)
def test_columns(diamond, parameters, columns, first):
    reply = sssp(diamond, "ids: 'a'" + parameters)
    assert (reply.to_arrow().column_names, reply.rows()[0]) == (columns, first)
    assert sssp(diamond, "ids: 'a', limit: 0" + parameters).to_arrow().column_names == columns


@pytest.mark.parametrize("source", ["ids: 'd'", "ids: ['d']", "uuids: 4", "uuids: ['4']"])
def test_ways_to_name_the_source(diamond, source):
    assert sssp(diamond, f"{source}, direction: 'out'").rows() == [(5, 1)]


def test_stats_count_the_source(diamond):
    reply = sssp(diamond, "ids: 'a', edge_schema_property: '@default.w'", ".stats()")
    assert reply.to_arrow().to_pylist() == [{"nodesReached": 5, "maxDistance": 4.5}]


def test_the_trace_has_a_row_for_each_bucket(diamond):
    options = {"impl_type": "delta_stepping", "direction": "out", "edge_schema_property": "w"}
    trace = diamond.sssp("h", "a", delta=2, trace=True, **options).to_arrow()
    assert trace.select(["delta", "bucketStart", "phases", "nodes", "relaxations"]).to_pydict() == {
        "delta": [2, 2, 2],
        "bucketStart": [0, 2, 4],
        "phases": [2, 1, 2],
        "nodes": [2, 1, 2],
        "relaxations": [3, 1, 1],
    }


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("", "exactly one source"),
        ("ids: 'a', uuids: 1", "exactly one source"),
        ("ids: ['a', 'b']", "'ids' .* list of one"),
        ("ids: []", "'ids' .* list of one"),
        ("uuids: -1", "'uuids'"),
        ("ids: 'a', recordpath: 1", "no parameter 'recordpath'; did you mean 'record_path'"),
        ("ids: 'a', direction: 'left'", "must be 'in' or 'out', not 'left'"),
        ("ids: 'a', impl_type: 'fast'", "'impl_type'"),
        ("ids: 'a', delta: 0", "'delta' .* above 0"),
        ("ids: 'a', delta: '2'", "'delta'"),
        ("ids: 'a', record_path: 2", "0 or 1"),
        ("ids: 'a', limit: -2", "at least -1"),
        ("ids: 'a', limit: 1.5", "'limit'"),
        ("ids: 'a', order: true", "'order'"),
        ("ids: 'a', paths_per_node: 0", "at least 1"),
        ("ids: 'a', edge_schema_property: [1]", "'edge_schema_property'"),
        ("ids: 'a', trace: 1", "needs stats mode"),
        ("ids: 'a', trace: 1, impl_type: 'spfa'", "spfa has none"),
    ],
)
def test_a_bad_parameter_is_named(diamond, parameters, message):
    with pytest.raises(InvalidArgumentError, match=message):
        sssp(diamond, parameters)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("ids: 'z'", "no node with _id 'z'"),
        ("uuids: 18446744073709551615", "no node with _uuid 18446744073709551615"),
        ("ids: 'a', edge_schema_property: 'ww'", "ww .*did you mean 'w'"),
        ("ids: 'a', edge_schema_property: '@road.w'", "no edge schema 'road'"),
    ],
)
def test_what_is_not_in_the_graph_is_named(diamond, parameters, message):
    with pytest.raises(NotFoundError, match=message):
        sssp(diamond, parameters)


def test_an_unknown_algorithm_lists_the_known(diamond):
    with pytest.raises(UnsupportedError, match=r"'ssp' .*did you mean 'sssp'"):
        diamond.query("exec{algo(ssp).params({}) as r return r} on h")


def test_the_weight_is_the_sum_of_the_properties_that_an_edge_has(client):
    roads = {
        "_from": list("aaa"),
        "_to": list("bcd"),
        "km": [1, None, None],
        "toll": [0.5, 7, None],
    }
    client.load(edges=pa.table(roads), schema="road")
    rails = {"_from": ["a"], "_to": ["e"], "km": [4], "line": ["red"]}
    client.load(edges=pa.table(rails), schema="rail")
    client.create_hdc_graph("h")

    def costs(weights):
        return dict(client.sssp("h", "a", edge_schema_property=weights).rows())

    assert costs(["km", "toll"]) == {"b": 1.5, "c": 7, "e": 4}
    assert costs("km") == costs(["km", "@rail.km"]) == {"b": 1, "e": 4}
    assert costs("@road.km") == {"b": 1}
    with pytest.raises(InvalidArgumentError, match=r"@rail.line must be numeric, not string"):
        costs("line")


def test_a_weight_that_was_not_loaded(project):
    client = project("a>b:1")
    client.create_hdc_graph("bare", edges={"default": []})
    with pytest.raises(NotFoundError, match="not loaded in HDC graph 'bare'"):
        client.sssp("bare", "a", edge_schema_property="w")


def test_a_graph_loaded_one_way_is_searched_that_way(project):
    client = project("a>b:1 b>c:1", direction="in")
    assert (
        client.sssp("h", "b").rows() == client.sssp("h", "b", direction="in").rows() == [("a", 1)]
    )
    with pytest.raises(InvalidArgumentError, match="loaded with direction 'in'"):
        client.sssp("h", "b", direction="out")


def test_a_graph_loaded_without_ids(project):
    client = project("a>b:1", load_id=False)
    assert sssp(client, "uuids: 1").rows() == [(2, 1)]
    for parameters in ("ids: 'a'", "uuids: 1, return_id_uuid: 'both', limit: 0"):
        with pytest.raises(InvalidArgumentError, match="load_id: false"):
            sssp(client, parameters)
    with pytest.raises(InvalidArgumentError, match="load_id: false"):
        sssp(client, "uuids: 1, return_id_uuid: 'id'", ".stats()")


def test_ids_are_found_among_many(client):
    ids = ["é" * (number % 7) + str(number) for number in range(5000)]
    client.load(edges=pa.table({"_from": ids[:-1], "_to": ids[1:]}))
    client.create_hdc_graph("h")
    for number in (0, 1, 2500, 4998):
        rows = client.sssp("h", ids[number], direction="out", order="asc", limit=1).rows()
        assert rows == [(ids[number + 1], 1)]
    for unknown in ("1", "é", "5000"):
        with pytest.raises(NotFoundError):
            client.sssp("h", unknown)


def test_cached_views_are_bounded(client):
    names = [f"w{number}" for number in range(12)]
    weights = {name: [number + 2] * 100 for number, name in enumerate(names)}
    client.load(edges=pa.table({"_from": range(100), "_to": range(1, 101), **weights}))
    client.create_hdc_graph("h")
    sizes = []
    for name in names * 2:
        stats = client.sssp_stats("h", 0, edge_schema_property=name)
        assert stats.max_distance == 100 * weights[name][0]
        sizes.append(client.hdc_graphs()[0].memory_bytes)
    assert sizes[0] < sizes[3] == sizes[-1]
