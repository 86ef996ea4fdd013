"""A least cost that overflows a double is an error in every search, and not a missing path."""

import pytest

from hdc_client import InvalidArgumentError

EDGES = "a>b:1e308 b>c:1e308 c>a:1 c>d:1 e>a:1"


def pair_costs(client, target, **parameters):
    pair = {"source": "a", "target": target, "edge_schema_property": "w", "direction": "out"}
    return [cost for cost, _ in client.run("pair_paths", "h", **pair, **parameters).rows()]


@pytest.mark.parametrize(
    "search",
    [
        lambda client: client.run("sssp", "h", ids="a", edge_schema_property="w", direction="out"),
        lambda client: client.run("shortestpath", "h", source="a", target="c", weight="w"),
        lambda client: pair_costs(client, "c"),
        lambda client: pair_costs(client, "d", method="forward", max_depth=3),
        lambda client: client.query(
            'ab().src({_id == "a"}).dest({_id == "a"}).depth(4).direction(right)'
            ".shortest(@default.w) as p return p",
            dialect="v5",
        ),
    ],
)
def test_it_is_an_error(load, search):
    with pytest.raises(InvalidArgumentError, match="overflows a double"):
        search(load(EDGES))


def test_huge_weights_alone_are_not(load):
    client = load(EDGES)
    assert pair_costs(client, "b") == [1e308]
    assert pair_costs(client, "e") == []
    assert pair_costs(client, "d", max_depth=2) == []
    assert pair_costs(load(f"{EDGES} a>c:5"), "d") == [6]
