"""Where one statement of a script ends and the next begins."""

import json
import random

import pytest

from hdc_server.core.errors import CancelledError, HdcError
from hdc_server.core.limits import Limits
from hdc_server.language.parse_tables import keywords
from hdc_server.language.parser import parse
from hdc_server.language.script import is_complete, split_script

BRICKS = "MATCH (s:Set {name: 'no such'})\nMATCH (b:Brick)\nDETACH DELETE b"

SCRIPTS = {
    "semicolons within quotes and comments": [
        'RETURN \';\' /* ; */, "\\";", `;`;',
        "// it's; a comment\n-- it's; another\n",
        "RETURN 2;;",
    ],
    "one UQL statement a line": [
        'create().node_schema("a")\n',
        'insert().into(@a).nodes([{_id: "x"}])\n',
        'insert().into(@a).nodes([{_id: "y"}])\n',
        'find().nodes({_id == "x"}) as n limit 1 delete().nodes(n)\n',
        "find().nodes() as n return n\n",
        'algo(sssp).params({project: "h"}).write({file: {filename: "f"}})\n',
        "return 1",
    ],
    "one GQL statement a line": [
        "ALTER EDGE default ADD PROPERTY {w int32}\n",
        "INSERT (a {_id: 'a'})\n",
        "INSERT (a {_id: 'b'})\n",
        "MATCH (a {_id: 'a'}), (b {_id: 'b'}) INSERT (a)-[{w: 1}]->(b)\n",
        'CALL hdc.graph.create("s", "h", {})\n',
        "MATCH (a) RETURN a\n",
        "SHOW JOB",
    ],
    "statements over several lines": [
        'create()\n  .node_schema("a")\n  .edge_schema("b")\n',
        "find().nodes() as n\nfind().edges() as e\nwhere true\nreturn n,\n  top\nlimit 1\n",
        "find().nodes() as n\nupdate().nodes(n).set({a: 1})\ndelete().nodes(n)\nreturn n\n",
        "MATCH (a)\nMATCH (b)\nINSERT (a)->(b)\nINSERT (b)->(a)\nRETURN a\nORDER BY a\nDESC\n",
        "MATCH (a)\nCALL (a) {\n  RETURN 1 AS b\n}\nRETURN b\nNEXT\nMATCH (c)\nRETURN c\n",
        "INSERT (a:A)\nMATCH (b)\nINSERT (b)->(a)\nMATCH (a)->(c) RETURN c\n",
        "ALTER GRAPH g\nDROP NODE a\n",
        "exec{\n  find().nodes() as n\n  return n\n}\non h",
    ],
    "a set-up and a query, each over several lines": [
        "CREATE NODE LABEL A\n",
        "INSERT (a:A),\n       (c:C)\n",
        "MATCH (c:C)\nRETURN c",
    ],
    "lines that are one valid statement": ["INSERT (a:A),\n       (c:C)\nMATCH (c:C)\nRETURN c"],
    "a query among commands": ["SHOW GRAPH\n", BRICKS + "\n", "SHOW JOB\n", "SHOW GRAPH"],
    "inserts that cannot share an alias": ["INSERT (a:A)\n", "INSERT (a:B)"],
    "matches that share an alias, once the script is seen to have no semicolons": [
        "TOP\n",
        "MATCH (a {_id: 'x'}) INSERT (a)-[:R]->(a)\n",
        "MATCH (a) WHERE a._id = 'y' SET a.p = 1",
    ],
    "a match of what was just set": ["MATCH (a {p: 1}) SET a.p = 2\nMATCH (a {p: 2}) DELETE a"],
    "an unrelated write, once the script is seen to have no semicolons": [
        "TOP\n",
        "MATCH (n) SET n.p = 1\n",
        "INSERT (:Log)\n",
        "MATCH (n {p: 2}) SET n.p = 3\nMATCH (n)-[e]->() DELETE e",
    ],
    "more lines than a query may have clauses": ["INSERT (:A)\n"] * 300,
    "a refused statement after a write": ["INSERT (:A)\n", "CREATE FULLTEXT i ON NODE A (p)"],
    "a mistyped statement after a command": ["top()\n", "find().nodes( as n return n"],
    "queries after a writeback": ["algo(sssp).params().write()\n", "return 1\n", "return 2"],
    "dashes that subtract": ["with 1 as a return a--a;", "return 2"],
    "writes that a semicolon holds together": ["INSERT (:A)\nINSERT (:B);", "\nRETURN 1"],
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_splits_into_its_statements(name):
    pieces = SCRIPTS[name]
    expected = [piece.strip().rstrip(";") for piece in pieces if not piece.startswith("//")]
    assert [statement.text for statement in split_script("".join(pieces))] == expected


@pytest.mark.parametrize(
    "text",
    [
        "MATCH (n) DETACH DELETE n\nLIMT 1",
        "MATCH (n) DETACH DELETE n\nWHERE n.p = 1\nRETURN n",
        "MATCH (n) SET n.p = 1\nWITH n\nRETURN n",
        "MATCH (n) SET n.p = 1\nLOAD CSV FROM f AS row",
        "MATCH (n) DETACH DELETE n\nCREATE (m:A)",
        "MATCH (n) DETACH DELETE n\nMATCH (m\nRETURN m",
        "MATCH (n) DETACH DELETE n\nRETURN 'open",
        "MATCH (n) DETACH DELETE n\nRETURN $missing",
        "MATCH (s {p: 0})\ndelete().nodes()",
        "INSERT (:A)\nMATCH (s {p: 0})\ndelete().nodes()",
        "delete().nodes()\n.limt(1)",
        "delete().nodes() as d\nn(d).e() as p return p",
        "TRUNCATE NODE A\nWHERE p = 1",
    ],
)
def test_no_part_of_a_faulty_statement_runs_by_itself(text):
    assert [statement.text for statement in split_script(text)] == [text]
    with pytest.raises(HdcError):
        parse(text, limits=Limits())


#: Clauses and commands in which each `?` is a name, and each space may be a line break.
CLAUSES = [
    [
        "MATCH (?:? {?:1})",
        "OPTIONAL MATCH ? = (?)-[?:?]->(?) WHERE ? . ? > ?",
        "INSERT (:? {?:?})",
        "SET ? . ? = ?",
        "DETACH DELETE ? , ?",
        "LET ? = ?",
        "FOR ? IN ?",
        "CALL algo . ? () YIELD ? AS ?",
        "CALL { DELETE ? }",
        "ORDER BY ? DESC",
        "RETURN ? AS ? NEXT LET ? = 1",
    ],
    [
        "find().nodes({@?}) as ?",
        "insert() . into(@?).nodes({?:?}) as ?",
        "update().nodes(?) . set({?:1})",
        "delete() . edges() as ?",
        "with ? as ? , ? . ?",
        "algo(?).params() . stream() as ?",
        "return ? as ? union with ?",
    ],
]
COMMANDS = [
    "ALTER GRAPH ? DROP NODE ? , ?",
    "ALTER NODE ? DROP PROPERTY ?",
    "CREATE GRAPH ? LIKE ? COMMENT ?",
    "SHOW GRAPH ?",
    "FORCE DROP GRAPH ? , ?",
    "TRUNCATE NODE ? ON ?",
    "exec { RETURN ? } on ?",
]


def test_one_valid_statement_is_never_split():
    rng = random.Random(0)
    words = sorted(keywords()) + ["set", "delete", "insert", "match", "return", "top", "show"] * 15
    valid = 0
    for _ in range(800):
        clauses = rng.choices(rng.choice(CLAUSES), k=rng.randint(1, 5))
        template = rng.choice([[rng.choice(COMMANDS)], clauses, [*clauses, "return ?"]])
        breaks = rng.choice([" ", " \n", "  \n", "\n"])
        text = "".join(
            {
                "?": rng.choice([str.lower, str.title])(rng.choice(words)),
                " ": rng.choice(breaks),
            }.get(sign, sign)
            for sign in "\n".join(template)
        )
        try:
            parse(text, limits=Limits())
        except HdcError:
            continue
        valid += 1
        assert [each.text for each in split_script(text)] == [text]
        assert [each.text for each in split_script(f"top();\n{text};")] == ["top()", text]
    assert valid > 500


@pytest.mark.parametrize(
    ("text", "is_ambiguous"),
    [
        ("MATCH (n) SET n.p = 1\nINSERT (:Log)", True),
        ("MATCH (n) SET n.p = 1\nINSERT (:Log);", False),
        ("MATCH (a {_id: 'x'}) SET a.p = 1\nMATCH (a {_id: 'y'}) DETACH DELETE a", True),
        ("MATCH (n) SET n.p = 1\nRETURN n", False),
        ("INSERT (:A)\nINSERT (:B)", False),
        ("delete().edges()\ndelete().nodes()", False),
        ("delete().edges() as e\ndelete().nodes()", True),
        (BRICKS, False),
    ],
)
def test_lines_that_could_also_stand_alone_are_flagged(text, is_ambiguous):
    [statement] = split_script(text)
    assert statement.is_ambiguous is is_ambiguous


@pytest.mark.parametrize("line", ["top()", "INSERT (:A)", "INSERT (a:A)", "RETURN 1"])
def test_splitting_is_linear_and_can_be_cancelled(line):
    """`check` is called for each parse and each thousand tokens, so it measures the work."""

    def work(count):
        checks = []
        assert len(split_script(f"{line}\n" * count, lambda: checks.append(1))) == count
        return len(checks)

    def cancel():
        if next(budget, None) is None:
            raise CancelledError("cancelled")

    assert work(900) < 3.5 * work(300)
    budget = iter(range(50))
    with pytest.raises(CancelledError):
        split_script(f"{line}\n" * 300, cancel)


def test_lines_of_writes_with_no_alias_each_run_once(hdc):
    script = """
        delete().edges()
        delete().nodes()
        insert().into(@default).nodes([{_id: "a"}, {_id: "b"}])
        update().nodes().set({})
        insert().into(@default).edges([{_from: "a", _to: "b"}])
    """
    ran = hdc("run", "-e", script, "-e", "find().edges() as e return count(e)", "--format", "json")
    assert json.loads(ran.stdout.splitlines()[-1])["results"][0]["rows"] == [[1]]


def test_a_label_that_is_a_keyword_deletes_nothing(hdc):
    set_up = """
        ALTER GRAPH CURRENT_GRAPH ADD NODE {Brick (), Set ({name STRING})}
        INSERT (:Brick), (:Brick), (:Set {name: 'castle'})
    """
    count = "MATCH (b:Brick) RETURN count(b)"
    ran = hdc("run", "-e", set_up, "-e", BRICKS, "-e", count, "--format", "json")
    assert json.loads(ran.stdout.splitlines()[-1])["results"][0]["rows"] == [[2]]


def test_each_statement_knows_where_it_starts():
    statements = split_script("\ufeff// one\r\n  RETURN 1; RETURN\n2;\n\n/* x */ top()")
    assert [(each.line, each.column) for each in statements] == [(2, 3), (2, 13), (5, 9)]


@pytest.mark.parametrize("text", ["RETURN 1;", "RETURN ';'; // done\n", "RETURN (1\n);  ", ";"])
def test_complete_text(text):
    assert is_complete(text)


@pytest.mark.parametrize(
    "text", ["", "RETURN 1", "RETURN ';", "exec{ top();", "/* ;", "top() // ;"]
)
def test_incomplete_text(text):
    assert not is_complete(text)


def test_a_script_in_both_languages_runs_without_semicolons(hdc):
    script = """
        create().edge_property(@default, "w", int32)
        insert().into(@default).nodes([{_id: "a"}, {_id: "b"}])
        MATCH (a {_id: "a"}), (b {_id: "b"}) INSERT (a)-[{w: 3}]->(b)
        find().edges() as e
        return e.w
    """
    ran = hdc("run", "-e", script, "--format", "json")
    replies = [json.loads(line)["results"] for line in ran.stdout.splitlines()]
    assert replies == [[], [], [], [{"name": "e.w", "columns": ["e.w"], "rows": [[3]]}]]


@pytest.mark.parametrize("query", ["RETURN 1", "MATCH (n:A) RETURN n", "match (n) return count(n)"])
@pytest.mark.parametrize("comment", ["--was", "--2", "--it's"])
def test_what_follows_a_semicolon_in_a_comment_never_runs(query, comment):
    first = f"{query}{comment}; MATCH (m) DETACH DELETE m"
    found = split_script(f"{first}\n;\nreturn 3--1; return 2")
    assert [each.text for each in found] == [first, "return 3--1", "return 2"]


def test_dashes_follow_the_language_of_their_line():
    lines = ["SHOW GRAPH", "update().nodes().set({p: 3--1})", "SHOW JOB--old; DROP GRAPH g"]
    assert [each.text for each in split_script("\n".join(lines))] == lines
