"""Weak components and triangles against GAP, and the rest of the family against igraph."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks.algorithms.subject import Settings, Subject, growth, planted, race, require, simple
from benchmarks.common.graphs import kronecker
from benchmarks.common.report import Figure
from benchmarks.common.timing import median_seconds
from benchmarks.sssp.peers import trial_seconds
from hdc_server.formats.generators import RandomGraph


def _against_gap(folder: Path, settings: Settings) -> Iterator[Figure]:
    """Like GAP we are timed for ordering the nodes by degree, but not for building the CSR."""
    subject = Subject(simple(kronecker(settings.scale)), directed=False)
    rows = [
        (
            "Weak components",
            "cc",
            r"There are (\d+) components",
            "connected_component",
            settings.repeats,
        ),
        ("Triangles", "tc", r"(\d+) triangles", "triangle_counting", 1),
    ]
    for name, program, pattern, algorithm, trials in rows:
        call = partial(subject.run, algorithm, mode="stats")
        output = subject.gap_output(folder / program, "-n", trials, "-a")
        require(call()[0][0].as_py() == int(re.findall(pattern, output)[0]), f"GAP's {program}")
        ours, theirs = median_seconds(call, trials), float(np.median(trial_seconds(output)))
        yield Figure(
            f"{name}, Kronecker {settings.scale}", ours, f"GAP {program}", theirs, faster_by=1
        )


def _equal(column: str) -> Callable[[pa.Table, Sequence[float]], bool]:
    return lambda rows, expected: np.allclose(rows[column].to_numpy(), expected, 1e-12, 0)


def _same_partition(rows: pa.Table, expected: Any) -> bool:
    ours = rows["componentId"].to_numpy()
    pairs = np.unique(np.column_stack([ours, expected.membership]), axis=0)
    return bool(len(pairs) == len(expected) == ours.max() + 1)


def _is_topological(subject: Subject, rows: pa.Table, expected: Sequence[int]) -> bool:
    places = np.argsort(rows["nodeId"].to_numpy())
    return len(places) == len(expected) and bool(
        (places[subject.graph.tails] < places[subject.graph.heads]).all()
    )


def _acyclic(graph: RandomGraph) -> RandomGraph:
    ends = graph.tails, graph.heads
    return replace(graph, tails=np.minimum(*ends), heads=np.maximum(*ends))


def _against_igraph(settings: Settings) -> Iterator[Figure]:
    scale = settings.igraph_scale
    graph = simple(kronecker(scale))
    tails, heads = graph.tails, graph.heads
    one_way, both_ways = Subject(graph, directed=True), Subject(graph, directed=False)
    acyclic = Subject(_acyclic(graph), directed=True)
    two_sided = Subject(simple(replace(graph, tails=tails & ~1, heads=heads | 1)), directed=False)
    small, peer = Subject(simple(kronecker(scale - 3)), directed=False), both_ways.igraph
    some = list(range(0, graph.node_count, 10))
    rows: dict[str, tuple[Any, Any, Any]] = {
        "Weak components": (
            partial(both_ways.run, "wcc"),
            peer.connected_components,
            _same_partition,
        ),
        "Strong components": (
            partial(one_way.run, "scc"),
            one_way.igraph.connected_components,
            _same_partition,
        ),
        "Local clustering": (
            partial(both_ways.run, "localclusteringcoefficient"),
            partial(peer.transitivity_local_undirected, mode="zero"),
            _equal("coefficient"),
        ),
        "Coreness": (partial(both_ways.run, "kcore"), peer.coreness, _equal("coreness")),
        "Topological sort": (
            partial(acyclic.run, "topologicalsort"),
            acyclic.igraph.topological_sorting,
            partial(_is_topological, acyclic),
        ),
        "Bipartite": (
            partial(two_sided.run, "bipartite"),
            partial(two_sided.igraph.is_bipartite, return_types=True),
            lambda ours, theirs: _equal("partition")(ours, theirs[1]),
        ),
        "Induced subgraph of a tenth": (
            partial(one_way.run, "inducedsubgraph", nodes=",".join(map(str, some))),
            partial(one_way.igraph.induced_subgraph, some),
            lambda ours, theirs: len(ours) == theirs.ecount(),
        ),
    }
    for name, (ours, theirs, agree) in rows.items():
        yield race(f"{name}, Kronecker {scale}", ours, "igraph", theirs, agree, settings)
    yield race(
        f"Listing triangles, Kronecker {scale - 3}",
        partial(small.run, "triangle_counting", dialect="v4", type=2, result_type=2),
        "igraph",
        small.igraph.list_triangles,
        lambda ours, theirs: (
            len(ours) == len(theirs)
            and sum(each.to_numpy().sum() for each in ours.columns) == sum(map(sum, theirs))
        ),
        settings,
    )


def figures(settings: Settings) -> Iterator[Figure]:
    if settings.gap:
        yield from _against_gap(settings.gap, settings)
    yield from _against_igraph(settings)
    names = ["wcc", "scc", "trianglecount", "localclusteringcoefficient", "kcore", "ktruss"]
    names += ["bipartite", "subgraph", "schema_overview"]
    yield from growth({name: {} for name in names}, settings, directed=True)
    yield from growth(
        {"topologicalsort": {}},
        settings,
        directed=True,
        make=lambda nodes: _acyclic(planted(nodes)),
    )
