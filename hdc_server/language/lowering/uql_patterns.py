"""The rules for UQL's path templates, and its searches of paths and neighbours."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from hdc_server.core.enums import Direction, PathMode, Shortest
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.language.clauses import (
    PREVIOUS,
    Clause,
    FindNeighbors,
    FindPaths,
    Match,
    PathPattern,
    Selection,
    Step,
)
from hdc_server.language.lowering.base import Lowering, NamedValue
from hdc_server.language.visitor import names_in

#: `depth(N)` is a number, and `depth(N:M)` a range.
Depth = int | tuple[int, int]
Methods = dict[str, Any]

_DIRECTIONS = {"right": Direction.OUT, "left": Direction.IN}
_EDGE_WORDS = {"e": Direction.BOTH, "re": Direction.OUT, "le": Direction.IN}
_NEIGHBOR_METHODS = ("src", "depth", "node_filter", "edge_filter", "direction", "limit")


class Steps(NamedTuple):
    """What stands in the square brackets of an edge template."""

    hops: tuple[int, int]
    shortest: bool = False


class UqlPatterns(Lowering):
    # Methods

    def method(self, name: str, _open: str, argument: object, _close: str) -> NamedValue:
        return name.lower(), argument

    def flag_method(self, name: str, *_brackets: str) -> NamedValue:
        return name.lower(), True

    def selection(self, selection: Selection | None, alias: str | None) -> Selection:
        return replace(selection or Selection(), alias=alias)

    def depth_range(self, least: int | None, most: int) -> tuple[int, int]:
        least = 1 if least is None else least
        if least > most:
            raise InvalidArgumentError(
                f"the depth {self._source()} must have the smaller number first; unset, that is 1"
            )
        return least, most

    def direction(self, word: str) -> Direction:
        if word.lower() not in _DIRECTIONS:
            raise self._syntax_error(f"expected 'left' or 'right', found {brief(word)}")
        return _DIRECTIONS[word.lower()]

    def _require(self, statement: str, methods: Methods, *names: str) -> None:
        for name in names:
            if name not in methods:
                raise self._syntax_error(f"expected {statement}() to have the method {name}()")

    # Templates

    def edge_word(self, word: str) -> Direction:
        return _EDGE_WORDS[word.lower()]

    def any_steps(self, depth: Depth) -> Steps:
        return Steps(_range(depth))

    def fewest_steps(self, most: int) -> Steps:
        return Steps(self.depth_range(1, most), shortest=True)

    def template_step(
        self,
        direction: Direction,
        edge: Selection,
        inner: Selection | None,
        steps: Steps | None,
        node: Selection,
    ) -> Step:
        if steps is None:
            if inner is not None:
                raise self._syntax_error("expected a number of steps, such as [2], after nf()")
            return Step(edge, direction, node)
        inner = inner or Selection()
        if alias := edge.alias or edge.of or inner.alias or inner.of:
            raise InvalidArgumentError(
                f"the alias {brief(alias)} cannot stand in a template of several edges"
            )
        return Step(edge, direction, node, steps.hops, inner.filter, steps.shortest)

    def template_limit(self, count: int | None) -> NamedValue:
        return "limit", count

    def template_without_circles(self) -> NamedValue:
        return "no_circle", True

    def path_template(self, start: Selection, *parts: Step | NamedValue) -> PathPattern:
        steps = tuple(part for part in parts if isinstance(part, Step))
        methods = self.options(*(part for part in parts if not isinstance(part, Step)))
        mode = PathMode.ACYCLIC if "no_circle" in methods else PathMode.TRAIL
        return PathPattern(start, steps, mode=mode, limit=methods.get("limit"))

    def template(self, optional: bool | None, pattern: PathPattern, alias: str | None) -> Clause:
        return self.subgraph(optional, replace(pattern, alias=alias))

    def subgraph(self, optional: bool | None, *patterns: PathPattern) -> Clause:
        return Match(patterns, optional=bool(optional), repeats_edges=True, has_templates=True)

    def khop_template(
        self, optional: bool | None, pattern: PathPattern, alias: str | None
    ) -> Clause:
        steps = [step for step in pattern.steps if isinstance(step, Step)]
        if not steps:
            raise self._syntax_error("expected an edge template after khop().n()")
        forbidden = {
            "[*:N]": any(step.shortest for step in steps),
            "no_circle()": pattern.mode is PathMode.ACYCLIC,
            "prev_n or prev_e": not names_in(pattern).isdisjoint(PREVIOUS),
            "an alias on any but its first and last nodes": any(
                [step.edge.alias for step in steps] + [step.node.alias for step in steps[:-1]]
            ),
        }
        for what, is_used in forbidden.items():
            if is_used:
                raise InvalidArgumentError(f"a k-hop template cannot have {what}")
        return self.template(optional, replace(pattern, is_khop=True), alias)

    # Searches

    def ab(self, optional: bool | None, methods: Methods, alias: str | None) -> Clause:
        self._require("ab", methods, "src", "dest", "depth")
        return _find_paths(optional, methods, alias)

    def autonet(self, optional: bool | None, methods: Methods, alias: str | None) -> Clause:
        self._require("autonet", methods, "src", "depth")
        if "dest" not in methods and methods["src"].of is not None:
            raise UnsupportedError("autonet() with an alias for its src() and no dest()")
        return _find_paths(optional, methods, alias)

    def khop(self, optional: bool | None, methods: Methods, alias: str | None) -> Clause:
        return self._find_neighbors("khop", optional, methods, alias)

    def spread(self, optional: bool | None, methods: Methods, alias: str | None) -> Clause:
        found = self._find_neighbors("spread", optional, methods, alias)
        if not isinstance(methods["depth"], int) or methods["depth"] < 1:
            raise InvalidArgumentError("spread() takes depth(N), of at least 1, and not a range")
        return replace(found, hops=(1, methods["depth"]), gives_edges=True)

    def _find_neighbors(
        self, statement: str, optional: bool | None, methods: Methods, alias: str | None
    ) -> FindNeighbors:
        self._require(statement, methods, "src", "depth")
        for name in methods:
            if name not in _NEIGHBOR_METHODS:
                raise self._syntax_error(f"{statement}() has no method {name}()")
        return FindNeighbors(
            methods["src"],
            _range(methods["depth"]),
            alias,
            direction=methods.get("direction", Direction.BOTH),
            node_filter=methods.get("node_filter"),
            edge_filter=methods.get("edge_filter"),
            limit=methods.get("limit"),
            optional=bool(optional),
        )


def _range(depth: Depth) -> tuple[int, int]:
    return (depth, depth) if isinstance(depth, int) else depth


def _find_paths(optional: bool | None, methods: Methods, alias: str | None) -> FindPaths:
    depth, shortest = methods["depth"], "shortest" in methods
    least, most = _range(depth)
    if least < 1:
        raise InvalidArgumentError("a search of paths cannot include depth(0); the least is 1")
    if shortest and least > 1 and not isinstance(depth, int):
        raise InvalidArgumentError("shortest() takes depth(N), the most edges, and not a range")
    return FindPaths(
        methods["src"],
        methods.get("dest"),
        (1 if shortest else least, most),
        alias,
        direction=methods.get("direction", Direction.BOTH),
        mode=PathMode.SIMPLE if "no_circle" in methods else PathMode.TRAIL,
        shortest=Shortest() if shortest else None,
        weight=methods.get("shortest"),
        node_filter=methods.get("node_filter"),
        edge_filter=methods.get("edge_filter"),
        ascending=methods.get("path_ascend"),
        descending=methods.get("path_descend"),
        limit_per_pair=methods.get("limit"),
        optional=bool(optional),
    )
