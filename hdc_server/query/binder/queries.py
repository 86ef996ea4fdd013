"""Binds whole queries: clauses in order, subqueries and set operations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from hdc_server.core.enums import Language
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.language import clauses as tree
from hdc_server.language.clauses import SetOperator
from hdc_server.language.expressions import Expression, Name
from hdc_server.language.visitor import writes
from hdc_server.query import calls
from hdc_server.query.binder import patterns
from hdc_server.query.binder import writes as write_clauses
from hdc_server.query.binder.expressions import bind_expression
from hdc_server.query.binder.pairing import paired
from hdc_server.query.binder.projection import bind_projection, bind_sort, name_values
from hdc_server.query.binder.scope import Bound, Scope
from hdc_server.query.binder.subqueries import applied, final_return, plan_call, plan_nested
from hdc_server.query.binder.traversals import with_counts_fused
from hdc_server.query.dialects import DIALECT_FLAGS
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.operators.algorithm_scan import AlgorithmScan
from hdc_server.query.operators.apply import Apply, operators_in
from hdc_server.query.operators.base import Operator, Pipeline
from hdc_server.query.operators.look_up import LookUp
from hdc_server.query.operators.relational import Extend, Filter, Limit, Unwind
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


def bind_query(body: tree.QueryBody, session: Session, language: Language = Language.GQL) -> Plan:
    """Plan a query, or raise for the first name in it that means nothing."""
    operators, scope = _bind_body(body, Scope(session, language, _bind_nested), is_whole_query=True)
    returned, has_writes = final_return(body), writes(body)
    modes = {
        step.clause.mode for step in operators_in(operators) if isinstance(step, AlgorithmScan)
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


def _bind_body(body: tree.QueryBody, scope: Scope, *, is_whole_query: bool = False) -> Bound:
    if not isinstance(body, tree.SetOperation):
        return _bind_clauses(body, scope, is_whole_query)
    if body.operator is not SetOperator.NEXT:
        return _bind_set_operation(body, scope)
    left, returned = _bind_body(body.left, scope)
    right, scope = _bind_body(body.right, returned)
    # What the left returns may be read many times, so it is computed once.
    left = [replace(step, inline=False) if isinstance(step, Extend) else step for step in left]
    return Bound(left + right, scope)


def _bind_clauses(clauses: tree.LinearQuery, scope: Scope, is_whole_query: bool) -> Bound:
    write_clauses.refuse_late_narrowing(clauses)
    start = scope = _imported(clauses, scope)
    bound = []
    for clause in clauses:
        bound.append(_bind_clause(clause, scope))
        scope = bound[-1].scope
    zips = scope.language is Language.UQL and DIALECT_FLAGS[scope.session.dialect].zips_unrelated
    if zips and (streams := paired(clauses, bound, start, is_whole_query=is_whole_query)):
        return streams
    return Bound(with_counts_fused([each for operators, _ in bound for each in operators]), scope)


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
        case tree.Find(kind, tree.Selection(str(alias), None, str(given))):
            element = Variable(alias)
            found = Bound(
                [LookUp(kind, scope.resolve(given), element)], scope.naming(alias, element)
            )
            return _optional(found, scope) if clause.optional else found
        case tree.Find():
            return patterns.bind_find(clause, scope)
        case tree.Match():
            return patterns.bind_match(clause, scope)
        case tree.FindPaths():
            return patterns.bind_find_paths(clause, scope)
        case tree.FindNeighbors():
            return patterns.bind_find_neighbors(clause, scope)
        case tree.OptionalBlock(matches):
            return _optional(_bind_body(matches, scope), scope)
        case tree.RunAlgorithm():
            return _bind_algorithm(clause, scope)
        case tree.Subquery():
            return plan_call(clause, _bind_body(clause.body, scope.nested(clause.imports)), scope)
        case tree.Project():
            return bind_projection(clause, scope)
        case tree.Filter(condition):
            return Bound([Filter((bind(condition),))], scope)
        case tree.Let(items):
            named, extend = name_values({item.name: bind(item.value) for item in items})
            return Bound(extend, scope.declaring(named))
        case tree.Unwind(values, alias, position, first):
            named = {name: Variable(name) for name in (alias, position) if name}
            unwind = Unwind(bind(values), named[alias], named.get(position or ""), first)
            return Bound([unwind], scope.declaring(named))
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


def _bind_nested(query: tree.NestedQuery, scope: Scope) -> Expression:
    return plan_nested(query, _bind_body(query.body, scope.nested(None)), scope)


def _optional(bound: Bound, before: Scope) -> Bound:
    """Keep the records from which the operators make none, with null for each new alias."""
    known = set(before.variables.values())
    new = dict.fromkeys(v for v in bound.scope.variables.values() if v not in known)
    return Bound([applied(bound.operators, tuple(new), optional=True)], bound.scope)


def _bind_algorithm(clause: tree.RunAlgorithm, scope: Scope) -> Bound:
    """With computed parameters it runs for each record, so its statistics vary too."""
    computed = tuple((key, bind_expression(value, scope)) for key, value in clause.call.computed)
    named = {
        alias: Variable(alias, is_summary=alias == clause.stats_alias and not computed)
        for alias in calls.aliases(clause, scope.session.dialect)
    }
    outputs = tuple(named.values())
    scan: Operator = AlgorithmScan(
        replace(clause, call=replace(clause.call, computed=computed)), outputs
    )
    if computed:
        scan = Apply(Pipeline((scan,)), outputs, optional=False, per_record=True)
    return Bound([scan], scope.declaring(named))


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
