"""Text that is no statement, or that uses what we lack, or that passes a limit."""

import random

import pytest

import hdc_client
from hdc_server import Server
from hdc_server.core.errors import HdcError
from hdc_server.core.limits import Limits
from hdc_server.language.parser import parse

SYNTAX_ERRORS = [
    ("find().nodes( as n", 1, 18, "expected ')', found 'n'"),
    ("find().node() as n", 1, 8, "expected 'edges' or 'nodes', found 'node'; did you mean 'nodes'"),
    ("find().nodes({age >}) as n", 1, 20, "expected an expression, found '}'"),
    ("find().nodes() as n\nretrun n", 2, 1, "did you mean 'return'"),
    ("MATCH (n:Person\n  RETURN n", 2, 3, "')'"),
    ("MATCH (n) RETURN n.name,\n\n", 1, 25, "found the end of the statement"),
    ("MATCH (a)-->(b) RETURN a", 1, 10, "found '--'"),
    ("RETURN 1 2", 1, 10, "expected an operator"),
    ("RETURN 'é', 'oops", 1, 13, "a closing '"),
    ("RETURN 1 /* and", 1, 10, "a closing */"),
    ("RETURN 12abc", 1, 8, "found '12abc'"),
    ("RETURN {a: 1, a: 2}", 1, 8, "the key 'a' is given twice"),
    ("RETURN 1 AS `~1`", 1, 13, "no leading '~'"),
    ("ab().src().dest().depth(1).direction(up) as p", 1, 38, "'left' or 'right'"),
    ("ab().src().dest() as p", 1, 1, "the method depth()"),
    ("ALTER NODE User name RENAME title", 1, 29, "expected 'TO'"),
    ("RETURN sum(*)", 1, 8, "only count() takes *"),
    ("CREATE GRAPH g COMENT 'x'", 1, 16, "did you mean 'COMMENT'"),
    ("MATCH (n) RETURN n.merge, n.having n", 1, 36, "expected an operator"),
    ("", 1, 1, "found the end of the statement"),
]

UNSUPPORTED = [
    ('create().user("ann", "secret")', "create().user()"),
    ("show().policy()", "show().policy()"),
    ('grant().user("ann").params({})', "grant()"),
    ("create().node_fulltext(@a.b)", "create().node_fulltext()"),
    ('create().node_trigger(@a, "t")', "create().node_trigger()"),
    ('create().node_property(@default, "p").encrypt("AES256")', "encrypt()"),
    ('create().node_property(@default, "p", point)', "'point'"),
    ('db.backup.create("b")', "db.backup()"),
    ("graph([n().e().n()]) return 1", "graph()"),
    ("with 1 as a return a intersect return 2 as a", "intersect"),
    ("debug find().nodes() as n return n", "debug"),
    ('find().nodes({~text contains "a"}) as n return n', "full-text"),
    ("algo(sssp).params({ids: n._id}).write({})", "computed value"),
    ("CREATE USER ann WITH PASSWORD 'x'", "CREATE USER"),
    ("CREATE VECTOR INDEX i ON NODE Person (name)", "CREATE VECTOR INDEX"),
    ("SHOW EDGE TRIGGERS", "SHOW EDGE TRIGGERS"),
    ("CREATE CONSTRAINT FOR (n:A) REQUIRE CHECK (n.p > 0)", "a CHECK constraint"),
    ("CREATE GRAPH g1 {NODE A ({p STRING NOT NULL DEFAULT 1})}", "DEFAULT"),
    ("CREATE GRAPH g1 {EDGE E (A)-[]->(B)}", "typed ends"),
    ("ROLLBACK TO SAVEPOINT a", "savepoint"),
    ("INSERT (:A&B)", "more than one label"),
    ("MATCH (n) SET n:A", "label"),
    ("MATCH (p = (a)->(b)){2} RETURN a", "variable for part of a path"),
    ("EXPLAIN OPTIMIZER MATCH (n) RETURN n", "OPTIMIZER"),
    ("CALL ai.read('x')", "ai.read"),
    ("RETURN db.license()", "db.license()"),
    ("exta(run).params({})", "exta()"),
    ("find().nodes() as n exta(run).params({}) as r return r", "exta()"),
    ("find().nodes() as n vector.queryNodes('v', {}) as r return r", "vector.querynodes()"),
    ("RETURN 1; RETURN 2", "more than one statement"),
    ("uncollect [x in [1] | x] as y return y", "list comprehension"),
    ("MATCH (n) WHERE exists((n)-[:R]->(m)) RETURN n", "EXISTS"),
    ("MATCH (n) WHERE EXISTS (MATCH (n)->()) RETURN n", "EXISTS"),
    ("MATCH p = KHOP (a)->{2}(b) RETURN a", "KHOP with a path variable"),
    ("DROP NODE VECTOR INDEX i", "DROP NODE VECTOR INDEX"),
    ("DROP NODE Person", "DROP NODE without CASCADE"),
    ("CREATE GRAPH g social", "named graph type"),
    ("CREATE GRAPH g social\nSHOW GRAPH", "named graph type"),
    ('create().node_property(@default, "p", point)\ninsert().into(@default).nodes({})', "'point'"),
]

