"""Binds the clauses that insert, update and delete."""

from __future__ import annotations

from hdc_server.core.enums import Kind
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.language import clauses as tree
from hdc_server.language.expressions import Expression, ListOf, Literal
from hdc_server.query.binder.expressions import bind_expression
from hdc_server.query.binder.scope import Bound, Scope
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.operators.inserts import ElementTemplate, InsertPattern, InsertRows
from hdc_server.query.operators.updates import Change, Delete, Update


def refuse_late_narrowing(clauses: tree.LinearQuery) -> None:
    """Raise if a limit or filter follows an update or a delete, and nothing reads what it leaves.

    It can only be meant to narrow the write, as it would in SQL. But the write takes every record.
    """
    is_narrowed = False
    for clause in reversed(clauses):
        if isinstance(clause, tree.Filter | tree.Page):
            is_narrowed |= clause != tree.Page()  # `limit -1` and `skip 0` keep every record.
        elif is_narrowed and isinstance(clause, tree.Update | tree.Delete):
            raise InvalidArgumentError(
                "a limit, skip or filter after an update or a delete would not narrow it; "
                "put it before the write"
            )
        elif not isinstance(clause, tree.OrderBy):
            return


def bind_insert_rows(clause: tree.InsertRows, scope: Scope) -> Bound:
    rows = tuple(_template(clause.schema, row, scope) for row in clause.rows)
    element = None if clause.alias is None else Variable(clause.alias)
    insert = InsertRows(clause.kind, clause.schema, rows, clause.mode, element)
    return Bound([insert], scope if element is None else scope.naming(clause.alias, element))


def bind_insert_pattern(clause: tree.InsertPattern, scope: Scope) -> Bound:
    """Values see only the earlier aliases, but an edge may end at a new node."""
    aliases = [new.alias for new in (*clause.nodes, *clause.edges) if new.alias is not None]
    for alias in aliases:
        scope.require_unused(alias)
    after = scope.declaring({alias: Variable(alias) for alias in aliases})

    def template(new: tree.NewElement) -> ElementTemplate:
        element = Variable(Kind.EDGE) if new.alias is None else after.resolve(new.alias)
        return _template(
            new.schema, new.values, scope, element, *map(after.resolve, new.ends or ())
        )

    nodes, edges = tuple(map(template, clause.nodes)), tuple(map(template, clause.edges))
    return Bound([InsertPattern(nodes, edges, clause.mode)], after)


def bind_update(clause: tree.Update, scope: Scope) -> Bound:
    changes = []
    for change in clause.changes:
        element = scope.resolve(change.alias)
        values = tuple((name, bind_expression(v, scope, element)) for name, v in change.values)
        changes.append(Change(element, values, change.clears_others))
    return Bound([Update(tuple(changes), clause.lenient)], scope)


def bind_delete(clause: tree.Delete, scope: Scope) -> Bound:
    return Bound([Delete(tuple(map(scope.resolve, clause.aliases)), clause.detach)], scope)


def _template(
    schema: str,
    assignments: tree.Assignments,
    scope: Scope,
    element: Variable | None = None,
    *ends: Variable,
) -> ElementTemplate:
    """Literals go to the store as they are, since an insert can have very many."""
    constants: dict[str, object] = {}
    computed: list[tuple[str, Expression]] = []
    for name, value in assignments:
        if isinstance(value, Literal):
            constants[name] = value.value
        elif isinstance(value, ListOf) and all(isinstance(i, Literal) for i in value.items):
            constants[name] = [item.value for item in value.items if isinstance(item, Literal)]
        else:
            constants[name] = None  # Keeps the properties in the order of the text.
            computed.append((name, bind_expression(value, scope)))
    return ElementTemplate(schema, constants, tuple(computed), element, ends)
