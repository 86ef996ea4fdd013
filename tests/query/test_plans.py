"""EXPLAIN and PROFILE."""

import json

import pytest

import hdc_client

COUNT = "MATCH (n) RETURN count(n)"


def lines(client, text, **options):
    return [line for (line,) in client.query(text, **options).rows()]


def test_a_plan_lists_operators_with_their_fields_and_nested_plans(client):
    text = "EXPLAIN MATCH (a) WHERE a._id = 'x' CALL (a) { MATCH (a)->(b) RETURN b } RETURN b"
    plan = lines(client, text)
    assert plan[1:3] == [
        "  1. Scan(kind: node, element: a)",
        "  2. Filter(conditions: [(a._id = 'x')])",
    ]
    assert any(line.startswith("      ") and "Expand(start: a" in line for line in plan)
    assert "Expand(" in str(lines(client, "EXPLAIN MATCH (a) WHERE EXISTS { (a)->() } RETURN a"))
    assert plan[-1].endswith("Result(columns: [b])")
    assert (
        "Scan(kind: node, element: n)" in lines(client, "explain find().nodes() as n return n")[1]
    )


def test_the_formats_of_v6_show_the_same_steps(client):
    (document,) = lines(client, f"EXPLAIN (FORMAT JSON) {COUNT}")
    steps = [step["description"] for step in json.loads(document)["operations"]]
    assert [line[4:] for line in lines(client, f"EXPLAIN (FORMAT TREE) {COUNT}")[1:]] == steps
    assert "Actual Rows Returned: 1" in lines(client, f"EXPLAIN ANALYZE {COUNT}")


def test_explain_changes_nothing_and_profile_runs_the_query_once(client):
    insert = "INSERT " + ", ".join(f"({{_id: '{id}'}})" for id in range(100))
    assert "and 92 more" in lines(client, f"EXPLAIN {insert}")[1]
    assert client.query(COUNT).rows() == [(0,)]
    assert client.query(f"PROFILE {insert}").nodes_affected == 100
    rows, profile = client.query("PROFILE MATCH (n) RETURN n._id LIMIT 3").results
    assert rows.rows() == [("0",), ("1",), ("2",)]
    operators = profile.to_arrow().to_pydict()
    assert (operators["op_name"][0], operators["rows"][0]) == ("Result", "3")
    phases = client.query("PROFILE MATCH (n) RETURN n", dialect="v6").to_arrow().to_pydict()
    assert (phases["Phase"], phases["Rows_Out"]) == (["Plan", "Execute", "TOTAL"], [0, 100, 100])


def test_what_has_no_plan_is_an_error(client):
    with pytest.raises(hdc_client.HdcError, match="nobody"):
        client.query("EXPLAIN RETURN nobody")
    with pytest.raises(hdc_client.HdcError, match="not a query"):
        client.query("EXPLAIN CALL algo.pagerank.write({}, {db: {property: 'r'}})")
