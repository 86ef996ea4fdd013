"""Lists as sets, short enough to be searched and long enough to be sorted."""

import random

import pytest

from hdc_server.query.expressions.functions.list_sets import MAX_SEARCHED_ITEMS

VALUES = [
    [*range(40), None],
    ["a", "A", "", "é", "10", None],
    [1, "1", 2.5, True, None, "b"],
    [[1], [1, None], [], [2, 1], None],
]


def once_each(items):
    return list({repr(item): item for item in items}.values())


def split(first, second, dialect):
    """The intersection and the difference."""
    found, missing, left = [], [], [repr(item) for item in second]
    for item in once_each(first) if dialect == "v6" else first:
        (found if repr(item) in left else missing).append(item)
        if dialect == "v4" and repr(item) in left:
            left.remove(repr(item))
    return found, missing


@pytest.mark.parametrize("dialect", ["v4", "v5", "v6"])
@pytest.mark.parametrize("count", [30, MAX_SEARCHED_ITEMS + 1])
def test_items_keep_their_order_and_repeats(ask, dialect, count):
    draw, text = (
        random.Random(count),
        "RETURN listUnion($a, $b), intersection($a, $b), difference($a, $b)",
    )
    for values in VALUES:
        a, b = draw.choices(values, k=count), draw.choices(values[1:], k=count // 2)
        found = ask(text, parameters={"a": a, "b": b}, dialect=dialect)
        assert found == [(once_each(a + b), *split(a, b, dialect))]
