import pytest

CLUB = """
create().node_schema("user").node_schema("club").edge_schema("knows")
create().node_property(@user, "age", int32).node_property(@club, "age").node_property(@user, "share", float).node_property(@user, "tags", "string[]").edge_property(@knows, "w", double)
insert().into(@user).nodes([{_id: "a", age: 3, share: 0.1, tags: ["x", null]}, {_id: "b", age: 10}, {_id: "c"}])
insert().into(@club).nodes({_id: "k", age: "old"})
insert().into(@knows).edges([{_from: "a", _to: "b", w: 1}, {_from: "b", _to: "c", w: 2}, {_from: "a", _to: "c", w: 5}, {_from: "c", _to: "c", w: 1}])
"""  # noqa: E501


@pytest.fixture
def club(client):
    """Users a, b and c, the club k, and the edges a>b:1 b>c:2 a>c:5 c>c:1."""
    for statement in CLUB.strip().splitlines():
        client.query(statement)
    return client


@pytest.fixture
def ask(client):
    """Runs a statement, and lays its results side by side as records."""

    def run(text, **options):
        reply = client.query(text, **options)
        reply.wait()
        parts = zip(*(result.rows() for result in reply.results), strict=True)
        records = [tuple(cell for row in rows for cell in row) for rows in parts]
        return [record[0] if len(record) == 1 else record for record in records]

    return run
