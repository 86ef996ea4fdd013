"""Operators and functions, against values from the manual or worked out by hand."""

from datetime import date, datetime
from decimal import Decimal

import pytest

import hdc_client

VALUES = {
    'return [1, "a", null, [2]]': [1, "a", None, [2]],
    'return {a: 1, b: {c: "x"}}': {"a": 1, "b": {"c": "x"}},
    "return {}": {},
    "return []": [],
    "return 7 / 2": 3.5,
    "return -7 % 3": -1,
    "return 18446744073709551615 - 18446744073709551614": 1,
    "return 2147483647 + 2147483647": 4294967294,
    "return null in []": False,
    "return null in [1]": None,
    "return 3 in [1, null]": None,
    "return 1 in [1, null]": True,
    "return 5 <> [1, 5]": False,
    "return 5 <=> [1, 5]": True,
    "return true xor null": None,
    "return null && false": False,
    "RETURN [1, null] = [1, null]": None,
    "RETURN {a: 1} = {a: 1.0}": True,
    "RETURN {a: 1} = {b: 1}": False,
    'RETURN true = "true"': False,
    'RETURN 1234567890123456789 = "1234567890123456788"': False,
    'RETURN "1234567890123456789" > 1234567890123456788': True,
    'RETURN 1234567890123456789 IN ["1234567890123456788", "x"]': False,
    'RETURN 1234567890123456789 IN [" 1234567890123456789", "x"]': True,
    'RETURN "1e3" = 1000 AND "1e-30" > 0 AND "1.5" < 2 AND "x" = 0': True,
    'RETURN nullif("1", "1") = 1': None,
    'RETURN " 123 " = 123': True,
    "with [1, 2, 3] as l return l[0:1]": [1, 2],
    "LET l = [1, 2, 3] RETURN l[0:1]": [1],
    "LET l = [1, 2, 3] RETURN l[:0]": [],
    "LET l = [1, 2, 3] RETURN l[-1]": 3,
    "LET l = [1, 2, 3] RETURN l[7]": None,
    'return append(["a", 1], "b")': ["a", 1, "b"],
    "return difference([1, 2, 2, 3], [3])": [1, 2, 2],
    "return intersection([1, 3, 3], [3, 4])": [3, 3],
    "return listUnion([1, 2, 2], [3, 1])": [1, 2, 3],
    "return reduce(sum = 0, x in [1, 2.5] | sum + x)": 3.5,
    'return toDouble("-36.5abc")': -36.5,
    'return toInteger("a10")': 0,
    'return toInteger("9007199254740993")': 9007199254740993,
    "return toInteger(-2.9)": -2,
    "return toString(24.0)": "24",
    "return toString([23, 21])": "[23,21]",
    "return round(2.5)": 3.0,
    'return replace(lower("aXbX"), "x", upper("y")) + lower("Z")': "aYbYz",
    "RETURN tail([1, 2]) || reverse([3, 4.5])": [2.0, 4.5, 3.0],
    "return round(7.55, 1)": 7.6,
    "return range(0, 10, 3)": [0, 3, 6, 9],
    "return reverse(tail([1, 2, 3]))": [3, 2],
    "FOR x IN [3, 9, null, 4, 7, 6] RETURN percentile_disc(x, 0.4)": 6,
    'FOR x IN [1, "a", "2.1"] RETURN max(x)': "2.1",
    "return round(1250, -2)": 1300,
    "return ceil(-2.92)": -2,
    'RETURN substring("héllo", 1, 2)': "él",
    'return btrim("123ABC341", "123")': "ABC34",
    'return dateAdd("1970-1-1", -1, "hour")': datetime(1969, 12, 31, 23),
    'return dateDiff("1970-01-01 10:00:00", "1970-01-01 12:00:20", "minute")': -120,
    'return dateFormat("2010/9/25 6:12:30", "%A %e %B, %G")': "Saturday 25 September, 2010",
    'return dayOfWeek("2024-12-5")': 5,
    "return date({year: 1993, month: 5})": date(1993, 5, 1),
    "RETURN cast(2.7 AS INT)": 2,
    'RETURN cast("1.5" AS DECIMAL(5,2))': Decimal("1.50"),
    'RETURN CASE WHEN false THEN 1 ELSE "a" END': "a",
    "RETURN nullif(1, 1)": None,
}

