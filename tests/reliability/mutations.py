"""Seeded changes to statements, protobuf messages and Arrow tables."""

import datetime
import decimal
import math
import re
from collections import defaultdict

import pyarrow as pa
from google.protobuf.descriptor import FieldDescriptor

_TOKEN = re.compile(r""""[^"]*"|'[^']*'|\d+(?:\.\d+)?|\w+|[<>=!~|&]+|\s+|.""")
_LITERALS = """0 -1 1 2.5 -0.0 1e308 1e-320 1e999 2147483648 4294967296 9007199254740993
9223372036854775807 -9223372036854775808 18446744073709551615 99999999999999999999999999 null true
[] [null] [1,"a"] [[1]] [1.5,2] {} {a:1} "" "NaN" "inf" "-7" "%" "(" "'" "\\\\" "\\u0000" "é😀" "*"
"../x" "0000-00-00" "9999-12-31T23:59:59.999999" "0001-01-01" "2024-02-30" now() n e p n.tags
n.founded n.rate n.code n.logo n.seen n.coastal n.opened n.people count(n) $missing""".split()  # noqa: SIM905
_CHARACTERS = "\0\t\n\"'`\\()[]{}.,:;@*$-/é😀\u202e"
_TEXTS = ["", " ", "\0", "*", "../x", "é😀", "x" * 300, "_id", "_uuid", "-1", "1e999", "NaN"]
_TEXTS += ["A", "h", "town", "road", "km", "name", "default", "Asia/Tokyo", "86400", '{"x": [NaN]}']
_INTEGERS = [0, 1, -1, 2, 101, 2**31 - 1, -(2**31), 2**32 - 1, 2**63 - 1, -(2**63), 2**64 - 1]
_FLOATS = [0.0, -1.0, 5e-324, 1e308, math.inf, -math.inf, math.nan]
_COLUMNS = [
    pa.array([None, None]),
    pa.array(["", None]),
    pa.array(["A", "x" * 70_000]),
    pa.array(["A", "A"]).dictionary_encode(),
    pa.array(["town", "1"], pa.string_view()),
    pa.array(["\0", "2024-01-05"], pa.large_string()),
    pa.array([b"\xff", None]),
    pa.array([True, None]),
    pa.array([-128, 1], pa.int8()),
    pa.array([2**63 - 1, -(2**63)]),
    pa.array([2**64 - 1, 0], pa.uint64()),
    pa.array([math.nan, math.inf]),
    pa.array([1e300, 0.5]),
    pa.array([1.5, 2.0]).cast(pa.float16()),
    pa.array([decimal.Decimal("1e30"), decimal.Decimal("0.001")]),
    pa.array([decimal.Decimal("1e5"), None], pa.decimal128(3, -3)),
    pa.array([2**31 - 1, -(2**31)], pa.date32()),
    pa.array([2**62, -(2**62)], pa.timestamp("s", "UTC")),
    pa.array([2**63 - 1, 1], pa.timestamp("us")),
    pa.array([1, 2], pa.timestamp("ns", "Nowhere/Land")),
    pa.array([datetime.timedelta(1), None]),
    pa.array([[1, None], []]),
    pa.array([["a"], None], pa.large_list(pa.string())),
    pa.array([[None], []]),
    pa.array([[[1]], None]),
    pa.array([{"a": 1}, None]),
]


class Statements:
    """Most changes keep a statement well formed, so that they reach beyond the parser."""

    def __init__(self, texts):
        self._tokens = [_TOKEN.findall(text) for text in texts]
        self._by_role = defaultdict(list)
        for tokens in self._tokens:
            for place, token in enumerate(tokens):
                self._by_role[_role(tokens, place)].append(token)

    def mutate(self, text, chance):
        tokens = _TOKEN.findall(text)
        changes = [self._exchange] * 5 + [_replace_value] * 5 + [self._splice, _shuffle, _scratch]
        for _ in range(chance.choice([1, 1, 1, 2, 3])):
            chance.choice(changes)(tokens, chance)
        return "".join(tokens)

    def _exchange(self, tokens, chance):
        place = _pick(tokens, chance, lambda role: role not in ("space", "mark"))
        tokens[place] = chance.choice(self._by_role[_role(tokens, place)])

    def _splice(self, tokens, chance):
        other = chance.choice(self._tokens)
        tokens[_pick(tokens, chance, "space".__eq__) :] = other[
            _pick(other, chance, "space".__eq__) :
        ]


