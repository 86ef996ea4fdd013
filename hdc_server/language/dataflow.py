"""How aliases would flow between statements that could also be read as parts of one query."""

from __future__ import annotations

from collections.abc import Sequence

from hdc_server.language import clauses
from hdc_server.language.expressions import Node
from hdc_server.language.statements import Query, Statement
from hdc_server.language.visitor import aliases_in, names_in, walk, walk_to_expressions, writes


def needs(later: Statement, earlier: Statement) -> bool:
    """Whether `later` uses, without declaring it, an alias of `earlier`."""
    return not _free(later).isdisjoint(_declared(earlier))


def count_independent(parts: Sequence[Statement]) -> int:
    """How many leading parts no later one needs. The last part does not count."""
    needed: set[str] = set()
    count = max(len(parts) - 1, 0)
    for number in reversed(range(count)):
        later = parts[number + 1]
        needed = (needed - _declared(later)) | _free(later) | _bare_in_write(later)
        if _opens_with_projection(later) or not needed.isdisjoint(_declared(parts[number])):
            count = number
    return count


def differ_when_joined(parts: Sequence[Statement]) -> bool:
    """Whether parts that could stand alone would repeat or restrict one another in one query."""
    if len(parts) < 2 or _opens_with_projection(parts[1]) or needs(parts[1], parts[0]):
        return False
    declared = [_declared(part) for part in parts]
    shares_aliases = sum(map(len, declared)) > len(set().union(*declared))
    others = [
        part
        for part in parts[:-1]
        if not (isinstance(part, Query) and is_unaliased_change(part.body))
    ]
    return shares_aliases or not all(map(_keeps_records, _clauses(others)))


def is_unaliased_change(body: clauses.QueryBody) -> bool:
    """Whether `body` is just one `update()` or `delete()` of UQL that the user gave no alias."""
    match body:
        case (clauses.Find(selection=found), *pages, clauses.Update() | clauses.Delete()):
            is_invented = found.alias is not None and found.alias.startswith("~")
            return is_invented and all(isinstance(page, clauses.Page) for page in pages)
    return False


def _keeps_records(clause: clauses.Clause) -> bool:
    if isinstance(clause, clauses.InsertRows):
        return clause.alias is None or len(clause.rows) == 1
    return isinstance(clause, clauses.InsertPattern)


def _clauses(tree: Node | Sequence[Node]) -> list[clauses.Clause]:
    """In the order of the text, with a subquery's own in its place."""
    nodes = walk(tree, enter=lambda node: not _is_leaf(node))
    return [node for node in nodes if isinstance(node, clauses.Clause) and _is_leaf(node)]


def _is_leaf(node: Node) -> bool:
    return isinstance(node, clauses.Clause) and not isinstance(node, clauses.Subquery)


def _opens_with_projection(statement: Statement) -> bool:
    """`RETURN count(*)` needs the earlier records, though it names none of their aliases."""
    return any(isinstance(first, clauses.Project) for first in _clauses(statement)[:1])


def _declared(tree: Node) -> set[str]:
    """The user's aliases; those that the parser invents start with "~"."""
    nodes = walk_to_expressions(tree)
    return {name for node in nodes for name in _declarations(node) if name and name[0] != "~"}


def _declarations(node: Node) -> Sequence[str | None]:
    match node:
        case clauses.Project(items) | clauses.Let(items):
            return [item.name for item in items]
        case clauses.RunAlgorithm():
            return [*(alias for _, alias in node.yields), node.stats_alias]
        case clauses.Unwind():
            return node.alias, node.position
        case clauses.Change():
            return ()
    return (getattr(node, "alias", None),)


def _free(statement: Statement) -> set[str]:
    """The names that are used before anything declares them."""
    free: set[str] = set()
    declared: set[str] = set()
    for clause in _clauses(statement):
        own = _declared(clause)
        computes = isinstance(clause, clauses.Project | clauses.Let | clauses.Unwind)
        free |= aliases_in(clause) - declared - (set() if computes else own)
        declared |= own
    return free


def _bare_in_write(statement: Statement) -> set[str]:
    """The aliases of patterns such as `(a)`, which may well mean an earlier `a`.

    Only a write counts, for there a wrong guess would change every element.
    """
    bare: set[str | None] = set()
    described: set[str | None] = set()
    for node in walk(statement if writes(statement) else None):
        match node:
            case clauses.Selection(alias, None, None) | clauses.NewElement("default", (), alias):
                bare.add(alias)
            case clauses.Selection(alias) | clauses.NewElement(alias=alias):
                described.add(alias)
            case clauses.Match(where=where):
                described |= names_in(where)
    return _declared(statement).intersection(bare - described)
