"""Runs a query's clauses in order."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import fields, is_dataclass, replace

from hdc_server.core.errors import FailedPreconditionError, UnsupportedError
from hdc_server.language import clauses as tree
from hdc_server.language.statements import Query
from hdc_server.query import calls, patterns, shaping, updates
from hdc_server.query.expressions.coercion import as_list
from hdc_server.query.inserts import Inserter
from hdc_server.query.records import Records
from hdc_server.query.replies import Effects, Reply
from hdc_server.query.results import reply_with
from hdc_server.query.sources import (
    ProjectedSource,
    QueryContext,
    Source,
    StoredSource,
    WritableSource,
)

_WRITES = (tree.InsertRows, tree.InsertPattern, tree.Update, tree.Delete)


def writes(query: Query) -> bool:
    return any(isinstance(clause, _WRITES) for clause in query.clauses)


def run_query(context: QueryContext, query: Query) -> Reply:
    if writes(query):
        return _run_writing(context, query)

    def answer(source: Source) -> Reply:
        records = Records(source)
        for place, clause in enumerate(query.clauses):
            _read(records, clause, query.clauses[place + 1 :])
        return _reply(records, query)

    return read_from(context, query.on, answer)


def read_from(
    context: QueryContext, hdc_graph: str | None, answer: Callable[[Source], Reply]
) -> Reply:
    """Answer from the stored graph or an HDC graph, which stays open until the reply is closed."""
    source: Source
    if hdc_graph is None:
        source = StoredSource(context)
    else:
        source = ProjectedSource(context, context.projections.get(context.session, hdc_graph))
    try:
        return replace(answer(source), close=source.close)
    except BaseException:
        source.close()
        raise


def _run_writing(context: QueryContext, query: Query) -> Reply:
    """The result is made before the commit, so a failure in it undoes the writes too."""
    if query.on is not None:
        raise FailedPreconditionError(f"HDC graph {query.on!r} can be read, but not written to")
    effects = Effects()
    with context.store.write(context.session.cancellation) as transaction:
        source = WritableSource(context, transaction)
        records = Records(source)
        for place, clause in enumerate(query.clauses):
            rest = query.clauses[place + 1 :]
            later = _aliases_needed(rest) if isinstance(clause, _WRITES) else ()
            match clause:
                case tree.InsertRows():
                    Inserter(records, source, effects).rows(clause, later)
                case tree.InsertPattern():
                    Inserter(records, source, effects).pattern(clause, later)
                case tree.Update():
                    updates.update(records, source, clause, later, effects)
                case tree.Delete():
                    updates.delete(records, source, clause, later, effects)
                case _:
                    _read(records, clause, rest)
        reply = _reply(records, query)
        chunks = source.hold(reply.chunks, lambda chunk: sum(batch.nbytes for batch in chunk))
        return Reply(reply.results, iter(chunks), effects=effects)


def _read(records: Records, clause: tree.Clause, rest: Sequence[tree.Clause]) -> None:
    would_zip = records.source.context.flags.zips_unrelated and _is_unrelated(records, clause, rest)
    _apply(records, clause)
    if would_zip and any(len(column) > 1 for column in records.freeze().values()):
        raise UnsupportedError(
            "pairing unrelated aliases row by row, as v4 does,", "`with a, b` gives their product"
        )


def _is_unrelated(records: Records, clause: tree.Clause, rest: Sequence[tree.Clause]) -> bool:
    """Whether a clause brings rows of its own, which no later `with` joins to the earlier ones."""
    earlier = records.varying().keys()
    return (
        bool(earlier)
        and isinstance(clause, tree.Find | tree.FindPaths | tree.Unwind | tree.RunAlgorithm)
        and earlier.isdisjoint(_words(clause))
        and not any(isinstance(later, tree.Project) and not later.returns for later in rest)
    )


def _apply(records: Records, clause: tree.Clause) -> None:
    match clause:
        case tree.RunAlgorithm():
            calls.run_algorithm(records, clause)
        case tree.Project():
            shaping.project(records, clause)
        case tree.Find():
            patterns.find(records, clause)
        case tree.Match():
            patterns.match(records, clause)
        case tree.FindPaths():
            patterns.find_paths(records, clause)
        case tree.Filter(condition):
            records.where(records.compiler().condition(condition))
        case tree.Let(items):
            for item in items:
                (records.aliases[item.name],) = records.bind([records.compiler().value(item.value)])
        case tree.Unwind(values, alias):
            (items_of,) = records.bind(
                [as_list(records.compiler().value(values), "uncollect or FOR")]
            )
            records.aliases[alias] = records.unwind(items_of)
        case tree.OrderBy(keys):
            shaping.order_by(records, keys)
        case tree.Page(skip, limit):
            records.page(skip, limit)
        case _:
            raise UnsupportedError(f"the clause {type(clause).__name__}")


def _reply(records: Records, query: Query) -> Reply:
    """With no `return`, an algorithm's result is returned all the same, and nothing else is."""
    last = query.clauses[-1]
    modes = {clause.mode for clause in query.clauses if isinstance(clause, tree.RunAlgorithm)}
    if isinstance(last, tree.Project) and last.returns:
        whole = last.whole_elements
    elif modes and not writes(query):
        whole = False
    else:
        return Reply()
    return reply_with(
        records, records.aliases, whole_elements=whole, streams=tree.Mode.STREAM in modes
    )


class _Everything:
    def __contains__(self, _: object) -> bool:
        return True


def _aliases_needed(clauses: Sequence[tree.Clause]) -> Container[str]:
    """At least every alias that these clauses use: all the words in them."""
    if any(isinstance(clause, tree.Project) and clause.star for clause in clauses):
        return _Everything()
    return set(_words(tuple(clauses)))


def _words(node: object) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif isinstance(node, tuple):
        for item in node:
            yield from _words(item)
    elif is_dataclass(node):
        for member in fields(node):
            yield from _words(getattr(node, member.name))
