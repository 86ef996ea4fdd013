"""Names and values stay the text that was written."""

import pytest

import hdc_client

AWKWARD = [
    "x'); DROP TABLE nodes; --",
    'say "hi"',
    "back`tick",
    "a\\b // c /* d */ $e",
    "{_id: 1}; return 2",
    "Léon 日本 🙂",
]


def string(text):
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def name(text):
    return "`" + text.replace("`", "``") + "`"


@pytest.mark.parametrize(
    ("written", "value"),
    [
        (r"'it\'s'", "it's"),
        ("'it''s'", "it's"),
        ('"a ""b"""', 'a "b"'),
        ("'''one ' and\ntwo'''", "one ' and\ntwo"),
        (r"@'C:\new'", "C:\\new"),
        (r"'\t\n\\ \x41\u00e9\U0001F642'", "\t\n\\ Aé🙂"),
        (r'"\ud83d\ude42"', "🙂"),
        (r"'a\.b'", "a\\.b"),
        ("''", ""),
        ("-9223372036854775808", -(2**63)),
        ("18446744073709551615", 2**64 - 1),
        ("0x1F", 31),
        ("007", 7),
        ("1.5e-3", 0.0015),
        (".5", 0.5),
        ("True", True),
        ("None", None),
        ("{'a': 1, \"b\": -2.5, c: 'x'}", {"a": 1, "b": -2.5, "c": "x"}),
        ("{a: 'x\\ty', b: 1e2,}", {"a": "x\ty", "b": 100}),
    ],
)
@pytest.mark.parametrize("language", ["uql", "gql"])
def test_a_literal_has_its_value(stateless, language, written, value):
    assert stateless.query(f"return {written} as v", language=language).rows() == [(value,)]


@pytest.mark.parametrize("text", AWKWARD)
def test_an_awkward_value_is_stored_and_found(people, rows, text):
    people.query(f"insert().into(@Person).nodes({{_id: {string(text)}, name: {string(text)}}})")
    assert rows(f"MATCH (n {{name: {string(text)}}}) RETURN n._id") == [(text,)]
    assert rows("find().nodes({_id == $id}) as n return n.name", parameters={"id": text}) == [
        (text,)
    ]
    assert rows("MATCH (n) RETURN count(n)") == [(4,)]


@pytest.mark.parametrize("text", [text for text in AWKWARD if "`" not in text])
def test_an_awkward_name_serves_as_schema_property_and_alias(client, text):
    quoted = name(text)
    client.query(f"ALTER GRAPH CURRENT_GRAPH ADD NODE {{{quoted} ({{{quoted} INT32}})}}")
    client.query(f"insert().into(@{quoted}).nodes({{{quoted}: 7}})")
    reply = client.query(f"MATCH ({quoted}:{quoted}) RETURN {quoted}")
    [(node,)] = reply[text].rows()
    assert (node["schema"], node["values"]) == (text, {text: 7})


def test_names_that_differ_only_in_case_are_distinct(client, rows):
    client.query("ALTER GRAPH CURRENT_GRAPH ADD NODE {ab ({pq INT32, PQ STRING}), AB ({Pq BOOL})}")
    client.query("INSERT (n:ab {_id: 'x', pq: 1, PQ: 'one'}), (N:AB {_id: 'X', Pq: true})")
    assert rows("MATCH (n:ab), (N:AB) RETURN n._id, N._id, n.pq, n.PQ, N.Pq") == [
        ("x", "X", 1, "one", True)
    ]
    assert rows("find().nodes({@AB}) as n return n._id, n.pq") == [("X", None)]
    assert rows("LET v = 1, V = 2 RETURN v, V") == [(1, 2)]


@pytest.mark.parametrize(
    "word", ["match", "order", "end", "any", "path", "shortest", "date", "table", "in", "case"]
)
def test_a_keyword_is_also_a_name(client, rows, word):
    client.query(f"ALTER GRAPH CURRENT_GRAPH ADD NODE {{{word} ({{{word} INT32}})}}")
    client.query(f"INSERT ({word}:{word} {{{word}: 1}})")
    assert rows(f"MATCH ({word}:{word}) RETURN {word}.{word} AS {word}") == [(1,)]
    assert rows(f"find().nodes({{@{word} && {word} == 1}}) as n return n.{word}") == [(1,)]
    assert rows(f"MATCH {word} = () RETURN path_length({word})") == [(0,)]


def test_comments_are_skipped(rows):
    assert rows("/* a; 'b */ RETURN // it's\n 1 -- it's too\n + 1 AS a;") == [(2,)]
    assert rows("-- first\nwith 1 as a return a--1") == [(2,)]


def test_an_item_without_an_alias_is_named_by_its_text(people):
    reply = people.query("find().nodes() as `my n` return `my n`{name}, 1 +  2, upper(`my n`.name)")
    assert [result.name for result in reply] == ["my n", "1 +  2", "upper(`my n`.name)"]


@pytest.mark.parametrize(
    ("text", "language", "value"),
    [
        ("return [1, 2, 3][0:1]", "uql", [1, 2]),
        ("return [1, 2, 3][0:1]", "gql", [1]),
        ("return [1, 2, 3][0:1]", None, [1, 2]),
        ("RETURN [1, 2, 3][0:1]", None, [1]),
        ("return 'a' || 'b'", None, "ab"),
        ("RETURN 1 == 1", "gql", True),
        ("return 2 ^ 3", "uql", 8),
        ("LET a = [1, 2, 3] RETURN a[0:1]", "uql", [1]),
    ],
)
def test_the_given_language_settles_only_what_the_text_leaves_open(
    stateless, text, language, value
):
    assert stateless.query(text, language=language).rows() == [(value,)]


def test_parameters_stand_wherever_values_do(people, rows):
    added = [{"_id": "d", "age": 1}, {"_id": "e", "age": 2}]
    people.query("insert().into(@Person).nodes($added)", parameters={"added": added})
    people.query("INSERT (:Person $one)", parameters={"one": {"_id": "f", "age": 3}})
    given = {"ids": ["d", "e", "f"], "skip": 1, "most": 1}
    text = "MATCH (n) WHERE n._id IN $ids RETURN n.age ORDER BY n.age SKIP $skip LIMIT $most"
    assert rows(text, parameters=given) == [(2,)]
    with pytest.raises(hdc_client.InvalidArgumentError, match=r"\$most must be a whole number"):
        rows(text, parameters=given | {"most": "1; DROP GRAPH default"})


@pytest.mark.parametrize("written", ["{}", "-{}", "CAST('{}' AS DECIMAL)"])
def test_a_decimal_keeps_more_digits_than_a_double_has(client, rows, written):
    digits = "123456789012345.1234567891"
    client.query('create().node_property(@default, "d", "decimal(25,10)")')
    client.query(f"INSERT ({{d: {written.format(digits)}}})")
    [(stored,)] = rows("MATCH (n) RETURN n.d")
    assert str(stored) == ("-" if written.startswith("-") else "") + digits
