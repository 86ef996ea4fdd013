"""The one traversal of the statement tree, and the questions that it answers.

It does not recurse from node to node, so a tree of any depth is safe.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from hdc_server.language import clauses
from hdc_server.language.expressions import Expression, Name, Node

#: A node, a sequence of nodes such as a linear query, or an absent part.
Tree = Node | Iterable[Node] | None
AnyNode = TypeVar("AnyNode", bound=Node)

_WRITES = (clauses.InsertRows, clauses.InsertPattern, clauses.Update, clauses.Delete)


def children(node: Node) -> list[Node]:
    """The nodes directly below `node`, in the order of its fields."""
    found: list[Node] = []
    for name in _field_names(node):
        if isinstance(value := getattr(node, name), Node):
            found.append(value)
        elif type(value) is tuple:
            found += _nodes_in(value)
    return found


def _nodes_in(values: tuple[object, ...]) -> Iterator[Node]:
    """Fields nest tuples at most three deep, as the rows of an insert do."""
    for value in values:
        if isinstance(value, Node):
            yield value
        elif type(value) is tuple:
            yield from _nodes_in(value)


def map_children(node: AnyNode, change: Callable[[Node], Node]) -> AnyNode:
    """A copy of `node` in which each node directly below it is replaced by its `change`."""

    def changed(value: object) -> object:
        if isinstance(value, Node):
            return change(value)
        return tuple(map(changed, value)) if type(value) is tuple else value

    fields = {name: changed(getattr(node, name)) for name in _field_names(node)}
    return type(node)(**fields) if fields else node


def _field_names(node: Node) -> Iterable[str]:
    return getattr(node, "__match_args__", ()) if node.has_children else ()


def walk(tree: Tree, enter: Callable[[Node], bool] = lambda _: True) -> Iterator[Node]:
    """Every node of `tree`, each before its children. Those of a node that fails `enter` are left.

    >>> from hdc_server.language.expressions import Binary, Literal
    >>> [type(node).__name__ for node in walk(Binary("+", Name("a"), Literal(1)))]
    ['Binary', 'Name', 'Literal']
    """
    pending = [tree] if isinstance(tree, Node) else list(tree or ())[::-1]
    while pending:
        yield (node := pending.pop())
        if node.has_children and enter(node):
            pending += reversed(children(node))


def walk_to_expressions(tree: Tree) -> Iterator[Node]:
    """Every node of `tree` down to the outermost expressions, and nothing within those."""
    return walk(tree, enter=lambda node: not isinstance(node, Expression))


def writes(tree: Tree) -> bool:
    """Whether any clause, however deeply nested, inserts, updates or deletes."""
    nodes = walk(tree, enter=lambda node: not isinstance(node, _WRITES))
    return any(isinstance(node, _WRITES) for node in nodes)


def names_in(tree: Tree) -> set[str]:
    """The bare names in expressions. Each is an alias or, in a filter, perhaps a property."""
    return {node.name for node in walk(tree) if isinstance(node, Name)}


def aliases_in(tree: Tree) -> set[str]:
    """Every name by which `tree` may refer to an earlier alias; `RETURN *` names none."""
    return {name for node in walk(tree) for name in _references(node) if name is not None}


def _references(node: Node) -> Iterable[str | None]:
    match node:
        case Name(alias) | clauses.Change(alias):
            return (alias,)
        case clauses.Selection():
            return node.alias, node.of  # In a pattern, an alias that is bound means that element.
        case (
            clauses.Delete(aliases)
            | clauses.NewElement(ends=aliases)
            | clauses.Match(yields=aliases)
            | clauses.Subquery(imports=aliases)
        ):
            return aliases or ()
    return ()
