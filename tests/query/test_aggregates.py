"""What aggregates pick among mixed values, and what v6 groups them by."""

import pytest


@pytest.mark.parametrize("dialect", ["v5", "v6"])
def test_texts_among_mixed_values_keep_their_order(ask, dialect):
    texts = "FOR x IN [1, 'b', null, 'a b', 'c', 'a', 'bb'] SKIP 1"
    assert ask(f"{texts} RETURN min(x), max(x)", dialect=dialect) == [("a", "c")]
    in_order = ["a", "a b", "b", "bb", "c", None]
    assert ask(f"{texts} RETURN x ORDER BY x", dialect=dialect) == in_order
