"""What `hdc sssp` prints for each kind of search."""

from __future__ import annotations

import sys
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, nullcontext
from typing import Any

import pyarrow.compute as pc

from hdc_client import Result, Stream
from hdc_server.cli.output import Printer
from hdc_server.cli.progress import progress
from hdc_server.cli.search.searcher import Searcher
from hdc_server.cli.terminal import counted, note
from hdc_server.formats.exports import in_number_order
from hdc_server.formats.strings import as_text
from hdc_server.formats.writers import write_joined

_TRACED = ("bucketStart", "delta", "step", "phases", "nodes", "relaxations")


def print_result(searcher: Searcher) -> int | None:
    """Returns the number of nodes that are reached within `max_cost`, if the result shows it."""
    flags = searcher.flags
    if flags.output_format == "dst":
        return _print_distance_file(searcher)
    is_forest = flags.nearest or flags.tree
    if flags.has_several_nodes and not is_forest:
        _print_matrix(searcher)
        return None
    if flags.is_pair:
        _print(searcher, _pair(searcher))
        return None
    if flags.stats:
        stats = [*_forest(searcher)] if is_forest else _single_source_stats(searcher)
        _print(searcher, stats)
        return int(stats[0].to_arrow()["nodesReached"][0].as_py())
    rows = _print(searcher, _forest(searcher) if is_forest else _single_source(searcher))
    if flags.paths or searcher.targets or rows == flags.limit:
        return None
    return rows if is_forest else rows + 1  # The source has no row.


def report_trace(searcher: Searcher) -> None:
    buckets = searcher.trace()
    delta = as_text(buckets["delta"].combine_chunks())[0]
    note(f"delta {delta}, {'as given' if searcher.flags.delta else 'chosen from the graph'}")
    columns = [[name, *as_text(buckets[name].combine_chunks()).to_pylist()] for name in _TRACED]
    widths = [max(map(len, column)) for column in columns]
    lines = ("  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))
    note("\n".join(lines))


def _print(searcher: Searcher, results: Iterable[Result]) -> int:
    """Returns the number of rows."""
    flags, rows = searcher.flags, 0

    def parts() -> Iterator[list[Result]]:
        nonlocal rows
        for each in results:
            rows += len(each)
            shown = searcher.names.shown(each.to_arrow(), for_people=flags.output_format == "table")
            yield [Result(each.name, each.shape, shown)]

    Printer(flags.output_format, guard_formulas=flags.guard_formulas).print(parts())
    return rows


def _results(stream: Stream) -> Iterator[Result]:
    with stream:
        yield from (result for (result,) in stream.parts())


def _single_source_stats(searcher: Searcher) -> list[Result]:
    if searcher.max_cost is None:
        return [Result("r", "table", searcher.sssp_stats())]
    return [*_forest(searcher)]


def _single_source(searcher: Searcher) -> Iterable[Result]:
    flags, max_cost = searcher.flags, searcher.max_cost
    if max_cost is None:
        return _results(
            searcher.sssp(record_path=flags.paths, order=flags.order, limit=flags.limit)
        )
    if flags.paths:
        paths = searcher.sssp(record_path=True, order="asc", limit=flags.limit)
        return _up_to(max_cost, _results(paths))
    return [Result("sssp", "table", searcher.costs(order=flags.order, limit=flags.limit))]


def _pair(searcher: Searcher) -> Iterable[Result]:
    cost, max_cost = searcher.pair_cost, searcher.max_cost
    source, target = map(searcher.names.label, (searcher.source, searcher.targets[0]))
    if cost is None:
        note(f"no path leads from {source!r} to {target!r}")
    elif max_cost is not None and cost > max_cost:
        note(f"the path from {source!r} to {target!r} costs {cost:g}, more than --max-cost")
        return _results(searcher.pair_paths(limit=0))
    return _results(searcher.pair_paths(searcher.flags.limit))


def _forest(searcher: Searcher) -> Iterable[Result]:
    flags = searcher.flags
    algorithm, start = "nearest_source", "sources"
    if not flags.nearest:
        algorithm, start = "shortest_path_tree", "source"
    rows: dict[str, Any] = {
        "ids": searcher.targets or None,
        "order": flags.order,
        "limit": flags.limit,
    }
    rows[start] = searcher.sources if flags.nearest else searcher.source
    return _results(searcher.run(algorithm, "stats" if flags.stats else "stream", **rows))


def _print_matrix(searcher: Searcher) -> None:
    flags, sources = searcher.flags, searcher.sources
    step = f"searching from {counted(len(sources), 'source')}"
    parameters: dict[str, Any] = {"sources": sources, "targets": searcher.targets or None}
    parameters |= {"order": flags.order, "limit": flags.limit}
    mode = "stats" if flags.stats else "stream"
    if flags.stats or flags.order:  # No row comes until every source has been searched.
        with progress(step):
            stream = searcher.run("distance_matrix", mode, **parameters)
        _print(searcher, _results(stream))
        return
    numbers = {source: number for number, source in enumerate(sources, 1)}
    # Rows that pour onto the terminal would break a bar, and show the progress themselves.
    is_pouring = sys.stdout.isatty() and flags.output_format != "json"

    def watched() -> Generator[Result]:
        with nullcontext(None) if is_pouring else progress(step, len(sources)) as report:
            for result in _results(searcher.run("distance_matrix", mode, **parameters)):
                if report and len(result):
                    report(numbers[result.to_arrow()["source"][-1].as_py()])
                yield result

    with closing(watched()) as results:
        _print(searcher, results)


def _up_to(max_cost: float, ascending: Iterable[Result]) -> Iterator[Result]:
    for result in ascending:
        rows = result.to_arrow()
        kept = rows.filter(pc.less_equal(rows["totalCost"], max_cost))
        yield Result(result.name, result.shape, kept)
        if len(kept) < len(rows):
            return


def _print_distance_file(searcher: Searcher) -> int:
    """`--format dst`: the number of nodes, then a line for each, `inf` if it is not reached.

    Returns the number that are reached.
    """
    reached = searcher.costs()
    nodes = searcher.client.export("nodes", hdc_graph=searcher.hdc_graph).read().to_arrow()
    ids, order = in_number_order(nodes["_id"])
    costs = reached["totalCost"].take(pc.index_in(ids, reached["_id"])).fill_null(float("inf"))
    costs = pc.if_else(pc.equal(ids, searcher.source), 0.0, costs)
    note(f"the distances are {order}, from {ids[0].as_py()!r} to {ids[-1].as_py()!r}")
    sys.stdout.buffer.write(b"%d\n" % len(ids))
    for chunk in costs.chunks:
        write_joined([as_text(chunk)], " ", sys.stdout.buffer)
    return len(reached) + 1
