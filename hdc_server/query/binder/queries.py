"""Binds whole queries: clauses in order, subqueries and set operations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.language import clauses as tree
from hdc_server.language.clauses import SetOperator
from hdc_server.language.expressions import Expression, Name, Node
from hdc_server.language.visitor import Tree, walk, writes
from hdc_server.query import calls
from hdc_server.query.binder import patterns
from hdc_server.query.binder import writes as write_clauses
from hdc_server.query.binder.expressions import bind_expression
from hdc_server.query.binder.pairing import RefusePairing, with_pairing_checks
from hdc_server.query.binder.projection import bind_projection, bind_sort, name_values
from hdc_server.query.binder.scope import Bound, Scope
from hdc_server.query.dialects import DIALECT_FLAGS
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.operators.algorithm_scan import AlgorithmScan
from hdc_server.query.operators.apply import Apply
from hdc_server.query.operators.base import Pipeline
from hdc_server.query.operators.path_search import PathSearch
from hdc_server.query.operators.relational import Aggregate, Extend, Filter, Limit, Sort, Unwind
from hdc_server.query.operators.set_operations import Branch, Combine, Otherwise
from hdc_server.query.replies import Session


@dataclass(frozen=True)
class Plan:
    """A bound query: its operators, and the variable for each item that it returns.

    Returned elements carry their properties if `whole_elements`. A plan that `streams` hands on an
    algorithm's rows in stream mode, so the limit on the paths in a result does not apply.
    """

    pipeline: Pipeline
    outputs: Mapping[str, Variable]
    writes: bool
    whole_elements: bool
    streams: bool


def bind_query(body: tree.QueryBody, session: Session) -> Plan:
    """Plan a query, or raise for the first name in it that means nothing."""
    operators, scope = _bind_body(body, Scope(session))
    returned, has_writes = _final_return(body), writes(body)
    modes = {
        step.clause.mode for step in _operators_in(operators) if isinstance(step, AlgorithmScan)
    }
    # With no `return`, an algorithm's rows are returned all the same.
    returns = returned is not None or (bool(modes) and not has_writes)
    return Plan(
        Pipeline(tuple(operators)),
        outputs=scope.visible if returns else {},
        writes=has_writes,
        whole_elements=returned is not None and returned.whole_elements,
        streams=tree.ResultMode.STREAM in modes,
    )


def _operators_in(plan: Tree) -> Iterator[Node]:
    """Every operator, however deeply nested, in the order in which they run."""
    nesting = (Pipeline, Apply, Branch, Combine, Otherwise)
    return walk(plan, enter=lambda node: isinstance(node, nesting))


def _final_return(body: tree.QueryBody) -> tree.Project | None:
    while isinstance(body, tree.SetOperation):
        body = body.right
    last = body[-1] if body else None
    return last if isinstance(last, tree.Project) and last.returns else None


def _bind_body(body: tree.QueryBody, scope: Scope) -> Bound:
    if not isinstance(body, tree.SetOperation):
        return _bind_clauses(body, scope)
    if body.operator is not SetOperator.NEXT:
        return _bind_set_operation(body, scope)
    left, returned = _bind_body(body.left, scope)
    right, scope = _bind_body(body.right, returned)
    # What the left returns may be read many times, so it is computed once.
    left = [replace(step, inline=False) if isinstance(step, Extend) else step for step in left]
    return Bound(left + right, scope)


def _bind_clauses(clauses: tree.LinearQuery, scope: Scope) -> Bound:
    start = scope = _imported(clauses, scope)
    bound = []
    for clause in clauses:
        bound.append(_bind_clause(clause, scope))
        scope = bound[-1].scope
    if DIALECT_FLAGS[scope.session.dialect].zips_unrelated:
        return Bound(with_pairing_checks(clauses, bound, start), scope)
    return Bound([operator for operators, _ in bound for operator in operators], scope)


def _imported(clauses: tree.LinearQuery, scope: Scope) -> Scope:
    """In UQL, a `with` of bare aliases at the start of a subquery says what it imports."""
    match clauses:
        case (tree.Project(items, returns=False, group_by=()), *_) if scope.enclosing:
            aliases = [item.value.name for item in items if isinstance(item.value, Name)]
            if len(aliases) == len(items):
                return scope.only(aliases)
    return scope


def _bind_clause(clause: tree.Clause, scope: Scope) -> Bound:
    def bind(expression: Expression) -> Expression:
        return bind_expression(expression, scope)

    match clause:
        case tree.Find():
            return patterns.bind_find(clause, scope)
        case tree.Match():
            return patterns.bind_match(clause, scope)
        case tree.FindPaths():
            return patterns.bind_find_paths(clause, scope)
        case tree.RunAlgorithm():
            aliases = calls.aliases(clause, scope.session.dialect)
            named = {a: Variable(a, is_summary=a == clause.stats_alias) for a in aliases}
            return Bound([AlgorithmScan(clause, tuple(named.values()))], scope.declaring(named))
        case tree.Subquery():
            return _bind_subquery(clause, scope)
        case tree.Project():
            return bind_projection(clause, scope)
        case tree.Filter(condition):
            return Bound([Filter((bind(condition),))], scope)
        case tree.Let(items):
            named, extend = name_values({item.name: bind(item.value) for item in items})
            return Bound(extend, scope.declaring(named))
        case tree.Unwind(values, alias):
            item = Variable(alias)
            return Bound([Unwind(bind(values), item)], scope.naming(alias, item))
        case tree.OrderBy(keys):
            return Bound([bind_sort(keys, scope)], scope)
        case tree.Page(skip, limit):
            return Bound([Limit(skip, limit)], scope)
        case tree.InsertRows():
            return write_clauses.bind_insert_rows(clause, scope)
        case tree.InsertPattern():
            return write_clauses.bind_insert_pattern(clause, scope)
        case tree.Update():
            return write_clauses.bind_update(clause, scope)
        case tree.Delete():
            return write_clauses.bind_delete(clause, scope)
    raise UnsupportedError(f"the clause {type(clause).__name__}")


def _bind_subquery(clause: tree.Subquery, scope: Scope) -> Bound:
    operators, inner = _bind_body(clause.body, scope.nested(clause.imports))
    body, has_writes = Pipeline(tuple(operators)), writes(clause.body)
    apply = Apply(body, None, clause.optional, has_writes or _must_run_per_record(body), has_writes)
    if _final_return(clause.body) is None:
        if not has_writes:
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
        body = Pipeline((*operators, Extend(copies, inline=True)))
    apply = replace(apply, body=body, outputs=tuple(outputs.values()))
    return Bound([apply], scope.declaring(outputs))


def _must_run_per_record(body: Pipeline) -> bool:
    """Whether a body decides something for each run, or has a limit that cuts a search short."""
    is_searching = False
    for step in _operators_in(body):
        if isinstance(step, Otherwise | RefusePairing) or (
            is_searching and isinstance(step, Limit)
        ):
            return True
        if isinstance(step, PathSearch | Sort | Aggregate):
            is_searching = isinstance(step, PathSearch)
    return False


def _bind_set_operation(operation: tree.SetOperation, scope: Scope) -> Bound:
    """Items are matched by name. Their order is that of the first query."""
    bound = [_bind_body(body, scope) for body in _operands(operation)]
    names = list(bound[0].scope.variables)
    for _, returned in bound:
        if returned.variables.keys() != set(names):
            raise InvalidArgumentError(
                f"the queries of {operation.operator.upper()} must return the same items, but one "
                f"returns {brief(names)} and another {brief(list(returned.variables))}"
            )
    branches = tuple(
        Branch(Pipeline(tuple(operators)), tuple(map(returned.resolve, names)))
        for operators, returned in bound
    )
    # An alias that every query hands on as it came stays the same variable, so that an optional
    # call that returns it keeps its outer value.
    outputs = tuple(
        scope.resolve(name)
        if all(returned.resolve(name) is scope.variables.get(name) for _, returned in bound)
        else Variable(name)
        for name in names
    )
    after = replace(scope, variables=dict(zip(names, outputs, strict=True)))
    if operation.operator is SetOperator.OTHERWISE:
        return Bound([Otherwise(branches, outputs)], after)
    combine = Combine(operation.operator, operation.distinct, branches, outputs, writes(operation))
    return Bound([combine], after)


def _operands(operation: tree.SetOperation) -> list[tree.QueryBody]:
    """A chain of one kind of UNION is a single operation on all of its queries."""
    match operation:
        case tree.SetOperation(SetOperator.UNION, tree.SetOperation(SetOperator.UNION) as left) if (
            left.distinct == operation.distinct
        ):
            return [*_operands(left), operation.right]
    return [operation.left, operation.right]
