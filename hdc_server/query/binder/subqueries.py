"""Plans what runs for each record: `CALL { ... }`, and `EXISTS`, `COUNT` and `VALUE { ... }`."""

from __future__ import annotations

from dataclasses import replace

from hdc_server.core.enums import Kind
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.language import clauses as tree
from hdc_server.language.clauses import NestedKind
from hdc_server.language.expressions import Expression, Literal, Unary
from hdc_server.language.visitor import walk, writes
from hdc_server.query.binder.expressions import bind_expression
from hdc_server.query.binder.scope import Bound, Scope
from hdc_server.query.dialects import DIALECT_FLAGS
from hdc_server.query.expressions.bound import ScalarCall, Variable, variables_in
from hdc_server.query.expressions.functions.base import Function, anything
from hdc_server.query.expressions.typed_sql import Value
from hdc_server.query.operators.apply import Apply, operators_in
from hdc_server.query.operators.base import Operator, Pipeline, Subplan, subplans_in
from hdc_server.query.operators.merge import MatchOrInsert, MergeKey
from hdc_server.query.operators.pairing import PairStreams
from hdc_server.query.operators.path_search import PathSearch
from hdc_server.query.operators.relational import Aggregate, Aggregation, Extend, Limit, Sort
from hdc_server.query.operators.set_operations import Otherwise
from hdc_server.query.operators.traversal.operators import Traversal


def final_return(body: tree.QueryBody) -> tree.Project | None:
    while isinstance(body, tree.SetOperation):
        body = body.right
    last = body[-1] if body else None
    return last if isinstance(last, tree.Project) and last.returns else None


def plan_call(clause: tree.Subquery, body: Bound, scope: Scope) -> Bound:
    """`CALL { ... }` in `scope`, given its bound body."""
    operators, inner = body
    key = _merge_key(clause, scope) if isinstance(clause, tree.Merge) else None
    if key is not None:
        (either,) = operators
        assert isinstance(either, Otherwise)
        operators = [MatchOrInsert(either.branches, either.outputs)]
    apply = applied(operators, None, optional=clause.optional, has_writes=writes(clause.body))
    apply = replace(apply, merge_key=key)
    if final_return(clause.body) is None:
        if not apply.writes:
            raise InvalidArgumentError("a subquery that writes nothing must end with a return")
        return Bound([apply], scope)
    # A returned import keeps its outer value. Any other item may be null, if the call is optional,
    # so it needs a variable about which nothing is known.
    results = {
        alias: variable
        for alias, variable in inner.visible.items()
        if scope.variables.get(alias) is not variable
    }
    outputs = {alias: Variable(alias) for alias in results}
    if copies := tuple(zip(outputs.values(), results.values(), strict=True)):
        apply = replace(apply, body=Pipeline((*operators, Extend(copies, inline=True))))
    return Bound([replace(apply, outputs=tuple(outputs.values()))], scope.declaring(outputs))


def _merge_key(clause: tree.Merge, scope: Scope) -> MergeKey | None:
    """The key, if one element is merged, and nothing is written but its other properties."""
    parts = list(walk(clause))
    elements = [part for part in parts if isinstance(part, tree.NewElement)]
    if len(elements) != 1 or any(isinstance(part, tree.NestedQuery) for part in parts):
        return None
    (new,) = elements
    for change in (part for part in parts if isinstance(part, tree.Change)):
        changes_key = change.clears_others or dict(change.values).keys() & dict(new.values)
        if change.alias != new.alias or changes_key:
            return None
    values = tuple((name, bind_expression(value, scope)) for name, value in new.values)
    if subplans_in(value for _, value in values):
        return None
    ends = tuple(map(scope.resolve, new.ends or ()))
    return MergeKey(Kind.EDGE if ends else Kind.NODE, values, ends)


def plan_nested(query: tree.NestedQuery, body: Bound, scope: Scope) -> Expression:
    """A query within an expression in `scope`, given its bound body."""
    name = f"{query.kind.upper()} {{ ... }}"
    if writes(query.body):
        raise InvalidArgumentError(f"{name} only reads; write in CALL {{ ... }}")
    count = Variable("count")
    counting = Aggregate((), (Aggregation(count, "count", (), distinct=False),))
    ending: list[Operator] = [Limit(0, 1)]
    value: Expression = Literal(True)
    if query.kind is NestedKind.COUNT:
        ending, value = [counting], count
    elif query.kind is NestedKind.VALUE:
        if final_return(query.body) is None or len(body.scope.variables) != 1:
            raise InvalidArgumentError(f"{name} must end with a RETURN of one item")
        (value,) = body.scope.variables.values()
        if DIALECT_FLAGS[scope.session.dialect].requires_one_value:
            ending, value = [Limit(0, 2), counting], ScalarCall(name, _ONLY_VALUE, (count, value))
    result = Variable(name)
    operators = [*body.operators, *ending, Extend(((result, value),), inline=True)]
    apply = applied(operators, (result,), optional=True)
    imported = variables_in(apply)
    reads = tuple(variable for variable in scope.variables.values() if variable in imported)
    subplan = Subplan(reads, result=result, operator=apply)
    return Unary("is true", subplan) if query.kind is NestedKind.EXISTS else subplan


def _only_value(count: Value, value: Value) -> Value:
    refusal = "error('VALUE { ... } gave more than one row; aggregate them, or add LIMIT 1')"
    sql = f"CASE WHEN {count.sql} = 1 THEN {value.sql} WHEN {count.sql} > 1 THEN {refusal} END"
    return Value(sql, value.type)


_ONLY_VALUE = Function((anything, anything), _only_value)


def applied(
    operators: list[Operator],
    outputs: tuple[Variable, ...] | None,
    *,
    optional: bool,
    has_writes: bool = False,
) -> Apply:
    body = Pipeline(tuple(operators))
    return Apply(body, outputs, optional, has_writes or _must_run_per_record(body), has_writes)


def _must_run_per_record(body: Pipeline) -> bool:
    """Whether a body decides something for each run, or has a limit that cuts a search short."""
    is_searching = False
    for step in operators_in(body):
        if isinstance(step, Otherwise | PairStreams) or (is_searching and isinstance(step, Limit)):
            return True
        if isinstance(step, PathSearch | Traversal | Sort | Aggregate):
            is_searching = isinstance(step, PathSearch | Traversal)
    return False
