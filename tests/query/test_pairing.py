"""In v4, unrelated aliases are separate streams, paired row by row unless a `with` joins them."""

import random
from itertools import product

import pytest


@pytest.fixture
def results(client):
    def run(text):
        return [[row[0] for row in result.rows()] for result in client.query(text, dialect="v4")]

    return run


@pytest.mark.parametrize("seed", range(3))
def test_streams_agree_with_zip_and_product(results, seed):
    rng = random.Random(seed)
    a, b, c = (rng.choices(range(4), k=rng.randint(seed > 0, 5)) for _ in range(3))
    pairs = list(zip(a, b, strict=False))
    kept = [(x, y) for x, y in pairs if x <= y]
    answers = {
        "return a, b + 1, a + b": [a, [y + 1 for y in b], [x + y for x, y in pairs]],
        "where a <= b return b, a, c": [[y for _, y in kept], [x for x, _ in kept], c],
        "with a * 10 + b as d return d, c": [[x * 10 + y for x, y in product(a, b)], c],
        "with 1 + 1 as two limit 1 return a * two, c * two": [
            [x * 2 for x in a],
            [z * 2 for z in c[:1]],
        ],
        "order by a desc return a, b": [sorted(a)[::-1], b],
        "return distinct a, b order by a, b limit 2": [sorted({*a})[:2], sorted({*b})[:2]],
        "return count(a), count(b)": [[len(a)], [len(b)]],
        "with count(a) as n return n, b": [[len(a)], b],
        "call { with a uncollect [a, 9] as x uncollect [1, 2, 3] as y return x + y as z } "
        "return z, b": [[z for x in a for z in (x + 1, 11)], b],
        "return a, b union all return 7 as a, 8 as b": [
            [*(x for x, _ in pairs), 7],
            [*(y for _, y in pairs), 8],
        ],
    }
    for rest, expected in answers.items():
        text = f"uncollect {a} as a uncollect {b} as b uncollect {c} as c {rest}"
        assert results(text) == expected, text


def test_a_clause_runs_once_for_each_pair(club, results):
    both = "find().nodes({@user}) as a find().nodes({_id in ['b', 'c']}) as b"
    assert results(f"{both} return a._id, b._id, b.absent") == [[*"abc"], [*"bc"], [None] * 2]
    assert results(f"{both} ab().src(a).dest(b).depth(1) as p return a._id") == [["a", "b"]]
    insert = "insert().into(@knows).edges({_from: a._id, _to: b._id, w: 9})"
    found = "find().edges({w == 9}) as e return e._from, e._to"
    assert results(f"{both} {insert} {found}") == [["a", "b"], ["b", "c"]]


def test_other_dialects_and_gql_multiply(ask):
    assert ask("uncollect [1, 2] as a uncollect [3] as b return a, b") == [(1, 3), (2, 3)]
    assert ask("FOR a IN [1, 2] FOR b IN [3] RETURN a, b", dialect="v4") == [(1, 3), (2, 3)]


def test_dedup_keeps_one_record_for_each_value(results):
    values = "uncollect [1, 1, 2] as a"
    assert results(f"{values} return count(dedup(a))") == [[2]]
    assert results(f"{values} with a * 10 as b, dedup(a) as c return b, c") == [[10, 20], [1, 2]]
