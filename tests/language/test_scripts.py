"""Where one statement of a script ends and the next begins."""

import json

import pytest

from hdc_server.language.script import is_complete, split_script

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
        "INSERT (a:A),\n       (c:C)\n",
        "MATCH (c:C)\nRETURN c",
    ],
    "writes that a semicolon holds together": ["INSERT (:A)\nINSERT (:B);", "\nRETURN 1"],
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_splits_into_its_statements(name):
    pieces = SCRIPTS[name]
    expected = [piece.strip().rstrip(";") for piece in pieces if not piece.startswith("//")]
    assert [statement.text for statement in split_script("".join(pieces))] == expected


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
