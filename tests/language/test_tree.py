"""The tree of nested queries and algorithm calls, and the visitor over it."""

import pytest

from hdc_server.core.errors import InvalidArgumentError, ParseError, UnsupportedError
from hdc_server.core.limits import Limits
from hdc_server.language import visitor
from hdc_server.language.clauses import Filter, Project, SetOperation, Subquery
from hdc_server.language.parser import parse


def tree(text):
    return parse(text, limits=Limits()).statement


def shape(body):
    """A linear query is the name of its first returned item."""
    if not isinstance(body, SetOperation):
        return body[-1].items[0].name
    return shape(body.left), f"{body.operator}{'' if body.distinct else '*'}", shape(body.right)


def test_set_operations_go_left_to_right_and_next_binds_loosest():
    text = "RETURN a UNION RETURN b EXCEPT ALL RETURN c NEXT YIELD c AS y "
    chain = (("a", "union", "b"), "except*", "c")
    assert shape(tree(text + "RETURN d OTHERWISE RETURN e").body) == (
        (chain, "next*", "y"),
        "next*",
        ("d", "otherwise*", "e"),
    )
    query = tree("exec{ return a union all return b } on h")
    assert (shape(query.body), query.on) == (("a", "union*", "b"), "h")


@pytest.mark.parametrize(
    ("call", "imports", "optional"),
    [("CALL", None, False), ("CALL ()", (), False), ("OPTIONAL CALL (a, b)", ("a", "b"), True)],
)
def test_a_subquery_states_its_imports(call, imports, optional):
    _, subquery, _ = tree(f"MATCH (a)->(b) {call} {{ RETURN 1 AS c }} RETURN c").body
    assert subquery == Subquery(tree("RETURN 1 AS c").body, imports, optional)


def test_an_alias_is_known_only_in_its_own_scope():
    tree("MATCH (a) CALL () { INSERT (a:A) } CALL { INSERT (b:B) } INSERT (b:B)")
    tree("INSERT (a:A) RETURN 1 AS x UNION INSERT (a:A) RETURN 2 AS x NEXT INSERT (a:A)")
    with pytest.raises(InvalidArgumentError, match="'b' is already in use"):
        tree("CALL { INSERT (b:B) RETURN b } INSERT (b:B)")
    both = tree("find().nodes() return nodes union find().nodes() return nodes").body
    assert both.left == both.right


def test_each_side_of_a_set_operation_returns():
    with pytest.raises(ParseError, match="a return in each query"):
        tree("MATCH (a) UNION MATCH (a) RETURN a")


def test_a_write_is_found_at_any_depth():
    text = "MATCH (a) RETURN a UNION MATCH (a) CALL {{ CALL {{ {} }} }} RETURN a"
    assert visitor.writes(tree(text.format("DELETE a")))
    assert not visitor.writes(tree(text.format("RETURN 'DELETE a' AS b")))


def test_only_names_count_as_aliases():
    query = tree("find().nodes({@s.p == 't' && a.q > 1}) as n delete().nodes(m) as d")
    assert visitor.aliases_in(query) == {"a", "n", "m", "d"}
    assert visitor.names_in(query) == {"a"}


@pytest.mark.parametrize(
    "text",
    [
        "algo(louvain).params().stream({mode: 2}) as r",
        "CALL algo.louvain.stream('h', {}, {mode: 2}) YIELD r",
        "CALL algo.louvain('h', {params: {}, return_params: {stream: {mode: 2}}}) YIELD r",
    ],
)
def test_a_stream_keeps_its_options(text):
    [run] = tree(text).body
    assert (run.mode, run.options) == ("stream", {"mode": 2})


def test_a_second_alias_names_the_statistics():
    [run] = tree("algo(louvain).params() as results, stats").body
    assert (run.yields, run.stats_alias) == ((("results", "results"),), "stats")


def test_only_a_v6_writeback_yields_and_goes_on():
    call = "CALL algo.x.write({}, {db: {property: 'p'}}) YIELD task_id AS t"
    write = tree(f"{call} WHERE true RETURN t")
    assert write.yields == (("task_id", "t"),)
    assert [type(clause) for clause in write.following] == [Filter, Project]
    for text in (f"{call} INSERT (:A)", "CALL algo.x.write('h', {}, {}) YIELD r"):
        with pytest.raises(UnsupportedError, match="writeback"):
            tree(text)