def _role(tokens, place):
    token, before, after = tokens[place], tokens[place - 1], "".join(tokens[place + 1 : place + 2])
    if token.isspace():
        return "space"
    if token[0] in "\"'" or token[0].isdigit():
        return "value"
    if not token[0].isalpha() and token[0] != "_":
        return "operator" if token[0] in "<>=!|&+*/%^" else "mark"
    if after == "(":
        return "method" if before == "." else "function"
    return "key" if after == ":" or before == "." else "keyword" if token.isupper() else "name"


def _pick(tokens, chance, suits):
    positions = [place for place in range(len(tokens)) if suits(_role(tokens, place))]
    return chance.choice(positions or range(len(tokens)))


def _replace_value(tokens, chance):
    tokens[_pick(tokens, chance, "value".__eq__)] = chance.choice(_LITERALS)


def _shuffle(tokens, chance):
    start = chance.randrange(len(tokens))
    run = tokens[start : start + chance.randint(1, 6)]
    tokens[start : start + len(run)] = chance.choice([[" "], run * 2, run * 100, run[::-1]])


def _scratch(tokens, chance):
    place = chance.randrange(len(tokens))
    at = chance.randint(0, len(tokens[place]))
    tokens[place] = tokens[place][:at] + chance.choice(_CHARACTERS) + tokens[place][at:]


def mutate_bytes(data, chance):
    at, noise = chance.randint(0, len(data)), chance.randbytes(chance.choice([1, 1, 2, 4, 8]))
    filled = bytes([chance.choice([0, 0x7F, 0x80, 0xFF])]) * len(noise)
    return chance.choice(
        [
            data[:at],
            data[:at] + noise + data[at:],
            data[:at] + noise + data[at + len(noise) :],
            (data[:at] + filled + data[at + len(filled) :])[: len(data)],
            chance.randbytes(len(data)),
        ]
    )


def mutate_message(message, chance):
    """A copy with one to three fields changed, at any depth; or its bytes, damaged."""
    if chance.random() < 0.1:
        return mutate_bytes(message.SerializeToString(deterministic=True), chance)
    message = type(message).FromString(message.SerializeToString())
    for _ in range(chance.choice([1, 1, 2, 3])):
        if fields := list(_fields(message)):
            _change_field(*chance.choice(fields), chance)
    return message.SerializeToString(deterministic=True)


def _fields(message):
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        yield message, field
        if hasattr(value, "values") and not hasattr(value, "DESCRIPTOR"):
            value = [value[key] for key in sorted(value)]
        if field.message_type:
            for part in [value] if hasattr(value, "DESCRIPTOR") else value:
                yield from _fields(part)


def _change_field(message, field, chance):
    old = getattr(message, field.name)
    is_list = hasattr(old, "append")
    try:
        if is_list and old and chance.random() < 0.2:
            old.append(chance.choice(old))
        elif is_list and old and not field.message_type:
            place = chance.randrange(len(old))
            old[place] = _scalar(field, old[place], chance)
        elif is_list or field.message_type:
            message.ClearField(field.name)
        else:
            setattr(message, field.name, _scalar(field, old, chance))
    except ValueError:  # The number does not fit the field.
        message.ClearField(field.name)


def _scalar(field, old, chance):
    if field.type == FieldDescriptor.TYPE_ENUM:
        return chance.randrange(len(field.enum_type.values) + 2)
    if isinstance(old, bool):
        return not old
    if isinstance(old, bytes):
        return mutate_bytes(old, chance)
    return chance.choice({str: _TEXTS, int: _INTEGERS, float: _FLOATS}[type(old)])


def mutate_table(table, chance):
    """A table of two rows with a column exchanged, renamed or added; as IPC, at times damaged."""
    columns, names = table.columns, table.column_names
    place = chance.randrange(len(names) + 1)
    name = chance.choice([*names[place : place + 1] * 30, *_TEXTS, "_schema", "_from"])
    columns[place : place + 1], names[place : place + 1] = [chance.choice(_COLUMNS)], [name]
    changed, sink = pa.table(columns, names), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, changed.schema) as writer:
        writer.write_table(changed)
    data = sink.getvalue().to_pybytes()
    return mutate_bytes(data, chance) if chance.random() < 0.2 else data
