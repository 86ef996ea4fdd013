"""What v4 and v6 do differently."""

import pyarrow as pa
import pytest

from hdc_client import FailedPreconditionError, InvalidArgumentError


def v4(client, parameters, ending="as r return r"):
    return client.query(f"algo(sssp).params({{{parameters}}}) {ending}", dialect="v4")


def v6(client, call, columns):
    return client.query(f"CALL algo.{call} YIELD {columns}", dialect="v6").rows()


def test_v4_needs_the_weight_loaded_and_includes_the_source(project):
    client = project("a>b:2 c>b:3")
    parameters = "uuids: 1, edge_schema_property: 'w', sssp_type: 'delta_stepping'"
    with pytest.raises(FailedPreconditionError, match=r"LTE\(\).edge_property\(@default.w\)"):
        v4(client, parameters)
    client.query("LTE().edge_property(@default.w)", dialect="v4").wait()
    assert v4(client, parameters).rows() == [(1, 0), (2, 2), (3, 5)]


def test_v4_returns_real_paths(project):
    rows = v4(project("a>b:2 c>b:3"), "ids: 'a', record_path: 1").rows()
    ids = [[node["_id"] for node in path["nodes"]] for (path,) in rows]
    assert ids == [["a"], ["a", "b"], ["a", "b", "c"]]


@pytest.mark.parametrize(("record_path", "text"), [(0, "a,0\nb,1\n"), (1, "a\na--[101]--b\n")])
def test_v4_files_have_ids_and_no_header(project, tmp_path, record_path, text):
    client, ending = project("a>b:2"), ".write({file: {filename: 'out'}})"
    job = v4(client, f"uuids: 1, record_path: {record_path}", ending).wait()
    assert client.download(job.id, "out", tmp_path).read_text() == text


@pytest.mark.parametrize(
    ("parameters", "rows"),
    [
        ("source: 'b', weight: 'w'", [("b", 0), ("c", 3)]),
        ("startNode: 'b', delta: 0.5, direction: 'in'", [("a", 1), ("b", 0)]),
        ("source: 'b', weight: 'w', direction: 'both'", [("a", 2), ("b", 0), ("c", 3)]),
    ],
)
def test_both_spellings_of_deltastepping(project, parameters, rows):
    client = project("a>b:2 b>c:3")
    assert v6(client, f"deltastepping({{{parameters}}})", "nodeId, distance") == rows


@pytest.mark.parametrize(
    ("parameters", "message"), [("", "needs 'source'"), ("source: 'a', startNode: 'a'", "not both")]
)
def test_deltastepping_takes_one_source(project, parameters, message):
    with pytest.raises(InvalidArgumentError, match=message):
        v6(project("a>b:2"), f"deltastepping({{{parameters}}})", "nodeId")


@pytest.mark.parametrize(("weight_type", "cost_type"), [(pa.int32(), int), (pa.float64(), float)])
def test_spfa_gives_predecessors(project, weight_type, cost_type):
    client = project("a>b:2 a>c:4 c>b:-3 b>d:0 d>b:0", weight_type)
    rows = v6(client, "spfa({source: 'a', weight: 'w'})", "nodeId, distance, predecessor")
    assert rows == [("a", 0, None), ("b", 1, "c"), ("c", 4, "a"), ("d", 1, "b")]
    assert type(rows[1][1]) is cost_type


def test_spfa_flags_a_negative_cycle_in_stats_alone(project):
    client = project("a>b:1 b>c:1 c>b:-2 c>d:1 d>e:5 f>a:1")
    columns = "nodeCount, maxDistance, hasNegativeCycle"
    assert v6(client, "spfa.stats({source: 'a', weight: 'w'})", columns) == [(5, None, 1)]
    assert v6(client, "spfa.stats({source: 'd', weight: 'w'})", columns) == [(2, 5, 0)]
    with pytest.raises(InvalidArgumentError, match="negative cycle"):
        v6(client, "spfa({source: 'a', weight: 'w'})", "nodeId")