BAD_VALUES = [
    ("RETURN 18446744073709551616", "out of range"),
    ("RETURN -9223372036854775809", "out of range"),
    ("RETURN " + "9" * 5000, "out of range"),
    ("RETURN 1e999", "out of range"),
    (r"RETURN '\ud800'", "lone surrogate"),
    (r"RETURN '\UFFFFFFFF'", "names no character"),
    ("RETURN 1 LIMIT -2", "limit"),
    ("RETURN 1 LIMIT 9223372036854775808", "out of range"),
    ("RETURN 1 AS a, 2 AS a", "two items are named 'a'"),
    ("RETURN $source", "$source"),
    ("INSERT (a {_id: 'x'}), (a {_id: 'y'})", "'a' is already in use"),
    ("MATCH ()-{3,2}() RETURN 1", "{3,2}"),
    ("ab().src().dest().depth(0) as p return p", "depth(0)"),
]


@pytest.mark.parametrize(("text", "line", "column", "words"), SYNTAX_ERRORS)
def test_a_syntax_error_says_where_and_what_was_expected(stateless, text, line, column, words):
    with pytest.raises(hdc_client.ParseError) as raised:
        stateless.query(text)
    assert (raised.value.line, raised.value.column) == (line, column)
    assert words in raised.value.message


@pytest.mark.parametrize(("text", "name"), UNSUPPORTED)
def test_what_ultipa_has_and_we_lack_is_refused_by_name(stateless, text, name):
    with pytest.raises(hdc_client.UnsupportedError) as raised:
        stateless.query(text)
    assert name in raised.value.message


@pytest.mark.parametrize(("text", "words"), BAD_VALUES, ids=lambda value: value[:40])
def test_a_bad_value_is_named(stateless, text, words):
    with pytest.raises(hdc_client.InvalidArgumentError) as raised:
        stateless.query(text)
    assert words in raised.value.message


@pytest.mark.parametrize(
    "text",
    [
        "RETURN " + "(" * 2_000 + "1" + ")" * 2_000,
        "RETURN " + "NOT " * 2_000 + "true",
        "RETURN " + " + ".join(["1"] * 2_000),
        "RETURN x" + ".y" * 2_000,
        "RETURN " + "CASE " * 40 + "1" + " WHEN 1 THEN 1 WHEN 2 THEN 2 END" * 40,
        "LET a = 1 " + "FILTER a > 0 " * 1_000 + "RETURN a",
        "MATCH ()" + "->()" * 1_000 + " RETURN 1",
    ],
    ids=["brackets", "prefixes", "sum", "fields", "case", "clauses", "steps"],
)
def test_what_is_too_deep_meets_a_limit(stateless, text):
    with pytest.raises(hdc_client.LimitExceededError):
        stateless.query(text)


def test_what_is_just_within_the_limits_runs(stateless):
    alternatives = " OR ".join(f"x = {number}" for number in range(600))
    assert stateless.query(f"LET x = 599 RETURN {alternatives} AS hit").rows() == [(True,)]
    assert stateless.query("RETURN " + "(" * 64 + "1" + ")" * 64).rows() == [(1,)]
    assert stateless.query("RETURN " + " + ".join(["1"] * 120)).rows() == [(120,)]


def test_the_size_of_a_statement_is_counted_in_bytes():
    with (
        Server(limits={"statement_bytes": 100}) as server,
        hdc_client.connect(server.address, password=server.password) as client,
    ):
        assert client.query(f"RETURN '{'e' * 60}' AS a").rows() == [("e" * 60,)]
        with pytest.raises(hdc_client.LimitExceededError, match="--max-statement-bytes"):
            client.query(f"RETURN '{'é' * 60}' AS a")


SEEDS = [text for text, *_ in SYNTAX_ERRORS + UNSUPPORTED] + [
    'exec { algo ( sssp ) . params ( { ids : "A" } ) . stream ( ) as r return r limit $n } on h',
    'CALL algo . sssp . write ( "h" , { params : { } , return_params : $map } )',
    "MATCH p = SHORTEST 2 ( a : A | B $map ) <- [ e ] - { 1 , $n } ( ) SET a = $map RETURN *",
    "insert ( ) . into ( @a ) . nodes ( [ { _id : $n } , $map ] ) as n return n { * }",
    "RETURN 1 AS a , 2 AS b LIMIT - $n",
    "RETURN CASE 1 WHEN < 2 , IS NULL THEN [ 1 ] [ : 1 ] END , CAST ( 1 AS LIST < INT > )",
]
WORDS = sorted({word for seed in SEEDS for word in seed.split()} | {"\ud800", "\0", "\\"})


def test_mangled_text_parses_or_gets_a_typed_error():
    """Straight to the parser, since no client can send a lone surrogate."""
    rng = random.Random(0)
    outcomes = set()
    for _ in range(1500):
        words = rng.choice(SEEDS).split()
        for _ in range(rng.randrange(3)):
            place = rng.randint(0, len(words))
            words[place : place + rng.randrange(2)] = [rng.choice(WORDS)]
        try:
            parse(" ".join(words), parameters={"n": 2, "map": {"a": [1]}}, limits=Limits())
            outcomes.add("parsed")
        except HdcError as error:
            outcomes.add(error.code)
    assert outcomes == {"parsed", "SYNTAX_ERROR", "NOT_SUPPORTED", "INVALID_ARGUMENT"}
