"""What aggregates pick among mixed values, and what v6 groups them by."""

import pytest


@pytest.mark.parametrize("dialect", ["v5", "v6"])
def test_texts_among_mixed_values_keep_their_order(ask, dialect):
    texts = "FOR x IN [1, 'b', null, 'a b', 'c', 'a', 'bb'] SKIP 1"
    assert ask(f"{texts} RETURN min(x), max(x)", dialect=dialect) == [("a", "c")]
    in_order = ["a", "a b", "b", "bb", "c", None]
    assert ask(f"{texts} RETURN x ORDER BY x", dialect=dialect) == in_order


def test_a_null_field_among_mixed_values_is_not_the_largest(ask):
    assert ask("FOR x IN [{a: 1}, {a: null}, {a: 7}, 5] RETURN min(x.a), max(x.a)") == [(1, 7)]


@pytest.mark.parametrize(
    ("items", "expected"),
    [
        ("{p: x, c: count(*)}", [{"p": 1, "c": 2}, {"p": 2, "c": 1}, {"p": 3, "c": 1}]),
        ("table(x, count(*))", [(1, 2), (2, 1), (3, 1)]),
        ("[x % 2, count(*)]", [[0, 1], [1, 3]]),
        ("10 * x + count(*)", [12, 21, 31]),
        ("[y IN collect(i) | y + x]", [[1, 2], [4], [6]]),
        ("[x IN collect(x) | -x]", [[-1, -1, -2, -3]]),
        ("reduce(total = 0, x IN collect(x) | total + x)", [7]),
        ("x % 2, CASE x % 2 WHEN 1 THEN count(*) END", [(0, None), (1, 3)]),
        ("CASE WHEN x = 1 THEN count(*) ELSE 6 / (x - 1) END", [2, 6, 3]),
        ("[COUNT { FOR y IN [2, 3] FILTER y = x RETURN y }, count(*)]", [[0, 2], [1, 2]]),
    ],
)
def test_v6_groups_by_what_shares_an_item_with_an_aggregate(ask, items, expected):
    assert ask(f"FOR x IN [1, 1, 2, 3] WITH OFFSET i RETURN {items}", dialect="v6") == expected


def test_v6_does_not_group_by_a_constant_or_an_import_beside_an_aggregate(ask):
    assert ask("LET k = 2 MATCH (n {_id: 'z'}) RETURN k + count(n)", dialect="v6") == [2]
    text = "FOR k IN [3, 4] CALL (k) { MATCH (n {_id: 'z'}) RETURN k + count(n) AS x } RETURN x"
    assert ask(text, dialect="v6") == [3, 4]
