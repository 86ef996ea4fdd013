"""The test of a schema that UQL's `@A.p > 1` implies.

For an element of another schema `@A.p` is null, and so is the comparison. A filter takes that as
false, but `!` and `xor` do not, and `is null` and `nin []` are true of null. For these four the
schema's test is written out.

https://www.ultipa.com/docs/v4/uql/not
"""

from __future__ import annotations

from hdc_server.language import expressions as tree
from hdc_server.language.expressions import Expression, Node
from hdc_server.language.lowering.constants import joined
from hdc_server.language.visitor import walk

_LOGIC = ("and", "or", "xor")
#: The functions that may give a value although an argument is null.
_ACCEPTING_NULLS = ("append", "coalesce", "ifnull", "nullif", "recordset", "type_of")


def with_schema_tests(condition: Expression) -> Expression:
    """The condition with `@A.p > 1 && @A` in place of each test such as `@A.p > 1`."""
    match condition:
        case tree.Binary(operator, left, right) if operator in _LOGIC:
            return tree.Binary(operator, with_schema_tests(left), with_schema_tests(right))
    nodes = walk(condition, enter=_passes_nulls_on)
    schemas = dict.fromkeys(node.schema for node in nodes if isinstance(node, tree.SchemaField))
    # The condition comes first, so that an error names what the user wrote.
    return joined("and", [condition, *(tree.HasSchema(tree.Subject(), name) for name in schemas)])


def _passes_nulls_on(node: Node) -> bool:
    match node:
        case tree.Binary(operator):
            return operator not in _LOGIC
        case tree.FunctionCall(name):
            return name.lower() not in _ACCEPTING_NULLS
    return not isinstance(node, tree.Case | tree.ListOf | tree.RecordOf)
