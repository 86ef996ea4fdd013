"""Functions beyond those of test_expressions.py, against values worked out by hand or by Python."""

import math
import statistics
from datetime import datetime
from decimal import Decimal

import pytest

import hdc_client

VALUES = {
    "to_integer('42')": 42,
    "to_integer(-3.7)": -3,
    "to_integer('4x')": None,
    "to_integer(1e30)": None,
    "to_float(' 2.5 ')": 2.5,
    "to_float(true)": 1,
    "to_boolean('YES')": True,
    "to_boolean(0)": False,
    "to_boolean('perhaps')": None,
    "to_list('hé')": ["h", "é"],
    "to_map('a', 1, 'b', 'x')": {"a": 1, "b": "x"},
    "toDecimal(123.456, 2)": Decimal("123.46"),
    "toDecimal('1.250')": Decimal("1.250"),
    "toDecimal('1x', 1)": None,
    "[type_of(1), type_of('a'), type_of([1]), type_of([1, 'a'][1])]": [
        *("INTEGER", "STRING", "LIST", "STRING")
    ],
    "atan2(-1, -1)": math.atan2(-1, -1),
    "pnodes(null)": None,
    "e()": math.e,
    "hex('é')": "c3a9",
    "unhex('6869')": b"hi",
    "unbase64(base64('hi'))": b"hi",
    "byte_length('é')": 2,
    "trim_sc_leading('xxax', 'x')": "ax",
    "date_add('1970-1-1', -1, 'hour')": datetime(1969, 12, 31, 23),
    "date_diff('1970-1-1 10:00:00', '1970-1-1 12:00:20', 'minute')": -120,
    "[day_of_week('2024-12-8'), dayOfWeek('2024-12-8')]": [0, 1],
    "[hour(t), minute(t), second(t)]": [14, 30, 5],
    "date_format(t, \"'it''s' E yy-M-dd h:mm:s a SS%\")": "it's Sat 25-3-15 2:30:5 PM 12%",
    "list_sort([3, null, 1], 'desc', 'last')": [3, 1, None],
    "list_filter([{a: 1}, {a: 3}], 'a', '>', 2)": [{"a": 3}],
    "values({x: 1, y: 3})": [1, 3],
    "recordContains({a: null}, 'a')": True,
    "recordGet({a: 1}, 'b')": None,
    "recordRemove(recordSet({a: 1}, 'b', 2), 'a')": {"b": 2},
    "recordRemove(JSON_decode('{\"a\": 1, \"b\": 2}'), 'a')": {"b": 2},
    'JSON_merge(\'{"a": 1, "b": 2}\', \'{"b": null}\')': '{"a":1,"b":null}',
    "ALL(x IN [1, null] WHERE x > 0)": False,
    "ALL(x IN null WHERE x > 0)": True,
    "ANY(x IN [1, 3] WHERE x > 2)": True,
    "NONE(x IN [1, null] WHERE x > 2)": True,
    "SINGLE(x IN [2, 2] WHERE x = 2)": False,
}
REFUSALS = {
    "point({x: 1, y: 2})": (hdc_client.UnsupportedError, "no spatial types"),
    "pointInPolygon(1, 2)": (hdc_client.UnsupportedError, "pointInPolygon"),
    "date_format(now(), 'XXX')": (hdc_client.UnsupportedError, "time zone"),
    "recordGet({a: 1}, upper('a'))": (hdc_client.UnsupportedError, "not a constant"),
    "trim_sc_both('a', 'xy')": (hdc_client.InvalidArgumentError, "one character"),
    "range(1, 5, 0)": (hdc_client.InvalidArgumentError, "a step other than 0"),
    "list_sort([1], 'up')": (hdc_client.InvalidArgumentError, "asc, desc"),
    "to_map('a', 1, 'b')": (hdc_client.InvalidArgumentError, "a value after each key"),
}


def test_values(ask):
    text = f"LET t = local_datetime('2025-03-15 14:30:05.125') RETURN {', '.join(VALUES)}"
    assert dict(zip(VALUES, ask(text, dialect="v6")[0], strict=True)) == VALUES


def test_refusals(ask):
    for text, (error, message) in REFUSALS.items():
        with pytest.raises(error, match=message):
            ask(f"RETURN {text}")


def test_functions_of_elements(club, ask):
    text = "MATCH p = (a {_id: 'a'})-[e]->(b {_id: 'b'}) RETURN e._uuid, "
    ((uuid, *values),) = ask(f"{text} ids(p), edge_ids(p), all_different(a, b, a), same(a, a)")
    assert values == [["a", str(uuid), "b"], [str(uuid)], False, True]


@pytest.mark.parametrize(
    ("dialect", "spread"), [("v4", statistics.pstdev), ("v6", statistics.stdev)]
)
def test_stddev_follows_the_dialect(ask, dialect, spread):
    ages = [53, 27, 27, 20, 25]
    (row,) = ask(f"FOR x IN {ages} RETURN stddev(x), var_pop(x)", dialect=dialect)
    assert row == pytest.approx((spread(ages), statistics.pvariance(ages)))


def test_random_is_drawn_once_for_each_record(client, ask):
    drawn = ask("FOR i IN range(1, 200) RETURN random() AS r ORDER BY r")
    assert drawn == sorted(set(drawn))
    assert 0 <= drawn[0] < drawn[-1] < 1
    ask("FOR i IN range(1, 200) INSERT ()")
    assert 0 < ask("MATCH (n) WHERE random() < 0.5 RETURN count(*)")[0] < 200


COMPREHENSIONS = {
    "RETURN [x IN [1, 2, 3] | x * 10]": [10, 20, 30],
    "RETURN [x IN [1, null, 3] WHERE x > 1]": [3],
    "RETURN [x IN range(1, 4) FILTER x > 1 AND x < 4 | 'n' || toString(x)]": ["n2", "n3"],
    "LET x = [1, 2] RETURN [x IN x | [y IN range(1, x) | x + y]]": [[2], [3, 4]],
    "LET x = 1 RETURN [x IN [1], x IN [2]]": [True, False],
    "RETURN [x IN [] | 'a']": [],
    "RETURN [x IN null | 'a']": None,
    f"RETURN [x IN {[*range(99)]} WHERE x % 50 = 1 | x]": [1, 51],
    "MATCH (n) RETURN [m IN collect_list(n) WHERE m:club | m._id]": ["k"],
    "MATCH p = ({_id: 'a'})->({_id: 'b'})->() RETURN [e IN pedges(p) | e.w]": [1, 2],
    "MATCH ()-[e {w: 5}]->() RETURN [x IN ['a', 'c'] WHERE x = e._to | e._from]": ["a"],
}


def test_list_comprehensions(club, ask):
    assert {text: ask(text)[0] for text in COMPREHENSIONS} == COMPREHENSIONS
    with pytest.raises(hdc_client.ParseError, match="list comprehension"):
        ask("RETURN [x < [1] | x]")


def test_equal_values_are_one_among_mixed_values(ask):
    values = "FOR x IN [1, 1.0, '1', '1.0', {a: 1, b: 2}, {b: 2, a: 1}, 10]"
    assert len(ask(f"{values} RETURN DISTINCT x")) == 5
    assert ask(f"{values} RETURN count(DISTINCT x), size(collect_list(DISTINCT x))") == [(5, 5)]
    assert ask(f"{values} FILTER x = {{b: 2, a: 1}} RETURN count(*)") == [2]
    assert ask("RETURN 1 AS x UNION RETURN 1.0 AS x UNION RETURN 'a' AS x") == [1, "a"]
