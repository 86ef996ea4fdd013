"""`hdc run`: scripts, jobs, files and failures."""

import pytest

from tests.api.helpers import json_lines

SCRIPT = """\
create().edge_property(@default, "w", int32);
insert().into(@default).nodes([{_id: "a"}, {_id: "b;"}]);  // A semicolon; in a comment.
insert().into(@default).edges({_from: "a", _to: "b;", w: 8});
hdc.graph.create("h", {nodes: {"*": ["*"]}, edges: {"*": ["*"]}}).to("hdc-server-1");
algo(sssp).params({projection: "h", ids: "a", edge_schema_property: "w", return_id_uuid: "id"})
  .write({file: {filename: "costs"}});
"""


def test_a_script_runs_on_an_embedded_server_and_saves_its_files(hdc, tmp_path):
    (tmp_path / "script.uql").write_text(SCRIPT)
    run = hdc("run", "script.uql", "--files", "out/new", "--format", "json")
    assert run.exit_code == 0
    assert [list(line) for line in json_lines(run.stdout)] == [["results"]] * 5
    assert (tmp_path / "out/new/costs").read_text() == "_id,totalCost\nb;,8\n"
    assert "saved out/new/costs" in run.stderr


def test_data_outlasts_the_command(hdc):
    assert hdc("run", "--data", "store", input=SCRIPT).exit_code == 0
    run = hdc("run", "--data", "store", "--format", "csv", "-e", "find().edges() as e return e.w")
    assert run.stdout == "e.w\n8\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_scripts_as_editors_save_them(connected, encoding):
    script = 'return "é" as a\r\nreturn 2 as b\r\n'.encode(encoding)
    assert connected("-", "--format", "csv", input=script).stdout == "a\né\n\nb\n2\n"


def test_a_comment_ends_where_lines_end_in_a_bare_cr(connected):
    script = "// first\rreturn 1 as a; // second\rreturn 2 as b\r"
    assert connected("-", "--format", "csv", input=script.encode()).stdout == "a\n1\n\nb\n2\n"


def test_a_syntax_error_is_shown_at_the_scripts_own_line(connected, tmp_path):
    (tmp_path / "s.uql").write_text('return 1;\n\nreturn "图"; return 2 + );\nreturn 3;')
    run = connected("s.uql", "--format", "json")
    assert run.exit_code == 1
    *answers, failure = json_lines(run.stdout)
    assert len(answers) == 2
    assert failure["error"]["code"] == "SYNTAX_ERROR"
    assert "line 3, column 24" in failure["error"]["message"]
    message, line, caret = run.stderr.splitlines()
    assert message.startswith("error: s.uql: syntax error at line 3, column 24")
    assert line == '  return "图"; return 2 + );'
    assert caret == " " * 26 + "^"


def test_the_first_failure_ends_the_run(connected, client):
    run = connected(
        input='return 1;\nfind().nodes({@no}) as n return n;\ncreate().node_schema("x");'
    )
    assert run.exit_code == 1
    assert run.stderr.startswith("error: stdin, line 2: ")
    assert client.query("show().node_schema()")["_nodeSchema"].to_arrow()["name"].to_pylist() == [
        "default"
    ]


def test_a_failed_job_is_one_error_line_and_no_file(connected, diamond, tmp_path):
    write = 'algo(sssp).params({projection: "h", ids: "no"}).write({file: {filename: "costs"}})'
    run = connected("-e", write, "--format", "json")
    assert run.exit_code == 1
    assert [line["error"]["code"] for line in json_lines(run.stdout)] == ["NOT_FOUND"]
    assert list(tmp_path.iterdir()) == []


def test_the_flags_settle_only_what_the_text_leaves_open(connected):
    def columns(*arguments):
        (line,) = json_lines(connected("--format", "json", *arguments).stdout)
        return line["results"][0]["columns"]

    assert "total_nodes" in columns("-e", "show().graph()")
    assert "totalNodes" in columns("-e", "show().graph()", "--dialect", "v4")
    assert columns("-e", "MATCH (n) RETURN n", "--lang", "uql") == ["n"]


@pytest.mark.parametrize(("content", "words"), [(None, "No such file"), (b"1;\n\xe9", "line 2")])
def test_an_unreadable_script_is_a_bad_file(hdc, tmp_path, content, words):
    if content:
        (tmp_path / "s.uql").write_bytes(content)
    run = hdc("run", "s.uql", "--format", "json")
    assert run.exit_code == 1
    assert json_lines(run.stdout)[0]["error"]["code"] == "BAD_FILE"
    assert "s.uql" in run.stderr
    assert words in run.stderr


def test_a_wrong_password_is_one_line(connected):
    run = connected("-e", "return 1", env={"HDC_PASSWORD": "wrong"})
    assert (run.exit_code, run.stdout, len(run.stderr.splitlines())) == (1, "", 1)


def test_a_shell_without_a_terminal_runs_its_input(hdc, server):
    run = hdc("shell", "--connect", server.address, "--format", "csv", input="return 1 as a;")
    assert run.stdout == "a\n1\n"


def test_lines_that_could_be_two_statements_get_a_remark(connected):
    lines = ["MATCH (n) DETACH DELETE n", "INSERT (:default {_id: 'a'})"]
    assert "line 1: this line and the next ones form" in connected("-e", "\n".join(lines)).stderr
    assert "one statement" not in connected("-e", ";\n".join(lines)).stderr