REFUSALS = {
    "return 1 / 0": "division by zero",
    "return 1 % 0": "division by zero",
    "return 9223372036854775807 + 1": "Overflow",
    'return "a" * 2': r"the operator \* takes a number, not string",
    "return lower(1)": r"lower\(\) takes text, not int64",
    "return lower()": r"lower\(\) takes 1 argument",
    'return "a" =~ "("': "after =~",
    "return range(1, 99999999999)": "too large for the memory budget",
    'return reduce(s = "x", i in range(1, 40) | s + s)': "memory budget",
    'return reduce(s = "xx", i in range(1, 9) | replace(s, "x", s))': "memory budget",
    "return [1] < [2]": "cannot be compared",
    'return dateAdd("soon", 1, "day")': "'soon' is not a date",
    'return dateAdd("2024-1-1", 9000, "year")': "years 1 to 9999",
    "return flor(1)": "did you mean 'floor'",
    "return nope": "unknown alias 'nope'",
    "return count(count(1))": "aggregate",
    "return point({latitude: 1, longitude: 2})": r"point\(\) is not supported",
}


@pytest.mark.parametrize(("text", "expected"), VALUES.items())
def test_value(ask, text, expected):
    (value,) = ask(text)
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize(("text", "message"), REFUSALS.items())
def test_refusal(ask, text, message):
    with pytest.raises(hdc_client.HdcError, match=message) as failure:
        ask(text)
    assert failure.value.code != "INTERNAL"


@pytest.mark.parametrize(
    ("text", "by_dialect"),
    [
        ('RETURN substring("hawk", 1, 2)', {"v5": "aw", "v6": "ha"}),
        ("return difference([1, 2, 2], [3])", {"v4": [1, 2, 2], "v5": [1, 2, 2], "v6": [1, 2]}),
        ("return difference([1, 2, 2], [2])", {"v4": [1, 2], "v5": [1], "v6": [1]}),
        ("return intersection([2, 1, 2, 2], [2, 2])", {"v4": [2, 2], "v5": [2, 2, 2], "v6": [2]}),
        ("FOR x IN [3, 9, 4, 7, 6] RETURN percentile_disc(x, 0.4)", {"v5": 6, "v6": 4}),
        ("FOR x IN range(1, 25) RETURN percentile_disc(x, 0.28)", {"v6": 7}),
        ("FOR x IN [2, 1] RETURN percentile_disc(x, 0)", {"v5": 1, "v6": 1}),
        ('FOR x IN [1, "a", 7] FILTER x < 5 RETURN count(x)', {"v5": 2, "v6": 1}),
        ('RETURN "x" IN [0, "a"]', {"v5": True, "v6": False}),
        ("RETURN {a: 1, b: 2} + {b: null, c: 3}", {"v6": {"a": 1, "b": None, "c": 3}}),
        ("RETURN {} + {a: {b: null}}", {"v6": {"a": {"b": None}}}),
        ("RETURN keys({b: 1, a: null})", {"v6": ["b", "a"]}),
    ],
)
def test_a_function_means_what_its_generations_manual_says(ask, text, by_dialect):
    assert {dialect: ask(text, dialect=dialect)[0] for dialect in by_dialect} == by_dialect


@pytest.mark.parametrize("test", ['"42" > 10', "true = 1", '1 IN ["1"]', '"3" BETWEEN 1 AND 5'])
def test_v6_compares_no_text_number_or_boolean_with_another(ask, test):
    assert ask(f"RETURN {test}", dialect="v5") == [True]
    with pytest.raises(hdc_client.HdcError, match="cannot be compared in v6"):
        ask(f"RETURN {test}", dialect="v6")


def test_v6_sorts_nodes_by_id(ask):
    ask('INSERT ({_id: "z"}), ({_id: "a"})')
    text = "MATCH (n) RETURN n._id ORDER BY n"
    assert [ask(text, dialect=dialect) for dialect in ("v5", "v6")] == [["z", "a"], ["a", "z"]]


def test_v4_takes_an_unrelated_alias_after_one_record(club, ask):
    text = "find().nodes() as n with count(n) as a find().edges() as e with sum(e.w) as b"
    assert ask(f"{text} return a, b", dialect="v4") == [(4, 9)]


def test_reduce_may_read_the_ends_of_an_outer_edge(club, ask):
    text = 'find().edges({w > 4}) as e return reduce(s = "", x in ["-", "+"] | s + e._from + x)'
    assert ask(text) == ["a-a+"]
