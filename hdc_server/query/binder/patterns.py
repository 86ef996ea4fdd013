"""Binds `find()`, `MATCH`, path templates and UQL's searches."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from hdc_server.algorithms.pathfinding.paths.between import PathQuery
from hdc_server.core.enums import Kind, PathMode
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.language.clauses import (
    Find,
    FindNeighbors,
    FindPaths,
    Match,
    PathGroup,
    Selection,
    Step,
)
from hdc_server.language.visitor import walk
from hdc_server.query.binder.pattern_names import BoundStep, PatternNames
from hdc_server.query.binder.pattern_planner import PatternPlanner, whole_set
from hdc_server.query.binder.scope import Bound, Scope
from hdc_server.query.dialects import DIALECT_FLAGS
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.operators.path_search import PathSearch
from hdc_server.query.operators.traversal.neighbors import KHop, Spread


def bind_find(clause: Find, scope: Scope) -> Bound:
    selection = clause.selection
    if selection.alias != selection.of:  # In UQL, a repeated alias is a new variable.
        scope = scope.only(alias for alias in scope.variables if alias != selection.alias)
    names = PatternNames(scope)
    element = names.element(clause.kind, selection)
    planner = PatternPlanner(names)
    planner.scan(element)
    return planner.finish(scope, optional=clause.optional)


def bind_match(clause: Match, scope: Scope) -> Bound:
    if DIALECT_FLAGS[scope.session.dialect].repeats_at_least_once:
        _require_some_repetition(clause)
    names = PatternNames(scope, has_templates=clause.has_templates)
    for pattern in () if clause.has_templates else clause.patterns:
        names.declare(pattern)
    patterns = [names.pattern(pattern) for pattern in clause.patterns]
    keeps_edges_apart = len(patterns) > 1 and not clause.repeats_edges
    planner = PatternPlanner(names, keeps_edges_apart=keeps_edges_apart)
    planner.require(names.conditions(clause.where))
    for bound in patterns:
        planner.pattern(bound)
    operators, after = planner.finish(scope, optional=clause.optional)
    if clause.yields is not None:
        after = after.only([*scope.variables, *clause.yields])
    return Bound(operators, after)


def _require_some_repetition(clause: Match) -> None:
    for part in () if clause.has_templates else walk(clause.patterns):
        match part:
            case Step(hops=(_, 0)) | PathGroup(repeats=(_, 0)):
                raise InvalidArgumentError("the upper bound of a quantifier must be at least 1")


def bind_find_paths(clause: FindPaths, scope: Scope) -> Bound:
    query = PathQuery(
        hops=clause.hops,
        direction=clause.direction,
        mode=clause.mode,
        shortest=clause.shortest,
        weight=clause.weight,
        ascending=clause.ascending,
        descending=clause.descending,
        limit_per_pair=clause.limit_per_pair,
    )
    names = PatternNames(scope)
    nodes = whole_set(names.element(Kind.NODE, Selection(filter=clause.node_filter)))
    edges = whole_set(names.element(Kind.EDGE, Selection(filter=clause.edge_filter)))
    start = names.element(Kind.NODE, clause.source)
    end = names.element(Kind.NODE, clause.target or replace(clause.source, alias=None))
    planner, path = PatternPlanner(names), Variable(clause.alias or "path")
    search = PathSearch(*planner.ends(start, end), path, query, nodes, edges)
    planner.add(replace(search, unordered_pairs=clause.target is None), path)
    names.scope = names.scope.naming(clause.alias, path)
    return planner.finish(scope, optional=clause.optional)


def bind_find_neighbors(clause: FindNeighbors, scope: Scope) -> Bound:
    names = PatternNames(scope, has_templates=True)
    start = names.element(Kind.NODE, clause.source)
    edge = names.element(Kind.EDGE, Selection(filter=clause.edge_filter))
    inner = names.element(Kind.NODE, Selection(filter=clause.node_filter))
    if start.previous or edge.previous or inner.previous:
        raise InvalidArgumentError("prev_n and prev_e can be used only in a path template")
    end, path = names.element(Kind.NODE, Selection()), names.new_variable("path")
    names.name(clause.alias, path if clause.gives_edges else end.variable)
    hops = (0, clause.hops[1]) if clause.gives_edges else clause.hops
    written = Step(Selection(), clause.direction, Selection(), hops)
    planner = PatternPlanner(names)
    writer, source, first = planner.begin_traversal(start, PathMode.WALK)
    legs = (writer.leg(BoundStep(written, edge, inner, end, None, None), tests_each=True),)
    statement = "spread" if clause.gives_edges else "khop"
    is_sole = DIALECT_FLAGS[scope.session.dialect].spreads_from_one_node
    shared: dict[str, Any] = {"start": source, "first": first, "legs": legs, "limit": clause.limit}
    shared["sole_start_of"] = statement if is_sole else None
    if is_sole and start.variable in names.declared and not start.is_local:
        planner.require_sole_start(statement, scope)
    if clause.gives_edges:
        planner.traverse(writer, Spread, path=path, **shared)
    else:
        planner.traverse(writer, KHop, path=None, neighbor=end.variable, **shared)
    return planner.finish(scope, optional=clause.optional)
