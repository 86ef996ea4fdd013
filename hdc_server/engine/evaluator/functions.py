"""Scalar functions, by their names in lower case. Most are one line of SQL in a table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.types import INTEGERS, MOMENTS, NUMBERS, TEXTS
from hdc_server.engine.evaluator.coercion import (
    as_condition,
    as_integer,
    as_list,
    as_moment,
    as_number,
    as_text,
    fitted,
    make_list,
    make_record,
    mismatch,
    printed,
    unify,
    unwrapped,
)
from hdc_server.engine.evaluator.comparisons import compare, is_in
from hdc_server.engine.evaluator.elements import catalogue_of, field, schema_name
from hdc_server.engine.evaluator.operators import arithmetic, concatenate, item_at
from hdc_server.engine.evaluator.types import BOOL, DOUBLE, INT64, STRING, Type, list_of
from hdc_server.engine.evaluator.values import Value, identity, part, scalar, truth

#: Checks and converts one argument, given the function's name for the message.
Taker = Callable[[Value, str], Value]

_LEADING_NUMBER = r"'^\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?'"


@dataclass(frozen=True)
class Function:
    """The last `optional` arguments may be left out; if `variadic`, the last may be repeated."""

    takes: tuple[Taker, ...]
    build: Callable[..., Value]
    optional: int = 0
    variadic: bool = False

    def call(self, name: str, arguments: Sequence[Value]) -> Value:
        least, most = len(self.takes) - self.optional, len(self.takes)
        if len(arguments) < least or (len(arguments) > most and not self.variadic):
            wanted = f"{least} or more" if self.variadic else f"{least} to {most}"
            wanted = str(least) if wanted == f"{least} to {least}" else wanted
            raise InvalidArgumentError(f"{name}() takes {wanted} arguments, not {len(arguments)}")
        takers = (self.takes[min(place, most - 1)] for place in range(len(arguments)))
        return self.build(
            *(take(a, f"{name}()") for take, a in zip(takers, arguments, strict=True))
        )


def template(sql: str, returns: Type, *takes: Taker, optional: int = 0) -> Function:
    """`{0}`, `{1}`... are the arguments, and `{all}` is all that were given."""

    def build(*arguments: Value) -> Value:
        texts = [argument.sql for argument in arguments]
        return Value(f"({sql.format(*texts, all=', '.join(texts))})::{returns.sql}", returns)

    return Function(takes, build, optional)


def anything(value: Value, _: str) -> Value:
    return value


def as_double(value: Value, needed_by: str) -> Value:
    return Value(f"({as_number(value, needed_by).sql})::DOUBLE", DOUBLE)


def as_path(value: Value, needed_by: str) -> Value:
    if value.type.name != "path":
        raise mismatch(needed_by, "a path", value)
    return value


def as_element(value: Value, needed_by: str) -> Value:
    catalogue_of(value, needed_by)
    return value


def as_parsed_number(value: Value, needed_by: str) -> Value:
    """The conversion functions read the number that a text starts with, or else 0."""
    if value.type.name not in (*TEXTS, "any"):
        return as_number(value, needed_by)
    start = f"regexp_extract({unwrapped(value).sql}, {_LEADING_NUMBER})"
    return Value(f"regexp_replace({start}, '^$', '0')", STRING)


def cast(value: Value, type: Type) -> Value:
    if type.name in TEXTS:
        return Value(printed(value).sql, type)
    if type.name in MOMENTS and value.type.name not in NUMBERS:
        return as_moment(value, "cast()", type)
    if type.name in INTEGERS and value.type.name in NUMBERS - INTEGERS:
        return Value(f"trunc({value.sql})::{type.sql}", type)
    if value.is_constant:
        return fitted(value.constant, type, "cast()")
    if value.type.fields or bool(value.type.item) != bool(type.item):
        raise InvalidArgumentError(f"{value.type} cannot be cast to {type}")
    return Value(f"({unwrapped(value).sql})::{type.sql}", type)


def _to_integer(value: Value) -> Value:
    if value.type.name in INTEGERS:
        return Value(f"({value.sql})::BIGINT", INT64)
    exact = "DECIMAL(38, 18)" if value.type == STRING else "DOUBLE"
    return Value(f"trunc(({value.sql})::{exact})::BIGINT", INT64)


def _round(number: Value, digits: Value | None = None) -> Value:
    places = "0" if digits is None else f"({digits.sql})::INTEGER"
    return Value(f"round({number.sql}, {places})::{number.type.sql}", number.type)


def _whole(function: str) -> Function:
    def build(number: Value) -> Value:
        if number.type.name in INTEGERS:
            return number
        return Value(f"{function}({number.sql})::BIGINT", INT64)

    return Function((as_number,), build)


def _length(value: Value) -> Value:
    if value.type.name == "path":
        value = part(value, "edges")
    sized = value if value.type.item else as_text(value, "length()")
    return Value(f"length({sized.sql})", INT64)


def _cardinality(value: Value) -> Value:
    if value.type.name == "record":
        return scalar(len(value.type.fields))
    if value.type.name == "path":
        return Value(f"(2 * {_length(value).sql} + 1)", INT64)
    return _length(as_list(value, "cardinality()"))


def _trim(value: Value, amount: Value | None = None) -> Value:
    if value.type.item is None or amount is None:
        return _FUNCTIONS["btrim"].call("trim", [value] if amount is None else [value, amount])
    kept = f"greatest(len({value.sql}) - {as_integer(amount, 'trim()').sql}, 0)"
    return Value(f"list_slice({value.sql}, 1, {kept})", value.type)


def _filtered(keep: str) -> Function:
    """The items of the first list that pass a test against the second; `x` is the item."""

    def build(first: Value, second: Value) -> Value:
        first, second = unify([first, second])
        test = keep.format(f"list_position({second.sql}, x)")
        return Value(f"list_filter({first.sql}, lambda x: {test})", first.type)

    return Function((as_list, as_list), build)


def _union(first: Value, second: Value) -> Value:
    both = concatenate(first, second)
    return Value(
        f"list_filter({both.sql}, lambda x, i: list_position({both.sql}, x) = i)", both.type
    )


def _node_ids(path: Value) -> Value:
    nodes = part(path, "nodes")
    assert nodes.type.item is not None
    node_id = field(Value("x", nodes.type.item), "_id")
    return Value(f"list_transform({nodes.sql}, lambda x: {node_id.sql})", list_of(STRING))


def _coalesce(*values: Value) -> Value:
    alike = unify(values)
    return Value(f"coalesce({', '.join(value.sql for value in alike)})", alike[0].type)


def _null_if(value: Value, other: Value) -> Value:
    same = as_condition(compare("=", value, other)).sql
    return Value(f"CASE WHEN {same} THEN NULL ELSE {value.sql} END", value.type)


def _has_property(element: Value, name: Value) -> Value:
    graph, kind = catalogue_of(element, "property_exists()")
    if not isinstance(name.constant, str):
        raise InvalidArgumentError("property_exists() takes the property's name in quotes")
    holders = [schema.id for schema in graph.schemas_of(kind) if schema.find(name.constant)]
    return truth(f"{part(element, 'schema').sql} IN {[-1, *holders]}")


def _properties(element: Value) -> Value:
    graph, kind = catalogue_of(element, "properties()")
    return make_record({p.name: field(element, p.name) for p in graph.properties_of(kind)})


_OF_ONE_DOUBLE = (
    "sqrt", "exp", "ln", "log10", "degrees", "radians",
    "sin", "cos", "tan", "cot", "asin", "acos", "atan", "sinh", "cosh", "tanh",
)  # fmt: skip

_FUNCTIONS: dict[str, Function] = {
    # Mathematics
    **{name: template(f"{name}({{0}})", DOUBLE, as_double) for name in _OF_ONE_DOUBLE},
    "abs": Function((as_number,), lambda number: Value(f"abs({number.sql})", number.type)),
    "ceil": _whole("ceil"),
    "floor": _whole("floor"),
    "round": Function((as_number, as_integer), _round, optional=1),
    "power": template("pow({all})", DOUBLE, as_double, as_double),
    "log": template("log({all})", DOUBLE, as_double, as_double),
    "mod": Function((as_number, as_number), lambda left, right: arithmetic("%", left, right)),
    "pi": template("pi()", DOUBLE),
    # Text
    "lower": template("lower({0})", STRING, as_text),
    "upper": template("upper({0})", STRING, as_text),
    "char_length": template("length({0})", INT64, as_text),
    "btrim": template("trim({all})", STRING, as_text, as_text, optional=1),
    "ltrim": template("ltrim({all})", STRING, as_text, as_text, optional=1),
    "rtrim": template("rtrim({all})", STRING, as_text, as_text, optional=1),
    "trim": Function((anything, anything), _trim, optional=1),
    "left": template("left({all})", STRING, as_text, as_integer),
    "right": template("right({all})", STRING, as_text, as_integer),
    "substring": template("substring({0}, {1} + 1, {2})", STRING, as_text, as_integer, as_integer),
    "replace": template("replace({all})", STRING, as_text, as_text, as_text),
    "split": template("string_split({all})", list_of(STRING), as_text, as_text),
    "normalize": template("nfc_normalize({0})", STRING, as_text),
    "startswith": template("starts_with({all})", BOOL, as_text, as_text),
    "endswith": template("ends_with({all})", BOOL, as_text, as_text),
    # Lists
    "size": Function((as_list,), _length),
    "length": Function((anything,), _length),
    "cardinality": Function((anything,), _cardinality),
    "head": Function((as_list,), lambda values: item_at(values, scalar(0))),
    "append": Function((as_list, anything), lambda to, item: concatenate(to, make_list([item]))),
    "listcontains": Function((as_list, anything), lambda values, item: is_in(item, values)),
    "difference": _filtered("{} IS NULL"),
    "intersection": _filtered("{} IS NOT NULL"),
    "listunion": Function((as_list, as_list), _union),
    # Paths and elements
    "path_length": Function((as_path,), _length),
    "pnodes": Function((as_path,), lambda path: part(path, "nodes")),
    "pedges": Function((as_path,), lambda path: part(path, "edges")),
    "pnodeids": Function((as_path,), _node_ids),
    "pedgeuuids": Function((as_path,), lambda path: identity(part(path, "edges"))),
    "element_id": Function((as_element,), identity),
    "labels": Function((as_element,), lambda element: make_list([schema_name(element)])),
    "labelcontains": Function(
        (as_element, as_text), lambda element, label: compare("=", schema_name(element), label)
    ),
    "properties": Function((as_element,), _properties),
    "property_exists": Function((as_element, as_text), _has_property),
    # Nulls and conversions
    "coalesce": Function((anything,), _coalesce, variadic=True),
    "nullif": Function((anything, anything), _null_if),
    "tostring": Function((anything,), printed),
    "tointeger": Function((as_parsed_number,), _to_integer),
    "todouble": template("{0}", DOUBLE, as_parsed_number),
    "tofloat": template("{0}", Type("float"), as_parsed_number),
}
_SYNONYMS = {
    "ceiling": "ceil",
    "pow": "power",
    "character_length": "char_length",
    "nodes": "pnodes",
    "relationships": "pedges",
}

FUNCTIONS: Mapping[str, Function] = _FUNCTIONS | {
    synonym: _FUNCTIONS[name] for synonym, name in _SYNONYMS.items()
}

#: Functions in Ultipa's manuals that we lack.
MISSING_FUNCTIONS = frozenset(
    """all_different same elements keys recordcontains recordget recordremove recordset labelhasany
    distance point point3d pointget local_time zoned_time zoned_datetime duration duration_between
    ifnull json_decode json_merge toset""".split()  # noqa: SIM905
)
