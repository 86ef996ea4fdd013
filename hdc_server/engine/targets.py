"""Where `write()` is to put an algorithm's result: in files, in properties, or in its job."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import pyarrow as pa

from hdc_server.algorithms.framework.invocation import Invocation
from hdc_server.core.errors import InvalidArgumentError, brief
from hdc_server.core.options import BOOLEAN, MAP, TEXT, Domain, Option, check, check_names
from hdc_server.engine.result_files import check_filename
from hdc_server.store.schemas import check_name


def _read_stats(value: object) -> object:
    if isinstance(value, Mapping):
        check_names("stats", (), value)
        return True
    return BOOLEAN.read(value)


_TARGETS = (
    Option("file", MAP),
    Option("db", MAP),
    Option("stats", Domain("{}, true or false", _read_stats)),
)
_GUARD = Option("guard_formulas", BOOLEAN, default=True)
_NAME_OR_MAP = Domain(
    "a name, or a map from columns to names", lambda value: TEXT.read(value) or MAP.read(value)
)


@dataclass(frozen=True)
class Targets:
    #: The name of the file for each option of `file: {...}` that was given.
    files: Mapping[str, str]
    guard_formulas: bool
    #: The name and type of the property for each column that is to be stored.
    properties: Mapping[str, pa.Field]
    #: Whether the job's result gets the stats.
    stats: bool

    @classmethod
    def checked(cls, invocation: Invocation, given: Mapping[str, object]) -> Targets:
        targets, spelling = check("write()", _TARGETS, given), invocation.spelling
        file, db, stats = targets["file"], targets["db"], targets["stats"]
        if file is None and db is None and not stats:
            raise InvalidArgumentError(f"write() needs a target, such as {_example(invocation)}")
        if stats is None:
            stats = spelling.stats is not None and not spelling.stats_on_request
        files, guard = ({}, True) if file is None else _files(invocation, file)
        return cls(files, guard, {} if db is None else _properties(invocation, db), stats)


def _example(invocation: Invocation) -> str:
    for option in invocation.algorithm.files(invocation.dialect):
        return f'{{file: {{{option}: "result"}}}}'
    return '{db: {property: "result"}}'


def _files(invocation: Invocation, given: object) -> tuple[dict[str, str], bool]:
    offered = list(invocation.algorithm.files(invocation.dialect))
    if not offered:
        raise invocation.unsupported("file writeback", f"use {_example(invocation)}")
    options = check("file", [*(Option(name, TEXT) for name in offered), _GUARD], given)
    files = {name: check_filename(options[name]) for name in offered if options[name] is not None}
    if not files:
        raise InvalidArgumentError(f"file needs a {' or '.join(offered)}, in quotes")
    # Some file systems ignore case.
    _require_distinct("file", [name.casefold() for name in files.values()])
    return files, options[_GUARD.name]


def _properties(invocation: Invocation, given: object) -> Mapping[str, pa.Field]:
    properties = _fields(invocation, given)
    _require_distinct("property", [check_name("property", p.name) for p in properties.values()])
    return properties


def _fields(invocation: Invocation, given: object) -> Mapping[str, pa.Field]:
    """A name is for the main column. v6 maps several in `property`; v4 and v5, in `db` itself."""
    columns = invocation.spelling.properties
    if not columns:
        raise invocation.unsupported("writeback to the database (db)", "write a file instead")
    owner = "db"
    if invocation.rules.maps_properties or len(columns) == 1:
        domain = _NAME_OR_MAP if invocation.rules.maps_properties else TEXT
        named = check(owner, [Option("property", domain, required=True)], given)["property"]
        if isinstance(named, str):
            return invocation.properties_named(check_name("property", named))
        owner, given = "db.property", named
    names = check(owner, [Option(column, TEXT) for column in columns], given, "column")
    properties = {
        column: pa.field(name, columns[column])
        for column, name in names.items()
        if name is not None
    }
    if not properties:
        raise InvalidArgumentError(f"{owner} needs a property for {' or '.join(columns)}")
    return properties


def _require_distinct(noun: str, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InvalidArgumentError(f"write() names the {noun} {brief(name)} twice")
