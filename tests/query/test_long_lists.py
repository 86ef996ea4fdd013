"""Long lists travel as data, and act as short ones do."""

import random

import pyarrow as pa
import pytest

import hdc_client
from hdc_server.query.expressions.long_constants import LONG_LIST, LONG_TEXT

SAMPLES = [
    [3, 10, None],
    [0.1, 3, 2.5],
    ["a", "10", "é'\\"],
    [True, None],
    [None],
    [3, "b", 0.1, True, None],
    [2**64 - 1],
    [[1, 2], [], None, [0.5]],
    [{"a": 1, "A": "x"}, {"A": None, "a": 2.5}, None],
    [{"a": 1}, {"b": [1, "é"]}, {}],
]
USES = [
    "MATCH (n:user) RETURN n._id IN $p, n.age IN $p, n.share IN $p, null IN $p",
    "MATCH (n) RETURN n.age IN $p",
    "FOR x IN [3, 4] LET p = $p FILTER NOT x IN p RETURN x",
    "FOR x IN [[1, 2], [7]] RETURN x IN $p",
    "FOR x IN $p WITH OFFSET i FILTER i < 5 RETURN x, i",
    "FOR x IN $p LIMIT 5 RETURN x.a",
    "RETURN $p[0], $p[1:3], head($p), ($p || $p)[1]",
    "LET p = $p RETURN ANY(x IN [3, 7] WHERE x IN p), ANY(x IN p WHERE x IS NULL)",
]


@pytest.mark.parametrize("dialect", ["v5", "v6"])
def test_a_long_list_acts_as_a_short_one_does(club, ask, dialect):
    def outcome(text, items):
        try:
            return ask(text, parameters={"p": items}, dialect=dialect)
        except hdc_client.InvalidArgumentError:
            return "refused"

    for sample in SAMPLES:
        for text in USES if dialect == "v5" else USES[:2]:
            short, long = ((sample * LONG_LIST)[:length] for length in (5, LONG_LIST + 1))
            assert outcome(text, long) == outcome(text, short), (text, sample)


def test_a_long_list_filters_a_stream_in_its_order(client, ask):
    client.load(edges=pa.table({"_from": range(300), "_to": range(1, 301)}))
    client.create_hdc_graph("h")
    costs = random.Random(1).sample(range(1, 300), 100)
    search = f'algo(sssp).params({{ids: "0"}}) as r where r.totalCost in {costs} return r.totalCost'
    assert ask(f"exec{{ {search} }} on h") == sorted(costs)


def test_a_long_text_acts_as_a_short_one_does(club, ask):
    a, b = (start + "é'\\" * LONG_TEXT for start in "ab")
    club.query("CREATE NODE note ({body TEXT})")
    club.create_hdc_graph("h")
    search = 'algo(sssp).params({ids: "a"}) as r where r.totalCost == 1 return $a limit 1'
    uses = {
        "RETURN $a, $b, $a = $b, [$a, 1], {k: $b}.k": [(a, b, False, [a, 1], b)],
        "FOR x IN [$a, $b] INSERT (n:note {body: x}) RETURN n.body": [a, b],
        "MATCH (n:note {body: $b}) SET n.body = $a || 'z' RETURN n.body": [a + "z"],
        "LET t = $a MATCH (n:note) RETURN ANY(x IN [n.body] WHERE x = t)": [True, False],
        "MATCH ({_id: 'a'})-[e WHERE $a < $b]->{1,2}({_id: 'b'}) RETURN count(*)": [1],
        f"exec{{ {search} }} on h": [a],
    }
    for text, expected in uses.items():
        is_right = ask(text, parameters={"a": a, "b": b}) == expected
        assert is_right, text
